/* Entries that are partly filled: whatever befalls one, the next reader gets the right rows. */
#include "base/error.h"
#include "base/tuning.h"
#include "cache/probe.h"
#include "faults/inject.h"
#include "faults/samples.h"
#include "faults/tasks.h"

#include <errno.h>
#include <fcntl.h>
#include <plymap/cursor.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { ROWS = PM_TUNED(150000, 600) };

static const char *path;
static uint64_t expected;

static plymap_status scatter(plymap_options options, uint64_t *digest) {
    plymap_file *file;
    *digest = 0;
    PM_TRY(plymap_open(path, &options, &file, &test_error));
    plymap_status status = task_scatter(file, digest, &test_error);
    plymap_close(file);
    return status;
}

static bool reads_right(plymap_options options) {
    uint64_t digest;
    return scatter(options, &digest) == PLYMAP_OK && digest == expected;
}

static void use_sample(const sample *wanted) {
    plymap_file *file;
    path = sample_write(wanted, ROWS);
    let_files_settle();
    expected = 0;
    ASSERT_OK(plymap_open(path, &(plymap_options){.no_cache = true}, &file, &test_error));
    ASSERT_OK(plymap_prepare(file, &test_error));
    ASSERT_OK(task_scatter(file, &expected, &test_error));
    plymap_close(file);
}

static void set_up(void) {
    use_sample(TEXT_MESH);
}

TestSuite(sparse, .init = set_up, .timeout = 300);

static const char *entry_called(const char *name) {
    const char **files = files_in(test_path("cache"));
    while (*files && !strstr(*files, name))
        files++;
    cr_assert_not_null(*files, "no entry %s", name);
    return *files;
}

/* Overwrites all that was written from `from` on, but for a share that stays. */
static void scramble(const char *entry, off_t from, unsigned keep_one_in) {
    int fd = open(entry, O_RDWR);
    uint64_t state = 1;
    char junk[48];
    memset(junk, 0x5A, sizeof junk);
    for (off_t at = from; (at = lseek(fd, at, SEEK_DATA)) >= 0;)
        for (off_t end = lseek(fd, at, SEEK_HOLE); at < end; at += sizeof junk)
            if (at + (off_t)sizeof junk <= end && test_random(&state) % keep_one_in > 0)
                cr_assert_eq(pwrite(fd, junk, sizeof junk, at), sizeof junk);
    close(fd);
}

Test(sparse, a_second_reader_writes_nothing) {
    cr_assert(reads_right((plymap_options){0}));
    cr_assert_eq(cache_file_count(), 2);
    fault_arm(FAULT_NONE, 0, false);
    cr_assert(reads_right((plymap_options){0}));
    fault_disarm();
    cr_assert_eq(fault_counts.bytes_written, 0);
}

Test(sparse, a_kill_at_any_call_leaves_nothing_wrong) {
    int status = 1;
    uint64_t index = 0;
    for (; status != 0; index += 1 + index / 12) {
        ASSERT_OK(plymap_cache_clear(NULL, NULL));
        pid_t child = fork();
        if (child == 0) {
            fault_arm(FAULT_KILL, index, false);
            _exit(!reads_right((plymap_options){0}));
        }
        waitpid(child, &status, 0);
        cr_assert(WIFSIGNALED(status) || status == 0);
        cr_assert(reads_right((plymap_options){0}), "after a kill at call %lu: %s", index, test_error.message);
    }
    cr_assert_gt(index, 20);
}

Test(sparse, processes_fill_one_entry_at_once) {
    enum { READERS = 6 };
    use_sample(&(sample){"long.ply.gz", "ascii", NULL});
    for (int i = 0; i < READERS; i++)
        if (fork() == 0)
            _exit(!reads_right((plymap_options){.threads = 1 + i % 2}));
    for (int i = 0, status; i < READERS; i++)
        cr_assert(wait(&status) > 0 && status == 0);
    cr_assert_eq(cache_file_count(), 3);
    cr_assert(reads_right((plymap_options){.verify_cache = true}));
}

Test(sparse, damaged_checkpoints_and_points_are_made_again) {
    use_sample(&(sample){"long.ply.gz", "ascii", NULL});
    for (unsigned round = 0; round < 3; round++) {
        cr_assert(reads_right((plymap_options){0}), "%s", test_error.message);
        scramble(entry_called("-checkpoints."), round == 1 ? 0 : 4096, 2);
        scramble(entry_called("-points."), 4096, 2);
        unlink(entry_called("-rows."));
    }
    cr_assert(reads_right((plymap_options){0}));
}

