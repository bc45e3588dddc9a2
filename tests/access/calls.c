/* What the reading calls accept and refuse. */
#include "base/arithmetic.h"
#include "support/support.h"

#include <fcntl.h>
#include <math.h>
#include <unistd.h>

#define TABLE                                                                                                          \
    "ply\nformat ascii 2.0\nelement e 1 2\nproperty int16 a\nproperty int16 b\nproperty array:1:nat8:int16 list\n"     \
    "property string:nat8 s\nend_header\n1 2 1 5 4  2.5\n3 -4 2 6 300 4 word\n"

static plymap_file *file;
static const plymap_element *element;

static void open_table(void) {
    file = test_open("in.ply2", BYTES(TABLE), NULL);
    element = test_element(file, "e");
}

static void close_table(void) {
    plymap_close(file);
}

TestSuite(calls, .init = open_table, .fini = close_table);

static plymap_status read_one(plymap_column column) {
    return plymap_read(element, NULL, &column, 1, &test_error);
}

Test(calls, a_value_that_does_not_fit_is_named) {
    uint8_t out[4];
    plymap_column both[2] = {{.property = 0, .type = PLYMAP_NAT8, .data = out, .size = 4, .stride = 2},
                             {.property = 1, .type = PLYMAP_NAT8, .data = out + 1, .size = 3, .stride = 2}};
    ASSERT_FAILS(plymap_read(element, NULL, both, 2, &test_error), PLYMAP_ERROR_RANGE,
                 "in.ply2: element \"e\", row 1, property \"b\": -4 does not fit nat8");
    uint64_t offsets[3];
    ASSERT_FAILS(read_one((plymap_column){2, PLYMAP_NAT8, out, 4, .offsets = offsets}), PLYMAP_ERROR_RANGE,
                 "row 1, property \"list\": 300 does not fit");
    ASSERT_FAILS(read_one((plymap_column){2, PLYMAP_STORED, out, 4, .length = 1}), PLYMAP_ERROR_RANGE,
                 "row 1, property \"list\": it has 2 items, not 1");
}

Test(calls, offsets_alone_tell_the_size_of_lists) {
    uint64_t offsets[3];
    double items[3];
    ASSERT_OK(read_one((plymap_column){2, .offsets = offsets}));
    cr_assert(offsets[0] == 0 && offsets[1] == 1 && offsets[2] == 3);
    ASSERT_FAILS(read_one((plymap_column){2, PLYMAP_REAL64, items, 23, .offsets = offsets}), PLYMAP_ERROR_ARGUMENT,
                 "23 bytes are full");
    ASSERT_OK(read_one((plymap_column){2, PLYMAP_REAL64, items, 24, .offsets = offsets}));
    cr_assert(items[0] == 5 && items[1] == 6 && items[2] == 300);
}

Test(calls, a_string_read_as_a_number_is_that_number_or_nan) {
    double out[2];
    ASSERT_OK(read_one((plymap_column){.property = 3, .type = PLYMAP_REAL64, .data = out, .size = sizeof out}));
    cr_assert(out[0] == 2.5 && isnan(out[1]));
    ASSERT_FAILS(read_one((plymap_column){.property = 3, .type = PLYMAP_INT32, .data = out, .size = sizeof out}),
                 PLYMAP_ERROR_RANGE, "\"2.5\" does not fit int32");
}

Test(calls, a_bad_column_is_refused) {
    uint64_t out[3];
    const struct {
        plymap_column column;
        const char *message;
    } cases[] = {{{.property = 4}, "no property 4"},
                 {{.type = 99}, "no valid type"},
                 {{.data = out, .size = 3}, "has 3 bytes, but 2 rows need 4"},
                 {{.size = 8}, "has 0 bytes"},
                 {{.data = out, .size = 8, .stride = 1}, "a stride of 1"},
                 {{.data = out, .size = 8, .offsets = out}, "no offsets"}};
    for (size_t i = 0; i < PM_LENGTH(cases); i++)
        ASSERT_FAILS(read_one(cases[i].column), PLYMAP_ERROR_ARGUMENT, cases[i].message);
}

