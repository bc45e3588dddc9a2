/* Boxes, row ranges, limits, batches and the work that summaries save. */
#include "query/fixtures.h"
#include "query/row_block.h"

#include <glob.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

/* Points in scan order: x is the row modulo WIDTH, y counts the lines, and z is the row modulo 7. */
enum { WIDTH = 100, ROWS = PM_TUNED(3, 40) * PM_GROUP_ROWS + 77, ROW_SIZE = 12 };

static fixture make_scan(void) {
    fixture file =
        fixture_begin(test_format("element vertex %d\nproperty real32 x\nproperty real32 y\nproperty real32 z\n", ROWS),
                      false, (size_t)ROWS * ROW_SIZE);
    for (int row = 0; row < ROWS; row++, file.size += ROW_SIZE) {
        int line = row / WIDTH;
        memcpy(file.data + file.size, (float[]){(float)(row % WIDTH), (float)line, (float)(row % 7)}, ROW_SIZE);
    }
    return file;
}

static bool in_box(uint64_t row, const double box[6]) {
    uint64_t line = row / WIDTH;
    double x = (double)(row % WIDTH), y = (double)line, z = (double)(row % 7);
    return x >= box[0] && y >= box[1] && z >= box[2] && x <= box[3] && y <= box[4] && z <= box[5];
}

static void check_random_query(const plymap_element *element, uint64_t *seed, uint64_t *expected, uint64_t *found) {
    uint64_t line = test_random(seed) % (ROWS / WIDTH);
    uint64_t lines = test_random(seed) % (test_random(seed) % 2 ? 20 : ROWS / WIDTH);
    bool whole_lines = test_random(seed) % 2;
    double box[] = {whole_lines ? 0 : 10, (double)line, 0, whole_lines ? WIDTH : 30.5, (double)(line + lines), 6};
    plymap_slice rows = {(int64_t)(test_random(seed) % (line * WIDTH + 70)), ROWS - (int64_t)(test_random(seed) % 7),
                         0};
    plymap_query_options options = {.where = test_random(seed) % 2 ? "z != 3" : NULL, .box = box, .rows = &rows};
    options.limit = test_random(seed) % 2 ? 0 : 1 + test_random(seed) % (lines * WIDTH + 1);
    size_t count = 0;
    uint64_t stop = pm_min((uint64_t)rows.stop, (line + lines + 1) * WIDTH);
    for (uint64_t row = pm_max((uint64_t)rows.start, line * WIDTH);
         row < stop && (!options.limit || count < options.limit); row++)
        if (in_box(row, box) && !(options.where && row % 7 == 3))
            expected[count++] = row;
    cr_assert_eq(count_matches(element, &options), count);
    plymap_query *query;
    ASSERT_OK(plymap_query_open(element, &options, &query, &test_error));
    cr_assert_eq(drain(query, 1 + test_random(seed) % 999, found), count);
    cr_assert(memcmp(found, expected, count * sizeof *found) == 0);
}

Test(query, boxes_ranges_and_limits_give_the_same_rows_by_every_path) {
    fixture scan = make_scan();
    plymap_file *file = fixture_open(&scan, "scan.ply2", 3);
    uint64_t *expected = test_allocate(ROWS * sizeof *expected);
    uint64_t *found = test_allocate((ROWS + 1) * sizeof *found);
    uint64_t seed = 1;
    for (int i = 0; i < 120; i++) {
        if (i == 60)
            ASSERT_OK(plymap_build_summaries(test_element(file, "vertex"), &test_error));
        check_random_query(plymap_element_at(file, 0), &seed, expected, found);
    }
    plymap_close(file);
}

Test(query, counting_takes_over_where_listing_stopped) {
    plymap_file *file = open_text("element row 6\nproperty int8 a\n", "1 0 1 1 0 1");
    const char *conditions[] = {"a", NULL};
    for (size_t i = 0; i < 2; i++) {
        plymap_query *query;
        uint64_t rows[2], rest;
        size_t count;
        ASSERT_OK(plymap_query_open(test_element(file, "row"),
                                    &(plymap_query_options){.where = conditions[i], .limit = 5}, &query, &test_error));
        ASSERT_FAILS(plymap_query_next(query, rows, 0, &count, &test_error), PLYMAP_ERROR_ARGUMENT, "at least one");
        ASSERT_OK(plymap_query_next(query, rows, 2, &count, &test_error));
        ASSERT_OK(plymap_query_count(query, &rest, &test_error));
        cr_assert(count == 2 && rows[1] == 2 - i && rest == 2 + i);
        cr_assert_eq(drain(query, 2, rows), 0);
    }
    plymap_close(file);
}

