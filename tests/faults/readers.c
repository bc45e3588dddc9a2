/* What the public calls make of a source that changes under them, and of a damaged cache. */
#include "base/arithmetic.h"
#include "base/cpu.h"
#include "base/error.h"
#include "base/tuning.h"
#include "cache/probe.h"
#include "faults/inject.h"
#include "faults/samples.h"
#include "faults/tasks.h"

#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

enum { ROWS = PM_TUNED(12000, 800) };

static const task_fn tasks[] = {digest_rows, task_check, task_stats, task_query, task_octree, task_triangles};

static plymap_status run(const char *path, plymap_options options, task_fn task, uint64_t *digest) {
    plymap_file *file;
    *digest = 0;
    PM_TRY(plymap_open(path, &options, &file, &test_error));
    plymap_status status = task(file, digest, &test_error);
    plymap_close(file);
    return status;
}

static off_t size_of(const char *path) {
    struct stat status;
    cr_assert_eq(stat(path, &status), 0);
    return status.st_size;
}

Test(readers, no_signal_handler_is_installed_unasked) {
    struct sigaction before[NSIG] = {0};
    struct sigaction after;
    for (int number = 1; number < SIGRTMIN; number++)
        sigaction(number, NULL, &before[number]);
    uint64_t digest;
    ASSERT_OK(run(sample_write(TEXT_MESH, ROWS), (plymap_options){0}, task_check, &digest));
    for (int number = 1; number < SIGRTMIN; number++)
        cr_assert(sigaction(number, NULL, &after) != 0 || after.sa_handler == before[number].sa_handler);
}

Test(readers, under_the_guard_every_call_fails_once_the_source_shrank) {
    test_bytes content = test_read(sample_write(BINARY_MESH, ROWS));
    for (size_t i = 0; i < 2 * PM_LENGTH(tasks); i++) {
        const char *path = test_write("mesh.ply", content);
        plymap_file *file;
        uint64_t digest = 0;
        ASSERT_OK(plymap_open(path, &(plymap_options){.guard = true}, &file, &test_error));
        if (i % 2)
            ASSERT_OK(plymap_prepare(file, &test_error));
        cr_assert_eq(truncate(path, 300), 0);
        ASSERT_FAILS(tasks[i / 2](file, &digest, &test_error), PLYMAP_ERROR_CHANGED, "mesh.ply: the file changed");
        plymap_close(file);
    }
}

static struct {
    const char *path;
    bool shrink;
    int calls;
    size_t files_before; /* in the cache, such as the header of a bzip2 file */
} saboteur;

static bool change_source(void *user, const char *task, uint64_t done, uint64_t total) {
    (void)user, (void)done, (void)total;
    if (strcmp(task, "decoding") != 0 || saboteur.calls++ > 0)
        return true;
    saboteur.files_before = cache_file_count();
    if (saboteur.shrink)
        return truncate(saboteur.path, 0) == 0;
    flip_byte(saboteur.path, size_of(saboteur.path) / 3);
    return true;
}

Test(readers, a_source_that_changes_or_shrinks_during_its_decode_is_an_error_in_any_format) {
    int changed = 0;
    for (size_t i = 0; i < 2 * sample_count; i++) {
        uint64_t digest;
        saboteur.path = sample_write(&samples[i / 2], ROWS / 4);
        saboteur.shrink = i % 2;
        saboteur.calls = 0;
        ASSERT_OK(plymap_cache_clear(NULL, &test_error));
        plymap_options options = {.progress = change_source, .guard = saboteur.shrink, .threads = 1};
        plymap_status status = run(saboteur.path, options, digest_rows, &digest);
        if (saboteur.calls > 0) {
            ASSERT_FAILS(status, PLYMAP_ERROR_CHANGED, "changed");
            cr_assert_leq(cache_file_count(), saboteur.files_before);
            changed++;
        }
    }
    cr_assert_geq(changed, 16);
}

