/* Writing from the caller's columns. */
#include "base/arithmetic.h"
#include "base/tuning.h"
#include "convert/writing.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

static void declare(plymap_writer *writer, const char *element, const uint64_t *count, const char *encoding) {
    ASSERT_OK(plymap_writer_add_element(writer, element, count != NULL, count, &test_error));
    ASSERT_OK(plymap_writer_add_property(writer, "a", encoding, &test_error));
}

static plymap_writer *begin_one(const char *name, const char *encoding) {
    plymap_writer *writer = begin_file(name, AS_TEXT());
    declare(writer, "e", NULL, encoding);
    return writer;
}

static plymap_status append_number(plymap_writer *writer, size_t element, int32_t number) {
    plymap_column column = {.type = PLYMAP_INT32, .data = &number, .size = sizeof number};
    return plymap_writer_append(writer, element, 1, &column, 1, &test_error);
}

Test(append, columns_may_be_interleaved_converted_and_in_any_order) {
    struct {
        double x;
        int16_t corners[3];
    } rows[] = {{0.1, {1, 2, 3}}, {2, {4, 5, 6}}};
    plymap_column columns[] = {{1, PLYMAP_INT16, rows[0].corners, sizeof rows - 8, sizeof rows[0], .length = 3},
                               {0, PLYMAP_REAL64, &rows[0].x, sizeof rows, .stride = sizeof rows[0]}};
    plymap_writer *writer = begin_one("out.ply", "real32");
    ASSERT_OK(plymap_writer_add_property(writer, "b", "array:1:nat8:nat32", &test_error));
    ASSERT_OK(end_file(writer, plymap_writer_append(writer, 0, 2, columns, 2, &test_error)));
    cr_assert_str_eq(content_of("out.ply"),
                     PLY "element e 2\nproperty float a\nproperty list uchar uint b\nend_header\n"
                         "0.1 3 1 2 3\n2 3 4 5 6\n");
}

Test(append, packed_rows_keep_their_order_in_calls_of_any_size) {
    enum { ROWS = 300000 };
    static const size_t stops[] = {150000, 150001, 150040, ROWS};
    static int32_t rows[ROWS][2];
    static int32_t found[ROWS][2];
    for (int32_t i = 0; i < ROWS; i++)
        rows[i][0] = i, rows[i][1] = -i;
    plymap_writer *writer = begin_file("out.ply", WITH(.encoding = "binary_big_endian", .threads = 1));
    declare(writer, "e", NULL, "int32");
    ASSERT_OK(plymap_writer_add_property(writer, "b", "int32", &test_error));
    plymap_column columns[2];
    for (size_t call = 0, first = 0; call < PM_LENGTH(stops); first = stops[call++]) {
        for (size_t i = 0; i < 2; i++)
            columns[i] = (plymap_column){.property = i, .data = &rows[first][i], .size = SIZE_MAX, .stride = 8};
        ASSERT_OK(plymap_writer_append(writer, 0, stops[call] - first, columns, 2, &test_error));
    }
    ASSERT_OK(end_file(writer, PLYMAP_OK));
    plymap_file *file = open_written("out.ply");
    for (size_t i = 0; i < 2; i++)
        columns[i].data = &found[0][i];
    ASSERT_OK(plymap_read(plymap_element_at(file, 0), NULL, columns, 2, &test_error));
    cr_assert_arr_eq(found, rows, sizeof rows);
    plymap_close(file);
}

Test(append, a_writer_with_no_rows_makes_a_file) {
    ASSERT_OK(end_file(begin_one("out.ply", "int8"), PLYMAP_OK));
    cr_assert_str_eq(content_of("out.ply"), PLY "element e 0\nproperty char a\nend_header\n");
    ASSERT_OK(end_file(begin_file("out.ply2", AS_TEXT()), PLYMAP_OK));
    cr_assert_str_eq(content_of("out.ply2"), PLY2 "end_header\n");
}