/* The records stay whole, as when a power cut loses the blocks that they describe. */
Test(sparse, blocks_that_were_lost_are_found_in_the_next_boot_or_by_verifying) {
    for (int verifies = 0; verifies < 2; verifies++) {
        ASSERT_OK(plymap_cache_clear(NULL, NULL));
        cr_assert(reads_right((plymap_options){0}));
        const char *entry = entry_called("-rows.");
        test_bytes content = test_read(entry);
        float first[3];
        plymap_file *file;
        ASSERT_OK(plymap_open(path, NULL, &file, &test_error));
        plymap_value value;
        ASSERT_OK(plymap_get_value(plymap_element_at(file, 0), &(uint64_t){0}, 0, &value, &test_error));
        memcpy(first, value.data, sizeof first);
        plymap_close(file);
        flip_byte(entry, (const char *)memmem(content.data, content.size, first, sizeof first) -
                             (const char *)content.data + 2);
        cr_assert_not(reads_right((plymap_options){0}));
        fault_world.reboots += !verifies;
        cr_assert(reads_right((plymap_options){.verify_cache = verifies}));
    }
}

Test(sparse, an_entry_that_lost_its_end_is_filled_again) {
    struct stat status;
    cr_assert(reads_right((plymap_options){0}));
    cr_assert_eq(stat(entry_called("-rows."), &status), 0);
    cr_assert_eq(truncate(entry_called("-rows."), status.st_size - 20), 0);
    cr_assert(reads_right((plymap_options){0}));
}

Test(sparse, a_changed_source_is_an_error_and_then_read_anew) {
    plymap_file *file;
    plymap_value value;
    uint64_t digest = 0;
    ASSERT_OK(plymap_open(path, NULL, &file, &test_error));
    ASSERT_OK(plymap_get_value(plymap_element_at(file, 0), &(uint64_t){0}, 0, &value, &test_error));
    const char *text = test_read(path).data;
    off_t first_digit = strstr(text, "end_header\n") + 13 - text;
    int fd = open(path, O_WRONLY);
    cr_assert_eq(pwrite(fd, text[first_digit] == '1' ? "2" : "1", 1, first_digit), 1);
    close(fd);
    ASSERT_FAILS(task_scatter(file, &digest, &test_error), PLYMAP_ERROR_CHANGED, "changed");
    plymap_close(file);
    let_files_settle();
    uint64_t old = expected;
    ASSERT_OK(scatter((plymap_options){.no_cache = true}, &expected));
    cr_assert(expected != old && reads_right((plymap_options){0}));
}

Test(sparse, a_full_disk_is_named_and_the_same_handle_reads_once_there_is_room) {
    plymap_file *file;
    plymap_value value;
    uint64_t digest = 0;
    ASSERT_OK(plymap_open(path, NULL, &file, &test_error));
    ASSERT_OK(plymap_get_value(plymap_element_at(file, 0), &(uint64_t){0}, 0, &value, &test_error));
    fault_arm(FAULT_WRITE, 0, true);
    ASSERT_FAILS(task_scatter(file, &digest, &test_error), PLYMAP_ERROR_SYSTEM, "plymap cache clear");
    fault_disarm();
    digest = 0;
    ASSERT_OK(task_scatter(file, &digest, &test_error));
    cr_assert_eq(digest, expected);
    plymap_close(file);
}

Test(sparse, rows_are_read_after_the_cache_is_cleared_under_a_file_without_descriptors) {
    plymap_file *file;
    plymap_value value;
    uint64_t digest = 0;
    test_make_descriptors_scarce();
    ASSERT_OK(plymap_open(path, NULL, &file, &test_error));
    ASSERT_OK(plymap_get_value(plymap_element_at(file, 0), &(uint64_t){0}, 0, &value, &test_error));
    ASSERT_OK(plymap_cache_clear(NULL, NULL));
    ASSERT_OK(task_scatter(file, &digest, &test_error));
    cr_assert_eq(digest, expected);
    plymap_close(file);
}

