/* Many threads, and a forked child, read one handle. This suite also runs under ThreadSanitizer. */
#include "base/arithmetic.h"
#include "base/tuning.h"
#include "faults/samples.h"
#include "faults/server.h"
#include "faults/tasks.h"

#include <plymap/dataset.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

enum { THREADS = 32, ROWS = PM_TUNED(20000, 200) };

typedef struct reader {
    pthread_t thread;
    const char *path; /* to open a handle of its own, where there is no `file` */
    const plymap_file *file;
    task_fn task;
    uint64_t digest;
    plymap_status status;
    plymap_error error;
} reader;

static const plymap_options options = {.threads = 2, .guard = true};
static pthread_barrier_t start;

static void *read_file(void *argument) {
    reader *self = argument;
    plymap_file *own = NULL;
    pthread_barrier_wait(&start);
    if (!self->file)
        self->status = plymap_open_dataset(&self->path, 1, &options, &own, &self->error);
    if (self->status == PLYMAP_OK)
        self->status = self->task(own ? own : self->file, &self->digest, &self->error);
    plymap_close(own);
    return NULL;
}

static uint64_t digest_alone(const char *path, task_fn task) {
    plymap_file *file;
    uint64_t digest = 0;
    ASSERT_OK(plymap_open_dataset(&path, 1, &(plymap_options){.threads = 1, .no_cache = true}, &file, &test_error));
    ASSERT_OK(task(file, &digest, &test_error));
    plymap_close(file);
    return digest;
}

/* The first round meets an empty cache, and the second a full one. */
static void race(const char *path, bool shared, const task_fn *tasks, size_t task_count) {
    uint64_t expected[THREADS];
    for (size_t i = 0; i < task_count; i++)
        expected[i] = digest_alone(path, tasks[i]);
    for (int round = 0; round < 2; round++) {
        reader *readers = test_allocate(THREADS * sizeof *readers);
        plymap_file *file = NULL;
        if (shared)
            ASSERT_OK(plymap_open_dataset(&path, 1, &options, &file, &test_error));
        pthread_barrier_init(&start, NULL, THREADS);
        for (size_t i = 0; i < THREADS; i++) {
            readers[i] = (reader){.path = path, .file = file, .task = tasks[i % task_count]};
            cr_assert_eq(pthread_create(&readers[i].thread, NULL, read_file, &readers[i]), 0);
        }
        for (size_t i = 0; i < THREADS; i++) {
            pthread_join(readers[i].thread, NULL);
            cr_assert_eq(readers[i].status, PLYMAP_OK, "%s", readers[i].error.message);
            cr_assert_eq(readers[i].digest, expected[i % task_count], "%s, thread %zu", path, i);
        }
        pthread_barrier_destroy(&start);
        plymap_close(file);
    }
}

Test(threads, thirty_two_share_a_handle_of_any_format_from_its_first_access) {
    for (size_t i = 0; i < sample_count; i++)
        race(sample_write(&samples[i], ROWS / 5), true, (task_fn[]){digest_rows}, 1);
}

Test(threads, thirty_two_build_different_indexes_on_one_handle) {
    static const task_fn tasks[] = {digest_rows, task_check, task_stats, task_query, task_octree, task_triangles};
    race(sample_write(TEXT_MESH, ROWS), true, tasks, PM_LENGTH(tasks));
    race(sample_write(BINARY_MESH, ROWS), true, tasks, PM_LENGTH(tasks));
}

Test(threads, thirty_two_fill_parts_of_one_body) {
    static const task_fn tasks[] = {task_scatter, task_stats, task_scatter, digest_rows};
    const sample kinds[] = {{"text.ply", "ascii", NULL}, {"text.ply.gz", "ascii", NULL}, {"points.csv", NULL, NULL}};
    for (size_t i = 0; i < PM_LENGTH(kinds); i++) {
        const char *path = sample_write(&kinds[i], ROWS);
        let_files_settle();
        race(path, i != 1, tasks, PM_LENGTH(tasks));
    }
}

Test(threads, thirty_two_open_one_file_each) {
    race(sample_write(TEXT_MESH, ROWS), false, (task_fn[]){digest_rows, task_stats}, 2);
}

static const task_fn mixed_tasks[] = {task_scatter, task_values, task_stats, task_query, task_octree, digest_rows};

Test(threads, thirty_two_share_a_dataset) {
    const sample members[] = {{"member-0.ply", "ascii", NULL},
                              {"member-1.ply", "binary_big_endian", NULL},
                              {"member-2.ply.gz", "ascii", NULL}};
    for (size_t i = 0; i < PM_LENGTH(members); i++)
        sample_write(&members[i], ROWS / 3);
    let_files_settle();
    race(test_path("member-*"), true, mixed_tasks, PM_LENGTH(mixed_tasks));
}

/* Opening looks at 64 KiB, so most rows must lie beyond that. */
Test(threads, thirty_two_share_a_url_or_its_mirror) {
#ifndef PM_HAVE_CURL
    (void)fputs("SKIPPED threads::thirty_two_share_a_url_or_its_mirror: built without libcurl\n", stderr);
    return;
#endif
    const char *url = test_format("%s%s", serve_test_folder(), BINARY_MESH->name);
    sample_write(BINARY_MESH, PM_TUNED(ROWS, 4000));
    /* These members are opened side by side, and so load libcurl at once. */
    const char *members[] = {url, test_format("%s?again", url)};
    plymap_file *both;
    ASSERT_OK(plymap_open_dataset(members, 2, &options, &both, &test_error));
    plymap_close(both);
    race(url, true, mixed_tasks, 3);
    ASSERT_OK(plymap_cache_clear(NULL, &test_error));
    race(url, false, mixed_tasks, 2);
}

Test(threads, a_forked_child_reads_the_handle_of_its_parent_before_and_after_its_first_access) {
    const char *path = sample_write(TEXT_MESH, ROWS);
    uint64_t expected = digest_alone(path, digest_rows);
    plymap_file *file;
    ASSERT_OK(plymap_open(path, &options, &file, &test_error));
    for (int round = 0; round < 2; round++) {
        pid_t child = fork();
        uint64_t digest = 0;
        bool right = digest_rows(file, &digest, NULL) == PLYMAP_OK && digest == expected;
        if (child == 0) {
            plymap_close(file);
            _exit(!right);
        }
        int status;
        cr_assert(right && waitpid(child, &status, 0) == child && status == 0);
    }
    plymap_close(file);
}
