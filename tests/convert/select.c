/* Writing chosen rows and properties of an open element. */
#include "convert/writing.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#define IMAGE                                                                                                          \
    PLY2 "type image\nmeta real32 gamma 2.2\ncomment hello\nelement pixel 2 3\nproperty real32 position.x\n"           \
         "property int8 row\nend_header\n0 10\n1 11\n2 12\n3 13\n4 14\n5 15\n"

/* Writes the first element of `source`: its rows in `box`, or else those in `rows`. */
static plymap_status select_from(test_bytes source, const char *to, plymap_selection selection, const plymap_slice *box,
                                 const uint64_t *rows, size_t row_count) {
    plymap_file *file = test_open("in", source, NULL);
    plymap_writer *writer = begin_file(to, AS_TEXT());
    plymap_status status = plymap_writer_select(writer, plymap_element_at(file, 0), &selection, &test_error);
    if (status == PLYMAP_OK)
        status = rows ? plymap_writer_copy_rows(writer, rows, row_count, &test_error)
                      : plymap_writer_copy(writer, box, &test_error);
    status = end_file(writer, status);
    plymap_close(file);
    return status;
}

static const char *listing_of(test_bytes source) {
    ASSERT_OK(select_from(source, "out.csv", (plymap_selection){0}, NULL, NULL, 0));
    return content_of("out.csv");
}

Test(select, a_tile_keeps_its_shape_and_notes_in_ply2) {
    const plymap_slice box[] = {{1, -1, -1}, {0, 3, 2}};
    plymap_selection selection = {.shape = (uint64_t[]){2, 2}, .rank = 2};
    ASSERT_OK(select_from(BYTES(IMAGE), "out.ply2", selection, box, NULL, 0));
    cr_assert_str_eq(content_of("out.ply2"),
                     PLY2 "type image\nmeta real32 gamma 2.2\ncomment hello\nelement pixel 2 2\n"
                          "property real32 position.x\nproperty int8 row\nend_header\n"
                          "3 13\n5 15\n0 10\n2 12\n");
    ASSERT_OK(select_from(BYTES(IMAGE), "out.ply", selection, box, NULL, 0));
    ASSERT_HAS(content_of("out.ply"), "comment hello\nelement pixel 4\nproperty float x\n");
    ASSERT_HAS(written_warnings, "PLY has no place for some metadata, which is left out (1 in all, first \"gamma\")");
}

Test(select, csv_is_a_plain_listing_with_row_numbers) {
    plymap_selection selection = {.properties = (size_t[]){1, 0, 1}, .property_count = 3, .row_numbers = "row"};
    ASSERT_OK(select_from(BYTES(IMAGE), "out.csv", selection, NULL, (uint64_t[]){5, 1, 2, 2}, 4));
    cr_assert_str_eq(content_of("out.csv"), "row_,row,position.x,row_2\n5,15,5,15\n1,11,1,11\n2,12,2,12\n2,12,2,12\n");
    cr_assert_str_eq(written_warnings, "");
}

Test(select, row_numbers_need_no_property) {
    plymap_selection selection = {.row_numbers = "n"};
    ASSERT_OK(select_from(BYTES(PLY "element e 3\nend_header\n"), "out.csv", selection, NULL, NULL, 0));
    cr_assert_str_eq(content_of("out.csv"), "n\n0\n1\n2\n");
}

Test(select, an_array_is_a_cell_of_json) {
    cr_assert_str_eq(listing_of(BYTES(PLY2 "element e 2\nproperty array:1:nat8:real32 a\nproperty array:2:nat8:int8 m\n"
                                           "end_header\n3 0.5 nan -inf 2 2 1 2 3 4\n0 2 0\n")),
                     "a,m\n\"[0.5,\"\"nan\"\",\"\"-inf\"\"]\",\"[[1,2],[3,4]]\"\n\"[]\",\"[[],[]]\"\n");
    ASSERT_FAILS(select_from(BYTES(PLY2 "element e 1\nproperty array:2:nat32:int8 m\nend_header\n4000000000 0\n"),
                             "out.csv", (plymap_selection){0}, NULL, NULL, 0),
                 PLYMAP_ERROR_LIMIT, "4,000,000,000 empty lists");
}

#define STRING_ROW "ply\nformat binary_little_endian 2.0\nelement e 1\nproperty string:nat8 s\nend_header\n"

Test(select, csv_is_always_utf8) {
    cr_assert_str_eq(listing_of(BYTES(STRING_ROW "\3\xe9t\xe9")), "s\nété\n");
}

Test(select, a_terminal_gets_no_control_characters) {
    int terminal = posix_openpt(O_RDWR | O_NOCTTY);
    cr_assert(terminal >= 0 && grantpt(terminal) == 0 && unlockpt(terminal) == 0);
    int fd = open(ptsname(terminal), O_WRONLY | O_NOCTTY);
    plymap_file *file = test_open("in", BYTES(STRING_ROW "\7\x1b[m\xc2\x9bé"), NULL);
    plymap_writer *writer;
    ASSERT_OK(plymap_writer_open_fd(fd, &WITH(.format = "csv"), &writer, &test_error));
    ASSERT_OK(plymap_writer_select(writer, plymap_element_at(file, 0), NULL, &test_error));
    ASSERT_OK(end_file(writer, plymap_writer_copy(writer, NULL, &test_error)));
    close(fd);
    char text[100] = "";
    for (size_t size = 0; size < sizeof text - 1 && read(terminal, text + size, 1) == 1;)
        size++;
    cr_assert_str_eq(text, "s\r\n\"\\x1b[m\\u009bé\"\r\n");
    plymap_close(file);
}

Test(select, rows_of_frames_that_lie_apart_follow_one_another) {
    cr_assert_str_eq(
        listing_of(BYTES("pcache\nformat binary 2.0\nelements 2 0 1\nframe_data uchar t\nproperty uchar a\n"
                         "end_header\n\7\1\2\7\7\3")),
        "a\n1\n2\n3\n");
}

Test(select, what_does_not_exist_is_refused) {
    const plymap_selection all = {0};
    ASSERT_FAILS(select_from(BYTES(IMAGE), "out.csv", all, NULL, (uint64_t[]){6}, 1), PLYMAP_ERROR_ARGUMENT,
                 "in: row 6 is out of range: element \"pixel\" has shape 2 x 3");
    ASSERT_FAILS(select_from(BYTES(IMAGE), "out.csv", all, (plymap_slice[]){{0, 3, 1}, {0, 1, 1}}, NULL, 0),
                 PLYMAP_ERROR_ARGUMENT, "pixel");
    ASSERT_FAILS(
        select_from(BYTES(IMAGE), "out.csv", (plymap_selection){0, (size_t[]){2}, .property_count = 1}, NULL, NULL, 0),
        PLYMAP_ERROR_ARGUMENT, "no property 2");
    ASSERT_FAILS(
        select_from(BYTES(IMAGE), "out.ply", (plymap_selection){.shape = &(uint64_t){7}, .rank = 1}, NULL, NULL, 0),
        PLYMAP_ERROR_ARGUMENT, "got 6 of the 7 rows");
    cr_assert_str_eq(folder_listing(), "in ");
}