/* Takes each step again after a failure, and sums up the lengths of the faces. */
static uint64_t walk_faces_despite(fault_kind kind, uint64_t index, bool *struck) {
    plymap_file *file;
    plymap_cursor *cursor;
    plymap_options options = {.progress = fault_progress, .no_cache = true, .threads = 1};
    ASSERT_OK(plymap_open(path, &options, &file, &test_error));
    ASSERT_OK(plymap_cursor_open(test_element(file, "face"), &(plymap_cursor_options){.index = "40:60"}, &cursor,
                                 &test_error));
    uint64_t digest = 0;
    fault_arm(kind, index, false);
    for (size_t count = 1; count > 0;) {
        uint64_t offsets[21];
        plymap_column column = {.offsets = offsets};
        if (plymap_cursor_next(cursor, &count, NULL) != PLYMAP_OK)
            ASSERT_OK(plymap_cursor_next(cursor, &count, &test_error));
        if (plymap_cursor_read(cursor, &column, 1, NULL) != PLYMAP_OK)
            ASSERT_OK(plymap_cursor_read(cursor, &column, 1, &test_error));
        for (size_t i = 0; i < count; i++)
            digest_add(&digest, &(uint64_t){offsets[i + 1] - offsets[i]}, sizeof *offsets);
    }
    *struck = fault_disarm();
    plymap_cursor_close(cursor);
    plymap_close(file);
    return digest;
}

Test(sparse, a_cursor_goes_on_after_any_failure) {
    for (const sample *mesh = TEXT_MESH; mesh <= BINARY_MESH; mesh++) {
        bool struck;
        path = sample_write(mesh, 600);
        expected = walk_faces_despite(FAULT_NONE, 0, &struck);
        for (fault_kind kind = 0; kind <= FAULT_CANCEL; kind++)
            for (uint64_t index = 0; index == 0 || struck; index++)
                cr_assert_eq(walk_faces_despite(kind, index, &struck), expected, "fault %d, call %lu", kind, index);
    }
}

Test(sparse, a_temporary_file_serves_where_the_cache_refuses_shared_mappings) {
    fault_world.direct_io = fault_world.spares_nameless = true;
    cr_assert(reads_right((plymap_options){0}));
    for (const char **files = files_in(test_path("cache")); *files; files++)
        cr_assert_null(strstr(*files, "-body."));
}

Test(sparse, preparing_replaces_the_sparse_entries) {
    plymap_file *file;
    cr_assert(reads_right((plymap_options){0}));
    ASSERT_OK(plymap_open(path, NULL, &file, &test_error));
    ASSERT_OK(plymap_prepare(file, &test_error));
    plymap_close(file);
    for (const char **files = files_in(test_path("cache")); *files; files++)
        cr_assert_null(strstr(*files, ".sparse"));
    cr_assert(reads_right((plymap_options){0}));
}

/* ---- Within a first read ---- */

static plymap_file *in_use;
static int intrusions;

static bool read_in_callback(void *user, const char *task, uint64_t done, uint64_t total) {
    uint64_t digest = 0;
    (void)user, (void)task, (void)done, (void)total;
    if (intrusions++ == 0)
        ASSERT_FAILS(task_scatter(in_use, &digest, &test_error), PLYMAP_ERROR_ARGUMENT, "progress callback");
    return true;
}

Test(sparse, reading_a_file_in_its_own_progress_callback_is_an_error_and_no_hang) {
    for (int whole = 0; whole < 2; whole++, intrusions = 0) {
        uint64_t digest = 0;
        ASSERT_OK(plymap_open(path, &(plymap_options){.progress = read_in_callback}, &in_use, &test_error));
        ASSERT_OK(whole ? plymap_prepare(in_use, &test_error) : task_scatter(in_use, &digest, &test_error));
        cr_assert_gt(intrusions, 0);
        plymap_close(in_use);
    }
}

static atomic_int stage;

static bool pause_once(void *user, const char *task, uint64_t done, uint64_t total) {
    (void)user, (void)task, (void)done, (void)total;
    if (atomic_compare_exchange_strong(&stage, &(int){0}, 1))
        while (stage == 1)
            usleep(1000);
    return true;
}

static void *prepare(void *file) {
    return plymap_prepare(file, NULL) == PLYMAP_OK ? file : NULL;
}

Test(sparse, a_child_forked_during_another_threads_first_read_can_read) {
    pthread_t thread;
    void *result;
    int status;
    ASSERT_OK(plymap_open(path, &(plymap_options){.progress = pause_once, .threads = 1}, &in_use, &test_error));
    cr_assert_eq(pthread_create(&thread, NULL, prepare, in_use), 0);
    while (stage == 0)
        usleep(1000);
    pid_t child = fork();
    stage = 2;
    if (child == 0) {
        uint64_t digest = 0;
        alarm(60);
        _exit(!prepare(in_use) || task_scatter(in_use, &digest, NULL) != PLYMAP_OK || digest != expected);
    }
    cr_assert(waitpid(child, &status, 0) == child && status == 0);
    cr_assert(pthread_join(thread, &result) == 0 && result);
    plymap_close(in_use);
}
