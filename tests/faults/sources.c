/* Whatever happens to a source, and whenever, no entry outlives the bytes that it was made from. */
#include "cache/probe.h"
#include "faults/inject.h"
#include "faults/samples.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static const int64_t MINUTE = 60000000000;

/* From here on, timestamps never move, and the clock only when the test or a sleep moves it. */
static void freeze_timestamps(int64_t age) {
    fault_world.stamp = 1000000;
    fault_world.clock = age;
}

Test(sources, an_edit_that_keeps_size_and_modification_time_is_seen) {
    const char *path = probe_source("file", PROBE_BYTES);
    let_files_settle();
    cr_assert(probe_builds(path));
    edit_keeping_mtime(path);
    cr_assert(probe_builds(path));
    cr_assert_eq(cache_file_count(), 1);
}

Test(sources, an_edit_is_seen_where_only_the_modification_time_moves) {
    freeze_timestamps(MINUTE);
    fault_world.keeps_mtime = true;
    const char *path = probe_source("file", PROBE_BYTES);
    let_files_settle();
    cr_assert(probe_builds(path));
    flip_byte(path, UNSAMPLED);
    cr_assert(probe_builds(path));
}

/* Every sample of a file of zeros is the same. */
Test(sources, a_replacement_and_an_append_are_seen_without_timestamps) {
    freeze_timestamps(MINUTE);
    const char *path = test_write("file", (test_bytes){test_allocate(PROBE_BYTES), PROBE_BYTES});
    cr_assert(probe_builds(path));
    flip_byte(test_write("twin", test_read(path)), UNSAMPLED);
    cr_assert_eq(rename(test_path("twin"), path), 0);
    cr_assert(probe_builds(path) && cache_file_count() == 1);
    cr_assert_eq(truncate(path, PROBE_BYTES + 1), 0);
    cr_assert(probe_builds(path));
}

Test(sources, an_edit_of_the_header_the_middle_or_the_end_is_seen_without_timestamps) {
    freeze_timestamps(MINUTE);
    const char *path = probe_source("file", PROBE_BYTES);
    cr_assert(probe_builds(path));
    off_t offsets[] = {4000, PROBE_BYTES / 2 - 1, -1};
    for (int i = 0; i < 3; i++) {
        flip_byte(path, offsets[i]);
        cr_assert(probe_builds(path));
    }
}

Test(sources, an_edit_within_the_tick_of_the_build_is_seen_without_a_wait) {
    freeze_timestamps(0);
    const char *path = probe_source("file", PROBE_BYTES);
    cr_assert(probe_builds(path) && !probe_builds(path));
    flip_byte(path, UNSAMPLED);
    fault_world.clock = MINUTE;
    cr_assert(probe_builds(path));
    cr_assert_eq(fault_counts.sleeps, 0);
}

/* No file system hides an edit after the tick. This one does, which shows that the source is no longer read. */
Test(sources, once_the_tick_is_over_one_digest_settles_the_entry) {
    freeze_timestamps(0);
    const char *path = probe_source("file", PROBE_BYTES);
    cr_assert(probe_builds(path));
    fault_world.clock = MINUTE;
    cr_assert_not(probe_builds(path));
    flip_byte(path, UNSAMPLED);
    probe user = {0};
    ASSERT_OK(probe_open(&user, path));
    cr_assert_not(user.built);
    probe_close(&user);
}

Test(sources, a_huge_source_waits_for_the_tick_only_if_it_was_just_written) {
    const char *path = test_write("file", BYTES(""));
    cr_assert_eq(truncate(path, (off_t)2 << 30), 0);
    for (int fresh = 0; fresh < 2; fresh++) {
        pm_source source;
        freeze_timestamps(fresh ? 0 : MINUTE);
        ASSERT_OK(pm_source_open_path(&source, path, false, &(pm_work){0}, &test_error));
        cr_assert(fault_counts.sleeps == (uint64_t)fresh && fault_world.clock >= 2000000000 && !source.unsettled);
        pm_source_close(&source);
    }
}

static void edit_unsampled(probe *self) {
    edit_keeping_mtime(self->path);
}

