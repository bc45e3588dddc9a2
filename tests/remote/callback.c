/* The caller's own source: it gives the answers of a local file, and is asked only for what they need. Since absent
 * bytes are unreadable in a build with tiny thresholds, this also shows that every reader requires its bytes. */
#include "access/questions.h"
#include "base/arithmetic.h"
#include "base/work.h"
#include "print/print.h"
#include "support/support.h"

#include <errno.h>
#include <stdatomic.h>
#include <time.h>

/* Opening looks at 64 KiB, so most rows must lie beyond that. */
enum { ROWS = PM_TUNED(100000, 9000), QUESTIONS = 30 };

typedef struct test_source {
    test_bytes content;
    uint64_t bytes_read;
    unsigned calls;
    unsigned failing_call; /* from 1 */
    atomic_bool is_busy;
} test_source;

static plymap_status read_source(void *user, uint64_t offset, void *data, size_t size, plymap_error *error) {
    test_source *self = user;
    (void)error;
    cr_assert(!atomic_exchange(&self->is_busy, true), "two calls at once");
    cr_assert(size > 0 && offset + size <= self->content.size);
    memcpy(data, (const char *)self->content.data + offset, size);
    self->bytes_read += size;
    bool fails = ++self->calls == self->failing_call;
    self->is_busy = false;
    return fails ? PLYMAP_ERROR_FORMAT : PLYMAP_OK;
}

static plymap_status open_source(test_source *source, plymap_options options, plymap_file **file) {
    options.name = "a.ply";
    return plymap_open_callback(read_source, source, source->content.size, &options, file, &test_error);
}

typedef enum mesh_kind { TRIANGLES, POLYGONS, FACES_FIRST, TEXT, MESH_KINDS } mesh_kind;

static void put_vertices(pm_buffer *out, mesh_kind kind) {
    for (int row = 0; row < ROWS; row++) {
        float position[] = {(float)row + 0.3F, 1.7F, (float)(row % 100) + 0.1F};
        if (kind == TEXT)
            pm_printf(out, "%d 1.7 %d\n", row, row % 100);
        else
            pm_put(out, position, sizeof position);
    }
}

static void put_faces(pm_buffer *out, mesh_kind kind) {
    uint64_t state = 1;
    for (int row = 0; row < ROWS; row++) {
        int corners[] = {row, row / 2, row / 3, row / 4, row / 5, row / 6, row / 7, row / 8};
        uint8_t count = kind == TRIANGLES ? 3 : (uint8_t)(3 + test_random(&state) % 6);
        if (kind == TEXT) {
            pm_printf(out, "3 %d %d %d\n", corners[0], corners[1], corners[2]);
        } else {
            pm_put(out, &count, 1);
            pm_put(out, corners, count * sizeof *corners);
        }
    }
}

/* `gap` lies between the header and the body. */
static test_bytes mesh(mesh_kind kind, const char *gap) {
    const char *vertex = test_format("element vertex %d\nproperty float x\nproperty float y\nproperty float z\n", ROWS);
    const char *face = test_format("element face %d\nproperty list uchar int vertex_indices\n", ROWS);
    pm_buffer out = {0};
    pm_printf(&out, "ply\nformat %s 1.0\n%s%send_header\n%s", kind == TEXT ? "ascii" : "binary_little_endian",
              kind == FACES_FIRST ? face : vertex, kind == FACES_FIRST ? vertex : face, gap);
    (kind == FACES_FIRST ? put_faces : put_vertices)(&out, kind);
    (kind == FACES_FIRST ? put_vertices : put_faces)(&out, kind);
    test_bytes bytes = test_join((test_bytes){out.data, out.size}, BYTES(""));
    pm_buffer_free(&out);
    return bytes;
}

/* A fresh file has few bytes, so each is asked only a few questions. */
static void compare_answers(test_bytes content, plymap_options options) {
    plymap_file *whole = test_open("a.ply", content, &options);
    for (uint64_t seed = 0; seed < QUESTIONS / 3; seed++) {
        test_source source = {.content = content};
        plymap_file *file;
        options.max_cache_bytes = seed % 3 == 2;
        ASSERT_OK(open_source(&source, options, &file));
        ask_questions(file, whole, seed, 3);
        if (seed == 0) {
            ASSERT_OK(plymap_check(file, &test_error));
            ASSERT_OK(plymap_check(whole, &test_error));
            cr_assert_str_eq(test_warnings(file), test_warnings(whole));
        }
        plymap_close(file);
    }
    plymap_close(whole);
}

Test(callback, answers_are_those_of_a_local_file) {
    for (mesh_kind kind = 0; kind < MESH_KINDS; kind++)
        compare_answers(mesh(kind, ""), (plymap_options){0});
}