Test(query, a_box_rounds_like_a_literal_and_leaves_out_nan) {
    plymap_file *file = open_text("element vertex 3\nproperty real32 x\nproperty int64 y\nproperty real64 z\n",
                                  "0.1 1 0  0.1 2 nan  0.2 1 0");
    plymap_query_options options = {.box = (double[]){0, 0.5, -INFINITY, 0.1, 2.5, INFINITY}};
    cr_assert_eq(count_matches(test_element(file, "vertex"), &options), 1);
    plymap_close(file);
}

Test(query, bad_boxes_and_ranges_are_refused) {
    plymap_file *file = open_text("element vertex 1\nproperty int8 x\nproperty int8 y\nproperty int8 z\n"
                                  "element other 0\nproperty int8 a\n",
                                  "1 2 3");
    const struct {
        plymap_query_options options;
        const char *cause;
    } cases[] = {{{.box = (double[]){0, 2, 0, 1, 1, 1}}, "y0 must be at most y1"},
                 {{.box = (double[]){0, 0, NAN, 1, 1, 1}}, "z0"},
                 {{.rows = &(plymap_slice){0, 2, 1}}, "element \"vertex\" has 1"},
                 {{.rows = &(plymap_slice){0, 1, 2}}, "step of 1"}};
    plymap_query *query;
    for (size_t i = 0; i < PM_LENGTH(cases); i++)
        ASSERT_FAILS(plymap_query_open(test_element(file, "vertex"), &cases[i].options, &query, &test_error),
                     PLYMAP_ERROR_ARGUMENT, cases[i].cause);
    cr_assert_eq(plymap_query_open(test_element(file, "other"), &cases[0].options, &query, NULL),
                 PLYMAP_ERROR_NOT_FOUND);
    ASSERT_OK(plymap_build_summaries(test_element(file, "other"), &test_error));
    cr_assert_eq(count_matches(test_element(file, "other"), &(plymap_query_options){.where = "a"}), 0);
    plymap_close(file);
}

Test(query, rows_are_numbered_through_frames_that_lie_apart) {
    plymap_file *file = test_open("frames.pcache",
                                  BYTES("pcache\nformat binary 2.0\nelements 2 3\nframe_data uchar time\n"
                                        "property uchar age\nend_header\n\x09\x01\x05\x09\x05\x02\x05"),
                                  NULL);
    const plymap_element *points = test_element(file, "point");
    plymap_slice frame;
    ASSERT_OK(plymap_frame_rows(points, 1, &frame, &test_error));
    cr_assert_eq(count_matches(points, &(plymap_query_options){.where = "age >= 5"}), 3);
    cr_assert_eq(count_matches(points, &(plymap_query_options){.where = "age >= 5", .rows = &frame}), 2);
    plymap_close(file);
}