static void edit_header(probe *self) {
    flip_byte(self->path, 0);
}

static void assert_build_is_refused(probe user, const char *path) {
    ASSERT_FAILS(probe_open(&user, path), PLYMAP_ERROR_CHANGED, "changed");
    probe_close(&user);
    cr_assert_eq(cache_file_count(), 0);
}

Test(sources, an_edit_during_the_build_is_neither_returned_nor_kept) {
    const char *path = probe_source("file", PROBE_BYTES);
    let_files_settle();
    assert_build_is_refused((probe){.during_build = edit_unsampled}, path);
    assert_build_is_refused((probe){.during_build = edit_unsampled, .options.no_cache = true}, path);
}

Test(sources, an_edit_during_the_build_is_seen_within_the_tick) {
    freeze_timestamps(0);
    assert_build_is_refused((probe){.during_build = edit_unsampled}, probe_source("file", PROBE_BYTES));
}

Test(sources, an_edit_of_the_header_during_the_build_is_seen_without_timestamps) {
    freeze_timestamps(MINUTE);
    assert_build_is_refused((probe){.during_build = edit_header}, probe_source("file", PROBE_BYTES));
}

Test(sources, a_reader_of_the_old_bytes_refuses_the_entry_of_the_new) {
    freeze_timestamps(0);
    const char *path = probe_source("file", PROBE_BYTES);
    probe early = {.name = "other"};
    ASSERT_OK(probe_open(&early, path));
    flip_byte(path, UNSAMPLED);
    cr_assert(probe_builds(path));
    pm_entry *entry;
    ASSERT_FAILS(pm_cache_find(early.cache, "body", &(pm_work){0}, &entry, &test_error), PLYMAP_ERROR_CHANGED,
                 "changed");
    probe_close(&early);
}

static void remove_source(probe *self) {
    unlink(self->path);
}

Test(sources, a_source_removed_during_the_build_is_read_but_not_kept) {
    probe user = {.during_build = remove_source};
    ASSERT_OK(probe_open(&user, probe_source("file", PROBE_BYTES)));
    probe_close(&user);
    cr_assert_eq(cache_file_count(), 0);
}

/* Each step waits for the clock, so that it moves the change time on any kernel. */
static void add_link(const char *path, const char *name) {
    let_files_settle();
    cr_assert_eq(link(path, test_path(name)), 0);
}

static void remove_link(const char *name) {
    let_files_settle();
    cr_assert_eq(unlink(test_path(name)), 0);
}

Test(sources, hard_links_may_come_and_go_but_a_later_edit_is_seen) {
    size_t sizes[] = {PROBE_BYTES, PM_SMALL_SOURCE_BYTES + 1};
    for (int i = 0; i < 4; i++) {
        const char *path = probe_source("file", sizes[i % 2]);
        if (i / 2)
            add_link(path, "older");
        let_files_settle();
        probe user = {0};
        ASSERT_OK(probe_open(&user, path));
        add_link(path, "backup");
        ASSERT_OK(pm_source_check_path(&user.source, &test_error));
        remove_link("backup");
        ASSERT_OK(pm_source_check_path(&user.source, &test_error));
        if (i / 2)
            remove_link("older");
        ASSERT_OK(pm_source_check_path(&user.source, &test_error));
        let_files_settle();
        edit_keeping_mtime(path);
        ASSERT_FAILS(pm_source_check_bytes(&user.source, &test_error), PLYMAP_ERROR_CHANGED, "changed");
        probe_close(&user);
    }
}

Test(sources, a_small_file_with_links_is_judged_by_its_bytes) {
    const char *path = probe_source("file", PROBE_BYTES);
    add_link(path, "monday");
    let_files_settle();
    probe user = {0};
    ASSERT_OK(probe_open(&user, path));
    remove_link("monday");
    add_link(path, "tuesday");
    ASSERT_OK(pm_source_check_bytes(&user.source, &test_error));
    edit_keeping_mtime(path);
    remove_link("tuesday");
    ASSERT_FAILS(pm_source_check_bytes(&user.source, &test_error), PLYMAP_ERROR_CHANGED, "changed");
    probe_close(&user);
}