Test(callback, so_are_those_of_a_compressed_or_a_damaged_one) {
    test_bytes content = mesh(POLYGONS, "\n");
    compare_answers(test_join(content, BYTES("surplus")), (plymap_options){0});
    content = mesh(POLYGONS, "");
    compare_answers(test_gzip(content), (plymap_options){0});
    content.size -= 1000;
    compare_answers(content, (plymap_options){.partial = true});
}

static plymap_status get_x(const plymap_file *file, uint64_t row, double *x) {
    plymap_value value;
    PM_TRY(plymap_get_value(test_element(file, "vertex"), &row, 0, &value, &test_error));
    *x = plymap_value_real(&value, 0);
    return PLYMAP_OK;
}

Test(callback, rows_cost_their_blocks_and_are_fetched_once) {
    test_source source = {.content = mesh(TRIANGLES, "")};
    plymap_file *file;
    plymap_view view;
    double x;
    ASSERT_OK(open_source(&source, (plymap_options){0}, &file));
    uint64_t at_open = source.bytes_read;
    for (int round = 0; round < ROWS / 3; round++) {
        ASSERT_OK(get_x(file, ROWS * 3 / 4, &x));
        ASSERT_OK(plymap_get_view(test_element(file, "vertex"), &(plymap_slice){ROWS - 9, ROWS - 5, 1}, 0, &view,
                                  &test_error));
    }
    cr_assert_eq(x, (float)(ROWS * 3 / 4) + 0.3F); // NOLINT(bugprone-integer-division)
    cr_assert_leq(source.bytes_read - at_open, PM_TUNED(PM_KIB(64), PM_KIB(2)));
    ASSERT_OK(plymap_prepare(file, &test_error));
    cr_assert_leq(source.bytes_read, source.content.size + PM_KIB(64));
    plymap_close(file);
}

/* Only the faces show that the blank line is one, so a glance that went without them would misread every row. */
Test(callback, any_read_may_fail_and_be_repeated) {
    test_bytes content = mesh(TRIANGLES, "\n");
    for (unsigned failing = 1;; failing++) {
        test_source source = {.content = content, .failing_call = failing};
        plymap_file *file;
        double x;
        plymap_status status = open_source(&source, (plymap_options){0}, &file);
        status = status == PLYMAP_OK ? get_x(file, ROWS - 2000, &x) : status;
        bool has_failed = source.calls >= failing;
        if (has_failed) {
            ASSERT_FAILS(status, PLYMAP_ERROR_SYSTEM, "a.ply: the read callback failed at byte ");
            cr_assert_eq(test_error.system_error, EIO);
        }
        if (file) {
            ASSERT_OK(get_x(file, ROWS - 2000, &x));
            cr_assert_eq(x, (float)(ROWS - 2000) + 0.3F);
            ASSERT_HAS(test_warnings(file), "a blank line");
            cr_assert_str_eq(strchr(test_warnings(file), '\n'), "\n");
        }
        plymap_close(file);
        if (!has_failed)
            break;
    }
}

Test(callback, scarce_descriptors_and_an_empty_source_are_no_obstacle) {
    test_source source = {.content = mesh(TRIANGLES, "")};
    plymap_file *file;
    double x;
    test_make_descriptors_scarce();
    ASSERT_OK(open_source(&source, (plymap_options){0}, &file));
    ASSERT_OK(get_x(file, ROWS - 1, &x));
    plymap_close(file);
    source.content.size = 0;
    ASSERT_FAILS(open_source(&source, (plymap_options){0}, &file), PLYMAP_ERROR_UNSUPPORTED, "it is empty");
    ASSERT_FAILS(plymap_open_callback(NULL, NULL, 5, NULL, &file, &test_error), PLYMAP_ERROR_ARGUMENT, "is NULL");
}

/* ---- Workers that wait ---- */

static atomic_bool worker_waits;

static bool cancel(void *user, const char *task, uint64_t done, uint64_t total) {
    cr_assert(pthread_equal(*(pthread_t *)user, pthread_self()) && strcmp(task, "fetching") == 0 && done < total);
    return false;
}

static plymap_status wait_for_ever(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    (void)item;
    while (worker > 0 || !worker_waits) {
        if (worker > 0) {
            worker_waits = true;
            PM_TRY(pm_progress_waiting(context, "fetching", 1, 2, error));
        }
        nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
    }
    return PLYMAP_OK;
}

Test(waiting, a_worker_is_cancelled_through_the_calling_thread, .timeout = 60) {
    pthread_t caller = pthread_self();
    plymap_options options = {.progress = cancel, .progress_user = &caller};
    pm_work work = pm_work_begin(&options);
    ASSERT_FAILS(pm_parallel_for(&work, 2, NULL, 2, wait_for_ever, &work, &test_error), PLYMAP_ERROR_CANCELLED,
                 "fetching");
}