Test(append, no_text_injects_a_header_line) {
    const char *const names[] = {"out.ply2", "out.ply", "out.pcache", "out.speck", "out.3pb"};
    const char *const properties[] = {"x", "y", "z", "w\nproperty int injected\r"};
    for (size_t i = 0; i < PM_LENGTH(names); i++) {
        plymap_writer *writer = begin_file(names[i], WITH(.drop_meta = true));
        ASSERT_OK(plymap_writer_add_type(writer, "t\nend_header", &test_error));
        ASSERT_OK(plymap_writer_add_comment(writer, "one\nend_header\r1 2 3\r\nelement e 1\n", &test_error));
        ASSERT_OK(plymap_writer_add_meta(writer, "k\nend_header", "int8", NULL, "\1", &test_error));
        ASSERT_OK(plymap_writer_add_element(writer, "v 0\nelement w", 0, NULL, &test_error));
        for (size_t p = 0; p < PM_LENGTH(properties); p++)
            ASSERT_OK(plymap_writer_add_property(writer, properties[p], "real32", &test_error));
        ASSERT_OK(end_file(writer, PLYMAP_OK));
        ASSERT_HAS(written_warnings, "names that do not suit");
        plymap_file *file = open_written(names[i]);
        cr_assert_str_eq(test_warnings(file), "");
        cr_assert_eq(plymap_describe(file)->comment_count, i < 4 ? 4 : 0, "%s", names[i]);
        cr_assert_eq(plymap_row_count(plymap_element_at(file, 0)), 0);
        ASSERT_HAS(plymap_property_at(plymap_element_at(file, 0), 3)->name, "w_property");
        plymap_close(file);
    }
}

Test(append, frames_start_with_their_data) {
    plymap_writer *writer = begin_one("out.pcache", "int32");
    declare(writer, "head", NULL, "nat8");
    for (int frame = 0; frame < 3; frame++) {
        ASSERT_OK(plymap_writer_begin_frame(writer, &test_error));
        ASSERT_OK(append_number(writer, 1, 10 + frame));
        for (int i = 0; i < 2 - frame; i++)
            ASSERT_OK(append_number(writer, 0, i));
    }
    ASSERT_OK(end_file(writer, PLYMAP_OK));
    cr_assert_str_eq(content_of("out.pcache"), "pcache\nformat ascii 2.0\nelements 2 1 0\nframe_data uchar a\n"
                                               "property int a\nend_header\n10\n0\n1\n11\n0\n12\n");
}

Test(append, frames_out_of_order_are_refused) {
    for (int heads = 0; heads <= 2; heads += 2) {
        plymap_writer *writer = begin_one("out.pcache", "int32");
        declare(writer, "head", NULL, "nat8");
        plymap_status status = plymap_writer_begin_frame(writer, &test_error);
        for (int i = 0; i < heads && status == PLYMAP_OK; i++)
            status = append_number(writer, 1, 0);
        ASSERT_FAILS(end_file(writer, status), PLYMAP_ERROR_ARGUMENT, "frame 0 must start with exactly one row");
    }
    plymap_writer *writer = begin_one("out.pcache", "int32");
    ASSERT_OK(append_number(writer, 0, 0));
    ASSERT_FAILS(end_file(writer, plymap_writer_begin_frame(writer, &test_error)), PLYMAP_ERROR_ARGUMENT,
                 "before any rows");
    writer = begin_one("out.ply", "int32");
    ASSERT_FAILS(end_file(writer, plymap_writer_begin_frame(writer, &test_error)), PLYMAP_ERROR_UNSUPPORTED, "frames");
}

Test(append, a_declared_count_must_be_met) {
    for (int rows = 1; rows <= 3; rows += 2) {
        plymap_writer *writer = begin_file("out.ply", WITH());
        declare(writer, "e", &(uint64_t){2}, "int32");
        plymap_status status = PLYMAP_OK;
        for (int i = 0; i < rows && status == PLYMAP_OK; i++)
            status = append_number(writer, 0, i);
        ASSERT_FAILS(end_file(writer, status), PLYMAP_ERROR_ARGUMENT, "the 2 rows that were declared");
    }
    cr_assert_str_eq(folder_listing(), "");
}

