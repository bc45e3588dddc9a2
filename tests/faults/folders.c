/* The cache trusts only what is private to its user, and a folder or a disk that fails costs no more than an error. */
#include "cache/probe.h"
#include "faults/inject.h"
#include "io/descriptor.h"
#include "io/output.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

/* Too large for a sink's memory. */
enum { LARGE = 5 * PROBE_BYTES };

TestSuite(folders, .timeout = 120);

static mode_t permissions_of(const char *path) {
    struct stat status;
    cr_assert_eq(stat(path, &status), 0);
    return status.st_mode & ALLPERMS;
}

Test(folders, the_folder_and_its_entries_are_private_whatever_the_umask) {
    umask(0);
    cr_assert(probe_builds(probe_source("file", LARGE)));
    cr_assert(permissions_of(test_path("cache")) == 0700 && permissions_of(only_entry()) == 0600);
}

static void assert_reads_without_keeping(const char *path) {
    cr_assert(probe_builds(path) && probe_builds(path));
    cr_assert_eq(cache_file_count(), 0);
}

Test(folders, a_read_only_folder_still_serves_its_entries_and_new_sources_open) {
    const char *path = probe_source("file", LARGE);
    cr_assert(probe_builds(path));
    fault_world.read_only = true;
    cr_assert_not(probe_builds(path));
    cr_assert_eq(unlink(only_entry()), 0);
    assert_reads_without_keeping(path);
}

Test(folders, a_folder_that_cannot_be_made_is_done_without) {
    test_write("cache", BYTES("a file"));
    assert_reads_without_keeping(probe_source("file", LARGE));
}

Test(folders, the_folder_of_another_user_or_of_everybody_is_not_used) {
    const char *path = probe_source("file", LARGE);
    cr_assert_eq(mkdir(test_path("cache"), 0700), 0);
    fault_world.other_user = true;
    assert_reads_without_keeping(path);
    ASSERT_FAILS(plymap_cache_clear(NULL, &test_error), PLYMAP_ERROR_SYSTEM, "a folder of your own");
    fault_world.other_user = false;
    chmod(test_path("cache"), 0777);
    assert_reads_without_keeping(path);
}

Test(folders, a_link_to_the_folder_is_followed_only_if_it_is_the_users) {
    const char *path = probe_source("file", LARGE);
    cr_assert(mkdir(test_path("elsewhere"), 0700) == 0 && symlink("elsewhere", test_path("cache")) == 0);
    fault_world.foreign_links = true;
    assert_reads_without_keeping(path);
    fault_world.foreign_links = false;
    cr_assert(probe_builds(path) && !probe_builds(path));
}

Test(folders, an_entry_of_another_user_or_one_that_others_may_write_is_not_used) {
    const char *path = probe_source("file", LARGE);
    cr_assert(probe_builds(path));
    chmod(only_entry(), 0620);
    cr_assert(probe_builds(path));
    fault_world.other_user = true;
    cr_assert(probe_builds(path));
}

Test(folders, a_link_or_a_pipe_in_place_of_an_entry_is_neither_read_nor_written) {
    const char *path = probe_source("file", LARGE);
    cr_assert(probe_builds(path));
    const char *name = only_entry();
    cr_assert(rename(name, test_path("target")) == 0 && symlink(test_path("target"), name) == 0);
    cr_assert(probe_builds(path));
    const char *victim = test_write("victim", BYTES("precious"));
    cr_assert(unlink(name) == 0 && symlink(victim, name) == 0 && probe_builds(path));
    cr_assert_str_eq(test_read(victim).data, "precious");
    cr_assert(unlink(name) == 0 && mkfifo(name, 0600) == 0 && probe_builds(path) && !probe_builds(path));
}

Test(folders, a_full_disk_is_an_error_that_names_the_folder_and_leaves_nothing) {
    const char *path = probe_source("file", LARGE);
    probe user = {0};
    fault_world.no_nameless_files = true;
    fault_arm(FAULT_WRITE, 0, true);
    plymap_status status = probe_open(&user, path);
    fault_disarm();
    ASSERT_FAILS(status, PLYMAP_ERROR_SYSTEM, "cache: No space left");
    ASSERT_HAS(test_error.message, "plymap cache clear");
    probe_close(&user);
    cr_assert_eq(cache_file_count(), 0);
}

Test(folders, a_file_size_limit_is_an_error_and_no_signal) {
    const char *path = probe_source("file", LARGE);
    int fd = open(path, O_WRONLY | O_APPEND);
    probe user = {0};
    struct rlimit usual;
    getrlimit(RLIMIT_FSIZE, &usual);
    (void)signal(SIGXFSZ, SIG_DFL);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){LARGE - 1, usual.rlim_max});
    plymap_status status = probe_open(&user, path);
    int code = pm_write_all(fd, "a", 1);
    setrlimit(RLIMIT_FSIZE, &usual);
    ASSERT_FAILS(status, PLYMAP_ERROR_SYSTEM, "File too large");
    cr_assert(code == EFBIG && signal(SIGXFSZ, SIG_DFL) == SIG_DFL);
    probe_close(&user);
}

Test(folders, interrupted_and_short_transfers_are_completed) {
    const char *path = probe_source("file", LARGE);
    fault_world.short_transfers = true;
    cr_assert(probe_builds(path) && !probe_builds(path));
}

static plymap_status replace_with_new(const char *path) {
    pm_output *output;
    plymap_status status = pm_output_create(path, &output, &test_error);
    if (status == PLYMAP_OK)
        status = pm_sink_write(pm_output_sink(output), 0, "new", 3, &test_error);
    if (status == PLYMAP_OK)
        status = pm_output_commit(output, &test_error);
    pm_output_free(output);
    return status;
}

Test(folders, an_output_is_synced_and_a_failed_one_leaves_only_the_old_file) {
    for (int named = 0; named < 2; named++) {
        fault_world.no_nameless_files = named;
        for (uint64_t index = 0, struck = true; struck; index++) {
            const char *path = test_write("file", BYTES("old"));
            fault_arm(FAULT_WRITE, index, false);
            plymap_status status = replace_with_new(path);
            struck = fault_disarm();
            cr_assert_str_eq(test_read(path).data, status == PLYMAP_OK ? "new" : "old");
            cr_assert(files_in(test_path(""))[1] == NULL && (struck || fault_counts.syncs == 2));
        }
    }
}

Test(folders, a_new_entry_does_not_look_at_all_of_many_others) {
    enum { COUNT = 200 };
    const char *path = probe_source("file", PROBE_BYTES);
    for (uint64_t i = 0; i < COUNT; i++) {
        probe user = {.variant = i};
        ASSERT_OK(probe_open(&user, path));
        probe_close(&user);
    }
    cr_assert_lt(fault_counts.opens, 30 * COUNT);
}