Test(calls, an_index_out_of_range_names_the_shape) {
    const char *shape = "element \"e\" has shape 1 x 2";
    plymap_value value;
    const plymap_slice bad[] = {{0, 3, 1}, {-1, 2, 1}, {2, 0, -1}, {1, -2, -1}};
    for (size_t i = 0; i < PM_LENGTH(bad); i++)
        ASSERT_FAILS(plymap_read(element, (plymap_slice[]){{0, 1, 0}, bad[i]}, NULL, 0, &test_error),
                     PLYMAP_ERROR_ARGUMENT, shape);
    ASSERT_FAILS(plymap_get_value(element, (uint64_t[]){1, 0}, 0, &value, &test_error), PLYMAP_ERROR_ARGUMENT, shape);
    ASSERT_FAILS(plymap_read_rows(element, 1, SIZE_MAX, NULL, 0, &test_error), PLYMAP_ERROR_ARGUMENT, shape);
    ASSERT_FAILS(plymap_gather(element, (uint64_t[]){0, 2}, 2, NULL, 0, &test_error), PLYMAP_ERROR_ARGUMENT, shape);
    ASSERT_FAILS(plymap_prefetch_rows(element, (uint64_t[]){2}, 1, &test_error), PLYMAP_ERROR_ARGUMENT, shape);
    ASSERT_FAILS(plymap_frame_rows(element, 0, &(plymap_slice){0}, &test_error), PLYMAP_ERROR_ARGUMENT, "no frames");
}

Test(calls, a_step_may_be_of_any_size) {
    int16_t out = 0;
    plymap_slice box[] = {{0, 1, INT64_MAX}, {1, -1, INT64_MIN}};
    ASSERT_OK(plymap_read(element, box, &(plymap_column){.data = &out, .size = 2}, 1, &test_error));
    cr_assert_eq(out, 3);
}

Test(open, a_pipe_a_descriptor_and_memory_read_like_a_path) {
    int ends[2];
    test_bytes packed = test_gzip(BYTES(TABLE));
    cr_assert(pipe(ends) == 0 && write(ends[1], packed.data, packed.size) == (ssize_t)packed.size &&
              close(ends[1]) == 0);
    int fd = open(test_write("in", BYTES("junk" TABLE)), O_RDONLY);
    cr_assert_eq(lseek(fd, 4, SEEK_SET), 4);
    plymap_file *files[3];
    ASSERT_OK(plymap_open_fd(ends[0], NULL, &files[0], &test_error));
    ASSERT_OK(plymap_open_fd(fd, NULL, &files[1], &test_error));
    ASSERT_OK(plymap_open_memory(TABLE, strlen(TABLE), NULL, &files[2], &test_error));
    cr_assert(close(ends[0]) == 0 && close(fd) == 0);
    for (size_t i = 0; i < 3; i++) {
        cr_assert_str_eq(test_rows(files[i], "e"), "1 2 [5] \" 2.5\"|3 -4 [6 300] \"word\"");
        plymap_close(files[i]);
    }
}

Test(open, bad_arguments_are_refused) {
    const plymap_options bad[] = {
        {.position = {"x"}}, {.decimal = ';'}, {.separator = '"'}, {.header_row = -2}, {.struct_size = 8}};
    for (size_t i = 0; i < PM_LENGTH(bad); i++)
        cr_assert(plymap_open_memory(TABLE, strlen(TABLE), &bad[i], &file, NULL) == PLYMAP_ERROR_ARGUMENT && !file);
    ASSERT_FAILS(plymap_open(NULL, NULL, &file, &test_error), PLYMAP_ERROR_ARGUMENT, "NULL");
    ASSERT_FAILS(plymap_open(test_path("gone"), NULL, &file, &test_error), PLYMAP_ERROR_SYSTEM, "No such file");
    ASSERT_FAILS(plymap_open_memory(NULL, 0, &(plymap_options){.name = "upload"}, &file, &test_error),
                 PLYMAP_ERROR_UNSUPPORTED, "upload: ");
}

static void count_entry(void *user, const plymap_cache_item *item) {
    *(int *)user += item->size > 0;
}

Test(open, a_compressed_body_that_is_short_leaves_no_entry) {
    enum { SIZE = 200000 };
    test_bytes header = BYTES("ply\nformat binary_little_endian 1.0\nelement a 150000\nproperty list uchar int "
                              "i\nelement b 50001\nproperty list uchar int i\nend_header\n");
    ASSERT_FAILS(test_check("in.gz", test_gzip(test_join(header, (test_bytes){test_allocate(SIZE), SIZE})), NULL),
                 PLYMAP_ERROR_FORMAT, "50,000 of 50,001 rows (byte 200,000 of the decoded body)");
    int entries = 0;
    ASSERT_OK(plymap_cache_list(NULL, count_entry, &entries, &test_error));
    cr_assert_eq(entries, 0);
}
