/* Sources and the cache work on file systems with fixed modes, passing numbers, or no shared mappings. */
#include "cache/probe.h"
#include "faults/inject.h"
#include "faults/samples.h"

#include <sched.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LARGE = PM_SMALL_SOURCE_BYTES + 1 };

static void count_item(void *count, const plymap_cache_item *item) {
    (void)item;
    ++*(int *)count;
}

static int listed_count(void) {
    int count = 0;
    ASSERT_OK(plymap_cache_list(NULL, count_item, &count, &test_error));
    return count;
}

static void add_within_two_entries(const char *name) {
    probe user = {.options.max_cache_bytes = 5 * PROBE_BYTES / 2};
    cr_assert(probe_builds_with(user, probe_source(name, PROBE_BYTES)));
}

Test(mounts, entries_that_others_may_read_are_reused_listed_and_evicted) {
    fault_world.fixed_mode = 0755;
    for (int i = 0; i < 4; i++) {
        add_within_two_entries(test_format("%d", i));
        cr_assert_not(probe_builds(test_path(test_format("%d", i))));
    }
    cr_assert(cache_file_count() == 2 && listed_count() == 2);
}

Test(mounts, no_entry_is_kept_where_others_could_write_it) {
    fault_world.fixed_mode = 0775;
    add_within_two_entries("file");
    cr_assert_eq(cache_file_count(), 0);
}

Test(mounts, the_users_entries_are_evicted_whatever_their_mode) {
    mode_t modes[] = {0640, 0666, 0, 0600, 0600};
    for (int i = 0; i < 5; i++) {
        add_within_two_entries(test_format("%d", i));
        cr_assert_leq(cache_file_count(), 2);
        for (const char **entry = files_in(test_path("cache")); *entry; entry++)
            cr_assert_eq(chmod(*entry, modes[i]), 0);
    }
}

Test(mounts, entries_and_the_fingerprint_outlive_a_mount_but_not_an_edit) {
    for (int i = 0; i < 4; i++) {
        fault_world = (struct fault_world){.fuse = i / 2, .remounts = 1};
        const char *path = probe_source("file", i % 2 ? LARGE : PROBE_BYTES);
        let_files_settle();
        cr_assert(probe_builds(path));
        uint64_t fingerprint = fingerprint_of(path);
        fault_world.remounts++;
        cr_assert_eq(listed_count(), 1);
        cr_assert(!probe_builds(path) && fingerprint_of(path) == fingerprint);
        edit_keeping_mtime(path);
        fault_world.remounts++;
        cr_assert(probe_builds(path) && fingerprint_of(path) != fingerprint);
    }
}

Test(mounts, a_small_replacement_is_seen_with_neither_inodes_nor_timestamps) {
    fault_world = (struct fault_world){.fuse = true, .remounts = 1, .stamp = 1000000, .clock = 60000000000};
    const char *path = probe_source("file", PROBE_BYTES);
    cr_assert(probe_builds(path));
    uint64_t fingerprint = fingerprint_of(path);
    flip_byte(test_write("twin", test_read(path)), UNSAMPLED);
    cr_assert_eq(rename(test_path("twin"), path), 0);
    cr_assert(probe_builds(path) && fingerprint_of(path) != fingerprint);
}

/* The mounts are private to this process. Each hides the one before, so it gets another device number. */
static bool mount_overlay(void) {
    const char *layers = test_format("lowerdir=%s:%s", test_path("lower"), test_path("empty"));
    return mount("overlay", test_path("merged"), "overlay", MS_RDONLY, layers) == 0;
}

Test(mounts, entries_and_the_fingerprint_outlive_a_real_overlay) {
    cr_assert(!mkdir(test_path("lower"), 0700) && !mkdir(test_path("empty"), 0700) &&
              !mkdir(test_path("merged"), 0700));
    probe_source("lower/file", PROBE_BYTES);
    if (unshare(CLONE_NEWNS) != 0 || mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) != 0 || !mount_overlay())
        SKIP_TEST("this user may not mount an overlay");
    const char *path = test_path("merged/file");
    cr_assert(probe_builds(path));
    uint64_t fingerprint = fingerprint_of(path);
    cr_assert(mount_overlay());
    cr_assert(!probe_builds(path) && fingerprint_of(path) == fingerprint);
    cr_assert(umount(test_path("merged")) == 0 && umount(test_path("merged")) == 0);
}

Test(mounts, a_source_and_its_entry_are_mapped_where_shared_mappings_are_refused) {
    fault_world.direct_io = true;
    const char *path = probe_source("file", 5 * PROBE_BYTES);
    cr_assert(probe_builds(path));
    fault_counts.bytes_written = 0;
    cr_assert_not(probe_builds(path));
    cr_assert_lt(fault_counts.bytes_written, 100);
}
