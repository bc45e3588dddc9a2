/* A source gives the bytes of a file, a pipe or memory, and the guard leaves other faults alone. */
#include "io/source.h"
#include "support/support.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static pm_source source;
static const pm_work quiet;

static void assert_holds(test_bytes content) {
    cr_assert(source.region.size == content.size && memcmp(source.region.data, content.data, content.size) == 0);
    ASSERT_OK(pm_source_check_path(&source, &test_error));
    pm_source_close(&source);
}

Test(source, a_relative_path_survives_a_change_of_folder) {
    test_write("file", BYTES("text"));
    cr_assert_eq(chdir(test_path("")), 0);
    ASSERT_OK(pm_source_open_path(&source, "file", false, &quiet, &test_error));
    cr_assert_eq(chdir("/"), 0);
    assert_holds(BYTES("text"));
}

Test(source, a_descriptor_is_read_from_its_offset_and_may_be_closed) {
    int fd = open(test_write("file", BYTES("skip text")), O_RDONLY);
    lseek(fd, 5, SEEK_SET);
    ASSERT_OK(pm_source_open_fd(&source, fd, true, &quiet, &test_error));
    close(fd);
    assert_holds(BYTES("text"));
}

Test(source, a_long_pipe_that_does_not_block_is_read_to_its_end) {
    test_bytes content = {memset(test_allocate(700000), 'x', 700000), 700000};
    int ends[2];
    cr_assert(pipe(ends) == 0 && fcntl(ends[0], F_SETFL, O_NONBLOCK) == 0);
    if (fork() == 0)
        _exit(write(ends[1], content.data, content.size) < 0);
    close(ends[1]);
    ASSERT_OK(pm_source_open_fd(&source, ends[0], false, &quiet, &test_error));
    assert_holds(content);
}

static bool cancel_second_call(void *calls, const char *task, uint64_t done, uint64_t total) {
    (void)task, (void)done, (void)total;
    return ++*(int *)calls < 2;
}

Test(source, a_silent_pipe_can_be_cancelled, .timeout = 120) {
    int ends[2];
    int calls = 0;
    cr_assert_eq(pipe(ends), 0);
    pm_work work = pm_work_begin(&(plymap_options){.progress = cancel_second_call, .progress_user = &calls});
    ASSERT_FAILS(pm_source_open_fd(&source, ends[0], false, &work, &test_error), PLYMAP_ERROR_CANCELLED, "reading");
}

Test(source, a_missing_file_and_a_folder_are_errors_but_an_empty_file_is_not) {
    ASSERT_FAILS(pm_source_open_path(&source, test_path("no"), false, &quiet, &test_error), PLYMAP_ERROR_SYSTEM,
                 "No such file");
    ASSERT_FAILS(pm_source_open_path(&source, test_path(""), false, &quiet, &test_error), PLYMAP_ERROR_SYSTEM,
                 "Is a directory");
    ASSERT_OK(pm_source_open_path(&source, test_write("empty", BYTES("")), true, &quiet, &test_error));
    assert_holds(BYTES(""));
}

Test(source, a_replaced_or_removed_file_keeps_its_bytes_but_not_its_path) {
    const char *path = test_write("file", BYTES("text"));
    ASSERT_OK(pm_source_open_path(&source, path, false, &quiet, &test_error));
    test_write("file", BYTES("more"));
    ASSERT_FAILS(pm_source_check_path(&source, &test_error), PLYMAP_ERROR_CHANGED, "replaced");
    unlink(path);
    ASSERT_FAILS(pm_source_check_path(&source, &test_error), PLYMAP_ERROR_CHANGED, "removed");
    ASSERT_OK(pm_source_check_bytes(&source, &test_error));
    pm_source_close(&source);
}

static void leave_with_7(int number) {
    (void)number;
    _exit(7);
}

static void leave_with_8(int number, siginfo_t *info, void *context) {
    (void)number, (void)context;
    _exit(info->si_code == BUS_ADRERR ? 8 : 1);
}

static void open_guarded(const char *path) {
    if (pm_source_open_path(&source, path, true, &quiet, NULL) != PLYMAP_OK)
        _exit(2);
}

/* Returns how a child ends that opens a guarded source and then touches a lost page of a mapping of its own. */
static int fault_after(void (*open_source)(const char *path), struct sigaction action) {
    const char *path = test_write("file.csv", BYTES("x,y\n1,2\n"));
    pid_t child = fork();
    if (child == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0});
        sigaction(SIGBUS, &action, NULL);
        open_source(path);
        const volatile char *own = mmap(NULL, 1 << 17, PROT_READ, MAP_SHARED, open(path, O_RDONLY), 0);
        _exit(own[1 << 16]);
    }
    int status;
    waitpid(child, &status, 0);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
}

Test(source, the_guard_passes_on_faults_that_are_not_its_own, .timeout = 120) {
    cr_assert_eq(fault_after(open_guarded, (struct sigaction){.sa_handler = leave_with_7}), 7);
    cr_assert_eq(fault_after(open_guarded, (struct sigaction){.sa_sigaction = leave_with_8, .sa_flags = SA_SIGINFO}),
                 8);
    cr_assert_eq(fault_after(open_guarded, (struct sigaction){.sa_handler = SIG_DFL}), -SIGBUS);
}

extern const char plugin_path[];

static void open_guarded_in_plugin(const char *path) {
    void *plugin = dlopen(plugin_path, RTLD_NOW);
    bool (*open_and_close)(const char *) =
        plugin ? (bool (*)(const char *))dlsym(plugin, "plugin_open_and_close") : NULL;
    if (!open_and_close || !open_and_close(path) || dlclose(plugin) != 0)
        _exit(2);
}

Test(source, the_guard_still_passes_them_on_after_dlclose, .timeout = 120) {
    cr_assert_eq(fault_after(open_guarded_in_plugin, (struct sigaction){.sa_handler = leave_with_7}), 7);
}
