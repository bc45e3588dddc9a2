/* Processes that share the cache wait for each other's work, but never for the dead or the stopped. */
#include "base/tuning.h"
#include "cache/probe.h"
#include "faults/inject.h"

#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum { FOUND = 10, BUILT, WRONG };

TestSuite(processes, .timeout = 300);

static pid_t start(probe user, const char *path) {
    pid_t child = fork();
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        bool opened = probe_open(&user, path) == PLYMAP_OK;
        _exit(!opened || !probe_is_right(&user) ? WRONG : user.built ? BUILT : FOUND);
    }
    return child;
}

/* Returns the child's exit code, or minus the signal that ended or stopped it. */
static int await(pid_t child) {
    int status;
    cr_assert_eq(waitpid(child, &status, WUNTRACED), child);
    return WIFEXITED(status) ? WEXITSTATUS(status) : WIFSTOPPED(status) ? -WSTOPSIG(status) : -WTERMSIG(status);
}

static void stop_here(probe *self) {
    (void)self;
    (void)raise(SIGSTOP);
}

static pid_t start_stopped_builder(const char *path) {
    pid_t child = start((probe){.during_build = stop_here}, path);
    cr_assert_eq(await(child), -SIGSTOP);
    return child;
}

/* How many processes have begun to wait or to build. */
static atomic_int *arrived;

static bool arrive_once(void *user, const char *task, uint64_t done, uint64_t total) {
    static bool counted;
    (void)user, (void)task, (void)done, (void)total;
    *arrived += !counted;
    counted = true;
    return true;
}

static void wait_for_all_eight(probe *self) {
    arrive_once(self, "building", 0, 0);
    while (*arrived < 8)
        usleep(1000);
}

Test(processes, of_eight_one_builds_and_the_rest_wait_for_it) {
    const char *path = probe_source("file", PROBE_BYTES);
    arrived = mmap(NULL, sizeof *arrived, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    pid_t children[8];
    for (int i = 0; i < 8; i++)
        children[i] = start((probe){.options.progress = arrive_once, .during_build = wait_for_all_eight}, path);
    int outcomes = 0;
    for (int i = 0; i < 8; i++)
        outcomes += await(children[i]);
    cr_assert_eq(outcomes, BUILT + 7 * FOUND);
}

Test(processes, a_dead_builder_blocks_nobody) {
    const char *path = probe_source("file", PROBE_BYTES);
    pid_t builder = start_stopped_builder(path);
    kill(builder, SIGKILL);
    cr_assert_eq(await(builder), -SIGKILL);
    cr_assert(probe_builds(path) && fault_counts.sleeps == 0);
}

Test(processes, the_wait_for_a_stopped_builder_can_be_cancelled_and_ends_by_itself) {
    fault_world = (struct fault_world){.stamp = 1000000, .clock = 60000000000, .no_nameless_files = true};
    const char *path = probe_source("file", 5 * PROBE_BYTES);
    pid_t builder = start_stopped_builder(path);
    probe user = {.options.progress = fault_progress};
    fault_arm(FAULT_CANCEL, 2, false);
    plymap_status status = probe_open(&user, path);
    fault_disarm();
    ASSERT_FAILS(status, PLYMAP_ERROR_CANCELLED, "waiting");
    probe_close(&user);
    cr_assert(probe_builds(path));
    cr_assert_eq(cache_file_count(), 2, "the draft of a live builder must stay");
    kill(builder, SIGCONT);
    cr_assert_eq(await(builder), BUILT);
    cr_assert(!probe_builds(path) && cache_file_count() == 1);
}

static void fork_a_bystander(probe *self) {
    (void)self;
    if (fork() == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        pause();
    }
}

Test(processes, a_child_forked_during_a_build_does_not_keep_its_locks) {
    const char *path = probe_source("file", PROBE_BYTES);
    cr_assert(probe_builds_with((probe){.during_build = fork_a_bystander}, path));
    cr_assert(unlink(only_entry()) == 0 && probe_builds(path) && fault_counts.sleeps == 0);
}

static void kill_at_every_call(bool leftovers) {
    fault_world = (struct fault_world){.stamp = 1000000, .clock = 60000000000, .no_nameless_files = leftovers};
    const char *path = probe_source("file", PM_TUNED(4 * PROBE_BYTES, 1000));
    size_t left = 0;
    for (uint64_t index = 0;; index++) {
        pid_t child = fork();
        if (child == 0) {
            fault_arm(FAULT_KILL, index, false);
            _exit(probe_open(&(probe){0}, path) == PLYMAP_OK ? BUILT : WRONG);
        }
        int outcome = await(child);
        size_t count = cache_file_count();
        left += probe_builds(path) ? count : 0;
        cr_assert_eq(unlink(only_entry()), 0);
        if (outcome == BUILT)
            break;
        cr_assert_eq(outcome, -SIGKILL);
    }
    cr_assert_eq(left > 0, leftovers);
}

Test(processes, a_kill_at_any_call_leaves_no_partial_file) {
    kill_at_every_call(false);
}

Test(processes, where_drafts_need_names_the_next_build_removes_them) {
    kill_at_every_call(true);
}