Test(append, calls_out_of_order_end_the_writer) {
    plymap_writer *writer = begin_one("out.ply", "int32");
    declare(writer, "later", NULL, "int32");
    ASSERT_OK(append_number(writer, 1, 0));
    ASSERT_FAILS(append_number(writer, 0, 0), PLYMAP_ERROR_ARGUMENT, "element \"e\" has ended");
    ASSERT_FAILS(end_file(writer, PLYMAP_OK), PLYMAP_ERROR_ARGUMENT, "can only be closed");
    writer = begin_one("out.ply", "int32");
    ASSERT_OK(append_number(writer, 0, 0));
    ASSERT_FAILS(end_file(writer, plymap_writer_add_comment(writer, "late", &test_error)), PLYMAP_ERROR_ARGUMENT,
                 "order");
    writer = begin_one("out.ply", "int32");
    ASSERT_FAILS(end_file(writer, plymap_writer_copy(writer, NULL, &test_error)), PLYMAP_ERROR_ARGUMENT, "order");
    writer = begin_one("out.ply", "int32");
    cr_assert_eq(end_file(writer, plymap_writer_append(writer, 1, 0, NULL, 0, NULL)), PLYMAP_ERROR_ARGUMENT);
    cr_assert_str_eq(folder_listing(), "");
}

#define ASSERT_REJECTS(call, status, message)                                                                          \
    do {                                                                                                               \
        plymap_writer *writer = begin_one("out.ply2", "int8");                                                         \
        ASSERT_FAILS(end_file(writer, call), status, message);                                                         \
    } while (0)

Test(append, bad_declarations_are_the_callers_fault) {
    plymap_error *e = &test_error;
    ASSERT_REJECTS(plymap_writer_add_property(writer, "a", "int8", e), PLYMAP_ERROR_ARGUMENT, "second property");
    ASSERT_REJECTS(plymap_writer_add_property(writer, "b", "float", e), PLYMAP_ERROR_ARGUMENT, "bad encoding");
    ASSERT_REJECTS(plymap_writer_add_element(writer, "e", 0, NULL, e), PLYMAP_ERROR_ARGUMENT, "second element");
    ASSERT_REJECTS(plymap_writer_add_element(writer, "f", 2, NULL, e), PLYMAP_ERROR_ARGUMENT, "no shape");
    ASSERT_REJECTS(plymap_writer_add_comment(writer, "\xff", e), PLYMAP_ERROR_ARGUMENT, "not UTF-8");
    ASSERT_REJECTS(plymap_writer_add_type(writer, NULL, e), PLYMAP_ERROR_ARGUMENT, "NULL");
    ASSERT_REJECTS(plymap_writer_add_meta(writer, "k", "string:nat8", NULL, "", e), PLYMAP_ERROR_ARGUMENT, "shape");
    ASSERT_REJECTS(plymap_writer_add_meta(writer, "k", "string:int8", &(uint64_t){128}, test_allocate(128), e),
                   PLYMAP_ERROR_RANGE, "does not fit int8");
}

