/* The cursor: which rows it chooses, how it cuts them, and what the writer makes of them. */
#include "base/buffer.h"
#include "convert/writing.h"

#include <stdio.h>

enum { HEIGHT = 300, WIDTH = 250, ROWS = HEIGHT * WIDTH };

/* Property 0 is the row's number. With `mixed`, a list follows it. */
static plymap_file *open_numbered(bool mixed) {
    pm_buffer text = {0};
    const char *header = test_format(PLY2 "element e %d %d\nproperty nat32 n\n%send_header\n", HEIGHT, WIDTH,
                                     mixed ? "property array:1:nat8:nat8 a\n" : "");
    ASSERT_OK(pm_buffer_append(&text, header, strlen(header), &test_error));
    for (int row = 0; row < ROWS; row++) {
        char line[32];
        int size = snprintf(line, sizeof line, "%d %s\n", row, !mixed ? "" : row % 3 ? "0" : "2 7 8");
        ASSERT_OK(pm_buffer_append(&text, line, (size_t)size, &test_error));
    }
    plymap_file *file = test_open("in", (test_bytes){(char *)text.data, text.size}, NULL);
    pm_buffer_free(&text);
    return file;
}

static plymap_status keep_bytes(void *user, const void *data, size_t size, plymap_error *error) {
    return pm_buffer_append(user, data, size, error);
}

static void read_batches(plymap_cursor *cursor, pm_buffer *numbers) {
    for (size_t count = 1; count > 0; numbers->size += count * sizeof(uint32_t)) {
        ASSERT_OK(plymap_cursor_next(cursor, &count, &test_error));
        cr_assert_leq(count, 65536);
        ASSERT_OK(pm_buffer_reserve(numbers, count * sizeof(uint32_t), &test_error));
        plymap_column column = {.data = numbers->data + numbers->size, .size = count * sizeof(uint32_t)};
        ASSERT_OK(plymap_cursor_read(cursor, &column, 1, &test_error));
    }
}

static void write_raw(plymap_cursor *cursor, pm_buffer *numbers) {
    plymap_writer *writer;
    plymap_selection selection = {.struct_size = sizeof selection, .names = "n"};
    ASSERT_OK(
        plymap_writer_open_callback(keep_bytes, numbers, &WITH(.format = "raw", .threads = 3), &writer, &test_error));
    ASSERT_OK(end_file(writer, plymap_writer_copy_cursor(writer, cursor, &selection, &test_error)));
}

/* Both ways of draining a cursor must give `count` rows from `first` on, `step` apart. */
static void expect_rows(plymap_cursor_options options, int first, int step, size_t count) {
    for (int way = 0; way < 4; way++) {
        plymap_file *file = open_numbered(way / 2);
        plymap_cursor *cursor;
        pm_buffer numbers = {0};
        int64_t next = ROWS - 1;
        options.rows_user = &next;
        ASSERT_OK(plymap_cursor_open(plymap_element_at(file, 0), &options, &cursor, &test_error));
        (way % 2 ? write_raw : read_batches)(cursor, &numbers);
        size_t right = 0;
        while (right < numbers.size / 4 && ((int32_t *)numbers.data)[right] == first + (int)right * step)
            right++;
        cr_assert(right == count && numbers.size == 4 * count, "way %d: %zu of %zu rows are right", way, right, count);
        pm_buffer_free(&numbers);
        plymap_cursor_close(cursor);
        plymap_close(file);
    }
}

static plymap_status count_down(void *user, uint64_t *rows, size_t capacity, size_t *count, plymap_error *error) {
    (void)error;
    int64_t *next = user;
    for (*count = 0; *count < capacity && *count < 30000 && *next >= 0; *next -= 2)
        rows[(*count)++] = (uint64_t)*next;
    return PLYMAP_OK;
}

Test(cursor, gives_all_rows_by_default) {
    expect_rows((plymap_cursor_options){0}, 0, 1, ROWS);
}

Test(cursor, counts_an_index_within_the_box) {
    const plymap_slice box[] = {{200, 100, -2}, {10, 20, 0}};
    expect_rows((plymap_cursor_options){.box = box, .index = "1::5, -1"}, 198 * WIDTH + 19, -10 * WIDTH, 10);
    expect_rows((plymap_cursor_options){.index = "7:7"}, 0, 1, 0);
}

Test(cursor, gives_the_matches_of_a_query) {
    expect_rows((plymap_cursor_options){.query = &(plymap_query_options){.where = "n & 3 == 1"}}, 1, 4, ROWS / 4);
}

Test(cursor, gives_the_rows_that_a_callback_lists) {
    expect_rows((plymap_cursor_options){.rows = count_down}, ROWS - 1, -2, ROWS / 2);
}