/* Opens the scan in memory, whose second half the test can make unreadable. */
static plymap_file *open_guarded(const fixture *scan, unsigned threads, uint8_t **second_half) {
    uint8_t *memory = mmap(NULL, scan->size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    cr_assert_neq(memory, MAP_FAILED);
    memcpy(memory, scan->data, scan->size);
    *second_half = memory + (scan->size / 2 & -(size_t)getpagesize());
    plymap_file *file;
    ASSERT_OK(plymap_open_memory(memory, scan->size, &(plymap_options){.threads = threads}, &file, &test_error));
    return file;
}

Test(query, summaries_and_limits_leave_rows_unread) {
    fixture scan = make_scan();
    for (int summarised = 0; summarised < 2; summarised++) {
        uint8_t *second_half;
        plymap_file *file = open_guarded(&scan, 1, &second_half);
        const plymap_element *element = test_element(file, "vertex");
        if (summarised)
            ASSERT_OK(plymap_build_summaries(element, &test_error));
        cr_assert_eq(mprotect(second_half, scan.size / 2, PROT_NONE), 0);
        plymap_query_options options = {.where = "y < 3 and x == 5", .limit = summarised ? 0 : 3};
        plymap_query *query;
        uint64_t rows[4];
        ASSERT_OK(plymap_query_open(element, &options, &query, &test_error));
        cr_assert(drain(query, 1, rows) == 3 && rows[2] == 2 * WIDTH + 5);
        cr_assert_eq(count_matches(element, &options), 3);
        cr_assert_eq(count_matches(element, NULL), ROWS);
        if (summarised)
            cr_assert_eq(count_matches(element, &(plymap_query_options){.where = "not y < 3"}), ROWS - 3 * WIDTH);
        plymap_close(file);
    }
}

Test(query, damaged_summaries_change_no_answer) {
    fixture scan = make_scan();
    plymap_file *file = fixture_open(&scan, "scan.ply2", 0);
    ASSERT_OK(plymap_build_summaries(test_element(file, "vertex"), &test_error));
    plymap_close(file);
    glob_t entries;
    cr_assert_eq(glob(test_path("cache/*summaries*.entry"), 0, NULL, &entries), 0);
    FILE *entry = fopen(entries.gl_pathv[0], "r+");
    cr_assert(entry && fwrite(test_allocate(500), 1, 500, entry) == 500 && fclose(entry) == 0);
    globfree(&entries);
    ASSERT_OK(plymap_open(test_path("scan.ply2"), NULL, &file, &test_error));
    cr_assert_eq(count_matches(test_element(file, "vertex"), &(plymap_query_options){.where = "y == 1"}), WIDTH);
    plymap_close(file);
}

static bool cancel(void *user, const char *task, uint64_t done, uint64_t total) {
    (void)user, (void)task;
    return done < total / 2;
}

Test(query, long_passes_can_be_cancelled) {
    fixture scan = make_scan();
    plymap_file *file;
    ASSERT_OK(plymap_open_memory(scan.data, scan.size, &(plymap_options){.progress = cancel, .threads = 1}, &file,
                                 &test_error));
    const plymap_element *element = test_element(file, "vertex");
    plymap_query *query;
    uint64_t count;
    ASSERT_FAILS(plymap_build_summaries(element, &test_error), PLYMAP_ERROR_CANCELLED, "measuring");
    ASSERT_OK(plymap_query_open(element, &(plymap_query_options){.where = "x > 1"}, &query, &test_error));
    ASSERT_FAILS(plymap_query_count(query, &count, &test_error), PLYMAP_ERROR_CANCELLED, "searching");
    plymap_query_close(query);
    plymap_close(file);
}

/* Lets the process take only `more` bytes of private memory beyond what it has. Mapped files do not count, since the
 * kernel can drop their pages. */
static void limit_memory(size_t more) {
    char status[8192] = "";
    FILE *stream = fopen("/proc/self/status", "r");
    cr_assert(stream && fread(status, 1, sizeof status - 1, stream) > 0 && fclose(stream) == 0);
    struct rlimit limit;
    cr_assert_eq(getrlimit(RLIMIT_DATA, &limit), 0);
    limit.rlim_cur = strtoull(strstr(status, "VmData:") + strlen("VmData:"), NULL, 10) * 1024 + more;
    cr_assert_eq(setrlimit(RLIMIT_DATA, &limit), 0);
    cr_assert_eq(mmap(NULL, 2 * more, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), MAP_FAILED);
}

Test(query, a_file_larger_than_the_allowed_memory_is_searched) {
    enum { ALLOWED = 32 << 20, WIDE_ROW = PM_TUNED(8, 256), COUNT = 4 * ALLOWED / WIDE_ROW };
    const char *lines = test_format("element row %d\n", COUNT);
    for (int i = 0; i < WIDE_ROW / 8; i++)
        lines = test_format("%sproperty int64 p%d\n", lines, i);
    fixture start = fixture_begin(lines, false, 8);
    const char *path = test_write("large.ply2", (test_bytes){start.data, start.size + 8});
    cr_assert_eq(truncate(path, (off_t)(start.size + (size_t)COUNT * WIDE_ROW)), 0);
    limit_memory(ALLOWED);
    plymap_file *file;
    plymap_query *query;
    ASSERT_OK(plymap_open(path, &(plymap_options){.threads = 2}, &file, &test_error));
    ASSERT_OK(
        plymap_query_open(test_element(file, "row"), &(plymap_query_options){.where = "p0 == 0"}, &query, &test_error));
    static uint64_t rows[1 << 16];
    uint64_t total = 0;
    for (size_t count = 1; count > 0; total += count) {
        ASSERT_OK(plymap_query_next(query, rows, PM_LENGTH(rows), &count, &test_error));
        cr_assert(count == 0 || rows[count - 1] == total + count - 1);
    }
    cr_assert_eq(total, COUNT);
    plymap_query_close(query);
    plymap_close(file);
}
