/* pCache's frames and metadata. */
#include "base/arithmetic.h"
#include "support/support.h"

#define FRAMES                                                                                                         \
    "elements 2 0 3\nglobal float fps 24\nglobal string title two words\nproperty uchar x\nframe_data uchar "          \
    "t\nend_header\n"
#define BINARY "pcache\ncomment first\nformat binary 2.0\n" FRAMES "\7\1\2\10\11\3\4\5"

Test(pcache, frames_read_alike_in_both_encodings) {
    const test_bytes forms[] = {BYTES(BINARY), test_gzip(BYTES(BINARY)),
                                BYTES("pcache\nformat ascii 2.0\n" FRAMES "7\n1\n2\n8\n9 3 4 5\n")};
    for (size_t i = 0; i < PM_LENGTH(forms); i++) {
        plymap_file *file = test_open("in", forms[i], NULL);
        cr_assert_str_eq(test_rows(file, "point"), "1|2|3|4|5");
        cr_assert_str_eq(test_rows(file, "frame"), "7|8|9");
        cr_assert_str_eq(plymap_find_meta(file, "title")->value.data, "two words");
        cr_assert_eq(plymap_value_real(&plymap_find_meta(file, "fps")->value, 0), 24);
        const plymap_element *points = test_element(file, "point");
        uint8_t x[5];
        plymap_column column = {.data = x, .size = sizeof x};
        ASSERT_OK(plymap_read(points, &(plymap_slice){4, -1, -1}, &column, 1, &test_error));
        cr_assert_arr_eq(x, "\5\4\3\2\1", 5);
        ASSERT_OK(plymap_read(points, &(plymap_slice){0, 5, 2}, &column, 1, &test_error));
        cr_assert_arr_eq(x, "\1\3\5", 3);
        plymap_close(file);
    }
}

Test(pcache, one_frame_is_a_view_and_two_are_not) {
    plymap_file *file = test_open("in", BYTES(BINARY), NULL);
    const plymap_element *points = test_element(file, "point");
    plymap_slice rows;
    plymap_view view;
    ASSERT_OK(plymap_frame_rows(points, 2, &rows, &test_error));
    ASSERT_OK(plymap_get_view(points, &rows, 0, &view, &test_error));
    cr_assert(view.shape[0] == 3 && memcmp(view.data, "\3\4\5", 3) == 0);
    ASSERT_FAILS(plymap_get_view(points, &(plymap_slice){2, 0, -1}, 0, &view, &test_error), PLYMAP_ERROR_NO_VIEW,
                 "across frames");
    ASSERT_FAILS(plymap_frame_rows(points, 3, &rows, &test_error), PLYMAP_ERROR_ARGUMENT, "has 3 frames");
    ASSERT_OK(plymap_frame_rows(test_element(file, "frame"), 1, &rows, &test_error));
    cr_assert(rows.start == 1 && rows.stop == 2);
    plymap_close(file);
}

Test(pcache, a_cut_keeps_the_rows_and_frames_before_it) {
    const char *kept[][2] = {{"", ""},       {"7", ""},        {"7", "1"},         {"7", "1|2"},
                             {"7|8", "1|2"}, {"7|8|9", "1|2"}, {"7|8|9", "1|2|3"}, {"7|8|9", "1|2|3|4"}};
    for (size_t i = 0; i < PM_LENGTH(kept); i++) {
        test_bytes cut = {BINARY, strlen(BINARY) - PM_LENGTH(kept) + i};
        ASSERT_FAILS(test_check("in", cut, NULL), PLYMAP_ERROR_FORMAT, "--partial");
        plymap_file *file = test_open("in", cut, &(plymap_options){.partial = true});
        cr_assert_str_eq(test_rows(file, "frame"), kept[i][0]);
        cr_assert_str_eq(test_rows(file, "point"), kept[i][1]);
        cr_assert_eq(plymap_describe(file)->frame_count, plymap_row_count(test_element(file, "frame")));
        plymap_close(file);
    }
}

Test(pcache, a_bad_header_is_refused_with_its_cause) {
    const char *cases[][2] = {{"", "no elements line"},
                              {"elements 1\nelements 1", "a second elements line"},
                              {"elements 1 x", "a frame's count"},
                              {"global int n 1.5", "type int32"},
                              {"elements 9223372036854775807 1", "2^63"}};
    for (size_t i = 0; i < PM_LENGTH(cases); i++) {
        cr_assert_neq(
            test_check("in", test_text(test_format("pcache\nformat ascii 1.0\n%s\nend_header\n", cases[i][0])), NULL),
            PLYMAP_OK);
        ASSERT_HAS(test_error.message, cases[i][1]);
    }
}