Test(readers, a_second_open_decodes_nothing_and_says_the_same) {
    test_bytes doubtful = test_join(test_gzip(sample_mesh(ROWS)), BYTES("junk"));
    const char *path = test_write("mesh.ply.gz", doubtful);
    let_files_settle();
    uint64_t digests[2];
    for (int i = 0; i < 2; i++) {
        fault_counts.bytes_written = 0;
        ASSERT_OK(run(path, (plymap_options){0}, task_check, &digests[i]));
    }
    cr_assert(digests[0] == digests[1] && fault_counts.bytes_written < 100);
}

Test(readers, a_failed_decode_leaves_no_entry) {
    test_bytes text = sample_mesh(ROWS);
    test_bytes binary = test_read(sample_write(BINARY_MESH, ROWS));
    cr_assert_eq(test_check("a.ply", (test_bytes){text.data, text.size - 40}, NULL), PLYMAP_ERROR_FORMAT);
    cr_assert_eq(test_check("b.ply", test_gzip((test_bytes){binary.data, binary.size - 1}), NULL), PLYMAP_ERROR_FORMAT);
    cr_assert_eq(cache_file_count(), 0);
}

Test(readers, a_cut_download_gives_its_whole_rows_and_no_part_of_a_number) {
    test_bytes packed = test_gzip(BYTES("x,y,z\n1,2,3\n4,5,6.125\n7,8,9.0625\n"));
    size_t opened = 0;
    for (size_t size = 3; size < packed.size; size++) {
        const char *path = test_write("cut.csv.gz", (test_bytes){packed.data, size});
        plymap_file *file;
        ASSERT_FAILS(plymap_open(path, NULL, &file, &test_error), PLYMAP_ERROR_FORMAT, "--partial");
        if (plymap_open(path, &(plymap_options){.partial = true}, &file, &test_error) != PLYMAP_OK)
            continue;
        const char *rows = test_rows(file, "point");
        ASSERT_HAS(test_warnings(file), "cut short");
        ASSERT_HAS("1 2 3|4 5 6.125|7 8 9.0625|", test_format("%s|", rows));
        opened++;
        plymap_close(file);
    }
    cr_assert_gt(opened, 20);
}

Test(readers, a_cut_that_partial_cannot_mend_is_named_as_the_cause) {
    const char *texts[] = {"ply\nformat ascii 1.0\nelement v 1\nproperty int x\nend_header\n7\n",
                           "{\"header\": {\"version\": \"1.0.0\", \"vertexAttributeTypes\": []"};
    for (size_t i = 0; i < 2 * PM_LENGTH(texts); i++) {
        pm_cpu_force_portable(i % 2);
        test_bytes packed = test_gzip(test_text(texts[i / 2]));
        for (size_t size = 3; size < packed.size - 20; size++) {
            cr_assert(test_check("cut.gz", (test_bytes){packed.data, size}, &(plymap_options){.partial = true}));
            ASSERT_HAS(test_error.message, test_format("\nthe gzip stream is cut short: it ends at byte %zu", size));
        }
    }
}

Test(readers, a_damaged_index_never_gives_a_wrong_answer) {
    const char *path = sample_write(BINARY_MESH, ROWS);
    size_t refused = 0;
    let_files_settle();
    for (size_t i = 0; i < PM_LENGTH(tasks); i++) {
        uint64_t expected;
        uint64_t digest;
        ASSERT_OK(plymap_cache_clear(NULL, &test_error));
        ASSERT_OK(run(path, (plymap_options){0}, tasks[i], &expected));
        for (const char **entry = files_in(test_path("cache")); *entry; entry++) {
            for (off_t size = size_of(*entry), offset = 0; offset < size; offset += size / 12 + 1) {
                flip_byte(*entry, offset);
                plymap_status status = run(path, (plymap_options){0}, tasks[i], &digest);
                refused += status != PLYMAP_OK;
                cr_assert(status == PLYMAP_OK ? digest == expected : strstr(test_error.message, "is damaged") != NULL,
                          "task %zu, byte %ld of %s: %s", i, offset, *entry, status ? test_error.message : "wrong");
                ASSERT_OK(run(path, (plymap_options){.verify_cache = true}, tasks[i], &digest));
                cr_assert_eq(digest, expected);
            }
        }
    }
    cr_assert_gt(refused, 0);
}