Test(cursor, gives_batches_of_the_length_asked_for) {
    plymap_file *file = open_numbered(false);
    for (size_t wanted = 3; wanted < 100000; wanted += 70000) {
        plymap_cursor *cursor;
        size_t count;
        plymap_cursor_options options = {.struct_size = sizeof options, .batch_rows = wanted};
        ASSERT_OK(plymap_prepare(file, &test_error));
        ASSERT_OK(plymap_cursor_open(plymap_element_at(file, 0), &options, &cursor, &test_error));
        ASSERT_OK(plymap_cursor_next(cursor, &count, &test_error));
        cr_assert_eq(count, wanted);
        plymap_cursor_close(cursor);
    }
    plymap_close(file);
}

Test(cursor, does_not_go_on_past_rows_that_it_refused) {
    plymap_file *file = test_open("in", BYTES(PLY2 "element e 1\nproperty int8 v\nend_header\n5\n"), NULL);
    plymap_cursor *cursor;
    plymap_cursor_options options = {.struct_size = sizeof options, .rows = count_down, .rows_user = &(int64_t){2}};
    ASSERT_OK(plymap_cursor_open(plymap_element_at(file, 0), &options, &cursor, &test_error));
    for (size_t count, i = 0; i < 2; i++)
        ASSERT_FAILS(plymap_cursor_next(cursor, &count, &test_error), PLYMAP_ERROR_ARGUMENT, "row 2 is out of range");
    plymap_cursor_close(cursor);
    plymap_close(file);
}

static plymap_status refuse_rows(void *user, uint64_t *rows, size_t capacity, size_t *count, plymap_error *error) {
    (void)user, (void)rows, (void)capacity, (void)count;
    return pm_fail(error, PLYMAP_ERROR_SYSTEM, "the list is gone");
}

static plymap_status refuse_bytes(void *user, const void *data, size_t size, plymap_error *error) {
    (void)user, (void)data, (void)size;
    return pm_fail(error, PLYMAP_ERROR_LIMIT, "no room");
}

static plymap_status copy_to_callback(const plymap_file *file, plymap_cursor_options options, plymap_write_fn write) {
    plymap_cursor *cursor;
    plymap_writer *writer;
    pm_buffer bytes = {0};
    PM_TRY(plymap_cursor_open(plymap_element_at(file, 0), &options, &cursor, &test_error));
    ASSERT_OK(plymap_writer_open_callback(write, &bytes, &WITH(.format = "jsonl"), &writer, &test_error));
    plymap_status status = end_file(writer, plymap_writer_copy_cursor(writer, cursor, NULL, &test_error));
    plymap_cursor_close(cursor);
    pm_buffer_free(&bytes);
    return status;
}

Test(cursor, mistakes_and_failed_callbacks_are_told) {
    plymap_file *file = test_open("in", BYTES(PLY2 "element e 1\nproperty int8 v\nend_header\n5\n"), NULL);
    ASSERT_FAILS(copy_to_callback(file, (plymap_cursor_options){.index = "0", .rows = count_down}, keep_bytes),
                 PLYMAP_ERROR_ARGUMENT, "only one of them");
    ASSERT_FAILS(
        copy_to_callback(file, (plymap_cursor_options){.rows = count_down, .rows_user = &(int64_t){2}}, keep_bytes),
        PLYMAP_ERROR_ARGUMENT, "in: row 2 is out of range");
    cr_assert_eq(copy_to_callback(file, (plymap_cursor_options){.rows = refuse_rows}, keep_bytes), PLYMAP_ERROR_SYSTEM);
    cr_assert_str_eq(test_error.message, "the list is gone");
    ASSERT_FAILS(copy_to_callback(file, (plymap_cursor_options){0}, refuse_bytes), PLYMAP_ERROR_LIMIT,
                 "output: no room");
    plymap_close(file);
}

Test(formats, what_a_format_lacks_is_refused_by_name) {
    const plymap_format *format;
    size_t unreadable = 0;
    for (size_t i = 0; (format = plymap_format_at(i)); i++) {
        plymap_file *file;
        if (!format->readable)
            ASSERT_FAILS(plymap_open_memory("1", 1, &(plymap_options){.format = format->name}, &file, &test_error),
                         PLYMAP_ERROR_UNSUPPORTED,
                         test_format("the format %s is only written; plymap reads ply2, ply,", format->name));
        unreadable += !format->readable;
        plymap_writer *writer;
        plymap_write_options options = {.format = format->name};
        plymap_status status = plymap_writer_open_callback(refuse_bytes, NULL, &options, &writer, &test_error);
        plymap_writer_close(writer);
        if (format->writable)
            cr_assert_eq(status, PLYMAP_OK, "%s", test_error.message);
        else
            ASSERT_FAILS(status, PLYMAP_ERROR_UNSUPPORTED,
                         test_format("the format %s is only read; plymap writes ply2, ply,", format->name));
    }
    cr_assert_gt(unreadable, 0);
}