Test(append, bad_columns_are_refused_before_they_are_read) {
    uint8_t bytes[300] = {200};
    uint64_t one_each[] = {0, 1, 2};
    const struct {
        const char *encoding;
        plymap_column column;
        plymap_status status;
        const char *message;
    } cases[] = {
        {"int8", {1, .data = bytes, .size = 2}, PLYMAP_ERROR_ARGUMENT, "one column for each"},
        {"int16", {.data = bytes, .size = 3}, PLYMAP_ERROR_ARGUMENT, "too small"},
        {"int8", {.size = 2}, PLYMAP_ERROR_ARGUMENT, "too small"},
        {"int8", {.data = bytes, .size = 300, .stride = SIZE_MAX}, PLYMAP_ERROR_ARGUMENT, "too small"},
        {"int8", {0, (plymap_type)99, bytes, .size = 300}, PLYMAP_ERROR_ARGUMENT, "its type"},
        {"int8", {.data = bytes, .size = 2, .offsets = one_each}, PLYMAP_ERROR_ARGUMENT, "no offsets"},
        {"int8",
         {0, PLYMAP_NAT8, bytes, .size = 2},
         PLYMAP_ERROR_RANGE,
         "row 0, property \"a\": 200 does not fit int8"},
        {"string:nat8", {.data = bytes, .size = 2, .length = 1}, PLYMAP_ERROR_ARGUMENT, "not UTF-8"},
        {"string:nat8", {.data = bytes, .size = 1, .offsets = one_each}, PLYMAP_ERROR_ARGUMENT, "too small"},
        {"string:nat8",
         {.data = bytes, .size = 9, .offsets = (uint64_t[]){0, 2, 1}},
         PLYMAP_ERROR_ARGUMENT,
         "decrease"},
        {"array:1:int8:nat8",
         {.data = bytes, .size = 300, .length = 128},
         PLYMAP_ERROR_RANGE,
         "128 items are too many"},
        {"array:2:nat8:nat8", {.data = bytes, .size = 2, .length = 1}, PLYMAP_ERROR_ARGUMENT, "offsets and shapes"},
        {"array:2:nat8:nat8",
         {0, 0, bytes, 2, 0, 0, one_each, (uint64_t[]){1, 1, 1, 2}},
         PLYMAP_ERROR_ARGUMENT,
         "disagrees"},
    };
    for (size_t i = 0; i < PM_LENGTH(cases); i++) {
        plymap_writer *writer = begin_one("out.ply2", cases[i].encoding);
        ASSERT_FAILS(end_file(writer, plymap_writer_append(writer, 0, 2, &cases[i].column, 1, &test_error)),
                     cases[i].status, cases[i].message);
    }
}

Test(append, a_pipe_gets_counts_that_were_not_known) {
    int ends[2];
    char text[200] = "";
    plymap_writer *writer;
    cr_assert_eq(pipe(ends), 0);
    ASSERT_OK(plymap_writer_open_fd(ends[1], &AS_TEXT(.name = "piped.ply"), &writer, &test_error));
    declare(writer, "e", NULL, "int32");
    ASSERT_OK(end_file(writer, append_number(writer, 0, 7)));
    cr_assert_gt(read(ends[0], text, sizeof text - 1), 0);
    cr_assert_str_eq(text, PLY "element e 1\nproperty int a\nend_header\n7\n");
}

Test(append, a_failed_write_is_an_error) {
    plymap_writer *writer;
    int fd = open(test_write("read-only", BYTES("")), O_RDONLY);
    ASSERT_OK(plymap_writer_open_fd(fd, &WITH(.format = "ply"), &writer, &test_error));
    ASSERT_FAILS(end_file(writer, PLYMAP_OK), PLYMAP_ERROR_SYSTEM, "output: cannot write");
    cr_assert_eq(test_error.system_error, EBADF);
}

/* Appends more than any buffer holds. */
static plymap_writer *begin_large(const uint64_t *count) {
    enum { ROWS = PM_TUNED(20000000, 100000) };
    plymap_writer *writer = begin_file("out.ply", WITH());
    declare(writer, "e", count, "nat8");
    plymap_column column = {.data = test_allocate(ROWS), .size = ROWS};
    ASSERT_OK(plymap_writer_append(writer, 0, ROWS, &column, 1, &test_error));
    return writer;
}

Test(append, a_kill_or_an_abandoned_writer_leaves_the_old_file_whole) {
    const uint64_t *counts[] = {NULL, &(uint64_t){1000000000}};
    test_write("out.ply", BYTES("old"));
    for (size_t i = 0; i < PM_LENGTH(counts); i++) {
        pid_t child = fork();
        if (child == 0 && begin_large(counts[i]))
            (void)raise(SIGKILL);
        int status;
        cr_assert(waitpid(child, &status, 0) == child && WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
        plymap_writer_close(begin_large(counts[i]));
        cr_assert_str_eq(content_of("out.ply"), "old");
        cr_assert_str_eq(folder_listing(), "out.ply ");
    }
}
