/* Tests how text bodies are read where they are unusual or damaged. */
#include "support/support.h"

#define XYZ(rows) "element v " #rows "\nproperty real32 x\nproperty real32 y\nproperty nat8 z\n"
#define LISTS(rows) "element v " #rows "\nproperty array:1:int8:int32 list\n"
#define STRINGS(rows) "element v " #rows "\nproperty string:nat32 text\nproperty nat8 n\n"

static const plymap_options partial = {.struct_size = sizeof partial, .partial = true};

/* The body of XYZ starts on line 8, that of LISTS on line 6, and that of STRINGS on line 7. */
static test_bytes ply2(const char *elements, const char *body) {
    return test_text(test_format("ply\nformat ascii 2.0\n%send_header\n%s", elements, body));
}

static void assert_reads(test_bytes content, const plymap_options *options, const char *rows, const char *warnings) {
    plymap_file *file = test_open("body.ply2", content, options);
    cr_expect_str_eq(test_rows(file, "v"), rows, "%s gives %s", (const char *)content.data, test_rows(file, "v"));
    if (warnings[0])
        ASSERT_HAS(test_warnings(file), warnings);
    else
        cr_expect_str_empty(test_warnings(file), "%s", test_warnings(file));
    plymap_close(file);
}

#define ASSERT_REFUSED(content, options, part)                                                                         \
    ASSERT_FAILS(test_check("body.ply2", content, options), PLYMAP_ERROR_FORMAT, part)

Test(rulings, white_space_has_no_meaning_where_the_stream_fits) {
    static const char *const bodies[] = {
        "1 2 3\n4 5 6\n",     "1 2 3 4 5 6",      "1\n2\n3 4\n5\n6\n",         "\n\n 1\t2  3 \n \n4 5 6\n\n",
        "1 2 3\r\n4 5 6\r\n", "1 2 3\r4\v5\f6\r", "\357\273\2771 2 3\n4 5 6\n"};
    for (size_t i = 0; i < sizeof bodies / sizeof *bodies; i++)
        assert_reads(ply2(XYZ(2), bodies[i]), NULL, "1 2 3|4 5 6", "");
}

Test(rulings, lengths_and_integers_have_any_spelling) {
    assert_reads(ply2(LISTS(3), "2.0 +1 3e2\n0x1 -0\n+0\n"), NULL, "[1 300]|[0]|[]", "");
}

Test(rulings, decimal_commas_and_overflow_warn_with_their_first_place_and_count) {
    test_bytes content = ply2(XYZ(3), "1 2 3\n4 5,5 6,0\n-1e39 0,25 9\n");
    const char *rows = "1 2 3|4 5.5 6|-inf 0.25 9";
    assert_reads(content, NULL, rows,
                 "line 9: element \"v\", row 1, property \"y\": a comma is read as a decimal point, in 3 values");
    assert_reads(content, NULL, rows, "line 10: element \"v\", row 2, property \"x\": overflow");
}

Test(rulings, a_bad_value_is_refused_with_its_line_element_row_and_property) {
    ASSERT_REFUSED(ply2(XYZ(2), "1 2 3\r\n\r4 five 6\n"), NULL,
                   "line 10: element \"v\", row 1, property \"y\": \"five\" is not a number");
    ASSERT_REFUSED(ply2(XYZ(2), "1 2 3.5\n4 5 6\n"), NULL, "row 0, property \"z\": \"3.5\" has a fraction, which nat8");
    ASSERT_REFUSED(ply2(XYZ(2), "1 2 3\n4 5 256\n"), NULL, "\"256\" is out of range for nat8");
    ASSERT_REFUSED(ply2(XYZ(2), "1 2 -1\n4 5 6\n"), NULL, "\"-1\" is out of range for nat8");
    ASSERT_REFUSED(ply2(LISTS(2), "1 7\n2 1 2147483648\n"), NULL, "line 7: element \"v\", row 1, property \"list\"");
    ASSERT_REFUSED(ply2(LISTS(2), "1 7\n-1 7\n"), NULL, "row 1, property \"list\": \"-1\" is no length");
    ASSERT_REFUSED(ply2(LISTS(2), "1 7\n128 7\n"), NULL, "\"128\" is out of range for int8");
}

Test(rulings, the_first_of_several_faults_is_named) {
    ASSERT_REFUSED(ply2(XYZ(2), "1 a 3\n4 5 b\n"), NULL, "\"a\"");
    ASSERT_REFUSED(ply2(LISTS(2), "1 a\nb 1\n"), NULL, "\"a\"");
}

Test(rulings, values_after_the_last_row_are_a_warning) {
    assert_reads(ply2(XYZ(1), "1 2 3\n\n4 5 6\nend"), NULL, "1 2 3", "line 10: 4 surplus values after the last row");
    assert_reads(ply2(XYZ(2), "1 2\n3 4 5 6 7\n"), NULL, "1 2 3|4 5 6", "line 9: 1 surplus value after");
    assert_reads(ply2(XYZ(3), "1 2 3 4 5 6\n7 8 9 0 1 2\n"), NULL, "1 2 3|4 5 6|7 8 9", "3 surplus values");
    assert_reads(ply2(XYZ(0), test_format("%0200000d 1\n", 0)), NULL, "", "line 8: 2 surplus values");
}

Test(rulings, a_body_with_spare_columns_is_read_by_lines) {
    assert_reads(ply2(XYZ(3), "1 2 3\n4 5 6 0.5 x\n\n7 8 9 0.5"), NULL, "1 2 3|4 5 6|7 8 9",
                 "line 9: surplus values after the row are ignored, on 2 lines");
    /* As a stream, the first is short and the second has a bad length. */
    assert_reads(ply2(LISTS(2), "1 7 99\n1 8 99\n"), NULL, "[7]|[8]", "each line is read as one row");
    assert_reads(ply2(LISTS(2), "1 7 255\r1 8 255\r1 9\r"), NULL, "[7]|[8]", "line 8: 2 surplus values after the last");
}

Test(rulings, spare_columns_and_damage_are_never_read_as_a_shifted_stream) {
    test_bytes cut = ply2(XYZ(4), "1 2 3 0\n4 5 6 0\n7 8 9 0\n1\t2");
    ASSERT_REFUSED(cut, NULL, "ends after 3 of 4 rows");
    assert_reads(cut, &partial, "1 2 3|4 5 6|7 8 9", "each line is read as one row");
    ASSERT_REFUSED(ply2(XYZ(4), "1 2 3 0\n4 5 6 0\n7 8\n1 2 3 0\n"), NULL,
                   "line 10: element \"v\", row 2, property \"z\": the line ends before its row does");
    ASSERT_REFUSED(ply2(XYZ(3), "1 2 3 .5\n4 5 6.0 .5\n7 x 9 .5\n"), NULL, "row 2, property \"y\": \"x\"");
}

Test(rulings, a_line_that_lacks_a_value_is_pointed_out) {
    test_bytes content = ply2(XYZ(4), "1 2 3\n4 5\n7 8 9\n1 2 3\n");
    ASSERT_REFUSED(content, NULL, "line 9 holds less than a row");
    assert_reads(content, &partial, "1 2 3", "line 9 holds less than a row");
}

Test(rulings, lines_that_make_up_for_each_other_get_a_warning) {
    static const char *const bodies[] = {"1 2 3\n4 5\n6 7 8\n9 1 2 3\n", "1 2 3\r4 5\r6 7 8\r9 1 2 3",
                                         " 1 2 3 \r\n 4 5 \r\n\r\n 6 7 8\r\n9 1 2 3\r\n"};
    for (size_t i = 0; i < sizeof bodies / sizeof *bodies; i++) {
        assert_reads(ply2(XYZ(4), bodies[i]), NULL, "1 2 3|4 5 6|7 8 9|1 2 3", "line 9 holds less than a row");
        assert_reads(ply2(XYZ(4), bodies[i]), &partial, "1 2 3", "--partial reads only the rows before it");
    }
    assert_reads(ply2(LISTS(5), "1 7\n1 8 1\n9\n0\n0\n"), NULL, "[7]|[8]|[9]|[]|[]", "line 7 holds more than a row");
}

Test(rulings, an_element_that_is_not_written_by_lines_is_no_mistake) {
    const char *elements = "element a 5\nproperty nat8 a\n" XYZ(2);
    assert_reads(ply2(elements, "1\n2\n3\n4\n5\n1 2 3 4 5 6\n"), &partial, "1 2 3|4 5 6", "");
    assert_reads(ply2(elements, "1\n2\n3\n4\n5\n1 2\n3\n4 5\n6\n"), &partial, "1 2 3|4 5 6", "");
}

Test(rulings, a_line_is_checked_wherever_the_chunks_are_cut) {
    enum { ROWS = 60 };
    for (int odd = 0; odd + 1 < ROWS; odd++) {
        const char *body = "";
        for (int row = 0; row < ROWS; row++)
            body = test_format("%s%s", body, row == odd ? "2 7\n" : row == odd + 1 ? "7 2 7 7\n" : "2 7 7\n");
        plymap_file *file = test_open("body.ply2", ply2(LISTS(60), body), NULL);
        ASSERT_HAS(test_warnings(file), test_format("line %d holds less", 6 + odd));
        plymap_close(file);
    }
}

Test(rulings, a_line_end_within_a_string_is_not_that_of_a_row) {
    const char *elements = "element s 3\nproperty string:nat8 text\n" XYZ(3);
    const char *strings = "3 a\nb\n2 c\n\n0\n";
    const char *rows = "1 2 3|4 5 6|7 8 9";
    assert_reads(ply2(elements, test_format("%s1 2 3\n4 5 6\n7 8 9\n", strings)), NULL, rows, "");
    assert_reads(ply2(elements, test_format("%s1 2 3\n4 5\n6 7 8 9\n", strings)), NULL, rows, "line 16 holds less");
}

Test(rulings, an_error_far_from_an_odd_line_names_both) {
    ASSERT_REFUSED(ply2(XYZ(4), "1 2 3\n4 5\n.5 8 9\n1 2 3\n"), NULL,
                   "line 9 holds less than a row, unlike other lines (element \"v\", row 1): line 10: element");
}

Test(rulings, a_bad_length_is_called_one_and_has_its_byte) {
    ASSERT_REFUSED(ply2(LISTS(2), "1 7\n1.5 7\n"), NULL,
                   "the list's length \"1.5\" has a fraction, which int8 cannot hold (byte 81)");
    ASSERT_REFUSED(ply2(STRINGS(1), "ab 1\n"), NULL, "the string's length \"ab\" is not a number");
}

Test(rulings, only_a_final_nul_or_end_of_file_byte_is_ignored) {
    assert_reads(ply2("element v 1\nproperty string:nat8 a\n", "2 ab\x1a"), NULL, "\"ab\"", "");
    assert_reads(ply2("element v 1\nproperty string:nat8 a\n", "2 a\x1a"), NULL, "\"a\x1a\"", "");
    assert_reads(ply2(XYZ(3), "1 2 3\n4 5 6\x1a"), &partial, "1 2 3", "ends after 1 of 3 rows");
    ASSERT_REFUSED(ply2(XYZ(2), "1 2 3\x1a\n4 5 6\n"), NULL, "is not a number");
}

Test(rulings, partial_fills_no_count_where_faces_pass_for_vertices) {
    const char *elements = XYZ(0) "property nat8 w\nelement face 0\nproperty array:1:nat8:nat8 vertex_indices\n";
    assert_reads(ply2(elements, "1 2 3 4\n3 0 0 0\n"), &partial, "", "8 surplus values");
    assert_reads(ply2(elements, "1 2 3 4\n5 6 7 8\n9 1 2 3"), &partial, "1 2 3 4|5 6 7 8", "has a count of 0");
}

Test(rulings, a_short_body_is_refused_or_gives_its_whole_rows) {
    test_bytes content = ply2(XYZ(3) "element w 1\nproperty nat8 a\n", "1 2 3\n4 5 6\n7 8\n");
    ASSERT_REFUSED(content, NULL, "element \"v\" ends after 2 of 3 rows (line 12)");
    assert_reads(content, &partial, "1 2 3|4 5 6", "ends after 2 of 3 rows");
    assert_reads(ply2(XYZ(3), "1 2 3 4 5 6 7\n"), &partial, "1 2 3|4 5 6", "ends after 2 of 3 rows");
    assert_reads(ply2("element v 2 2\nproperty nat8 a\n", "1 2\n3\n"), &partial, "1|2", "ends after 3 of 4 rows");
}

Test(rulings, a_last_token_that_may_be_cut_is_not_taken) {
    assert_reads(ply2(XYZ(3), "1 2 3\n4 5 6"), &partial, "1 2 3", "ends after 1 of 3 rows");
    assert_reads(ply2(XYZ(3), "1 2 3\n4 5 6 "), &partial, "1 2 3|4 5 6", "ends after 2 of 3 rows");
    assert_reads(ply2(LISTS(2), "1 7\n1 -"), &partial, "[7]", "ends after 1 of 2 rows");
    assert_reads(ply2(LISTS(2), "1 7\n-"), &partial, "[7]", "ends after 1 of 2 rows");
    assert_reads(ply2(XYZ(2), "1 2 3\n4 5 6"), &partial, "1 2 3|4 5 6", "");
    ASSERT_REFUSED(ply2(XYZ(3), "1 2 3\n4 5e"), NULL, "ends after 1 of 3 rows (line 9)");
}

Test(rulings, a_body_cut_at_any_length_gives_a_start_of_its_rows) {
    const char *body = "-1.5e1 2 30 11 2 -10 200 3 a\nb\n4.25 -6 255 22 0 0 \n1e3 7 10 33 1 77 5 ends\n\n";
    const char *elements = XYZ(3) "property nat8 w\nproperty array:1:nat8:int16 list\nproperty string:nat8 text\n";
    const char *rows = "-15 2 30 11 [-10 200] \"a\nb\"|4.25 -6 255 22 [] \"\"|1000 7 10 33 [77] \"ends\n\"|";
    for (int length = 0; length <= (int)strlen(body); length++) {
        test_bytes content = ply2(elements, test_format("%.*s", length, body));
        plymap_file *file = test_open("body.ply2", content, &partial);
        const char *found = test_rows(file, "v");
        size_t size = strlen(found);
        cr_assert(strncmp(found, rows, size) == 0 && (size == 0 || rows[size] == '|'), "%s", found);
        cr_assert_eq(size + 1 == strlen(rows), length + 1 >= (int)strlen(body));
        plymap_close(file);
    }
}

Test(rulings, strings_hold_any_bytes) {
    assert_reads(ply2(STRINGS(4), "5  a\n\r  1\n0 2\n0  3\n3 1,5\n4"), NULL, "\" a\n\r \" 1|\"\" 2|\"\" 3|\"1,5\" 4",
                 "");
    const char *word = test_format("%0700000d", 7);
    assert_reads(ply2(STRINGS(1), test_format("700000 %s 1\n", word)), NULL, test_format("\"%s\" 1", word), "");
}

Test(rulings, a_string_with_a_wrong_length_or_start_is_refused) {
    ASSERT_REFUSED(ply2(STRINGS(2), "3 a\nb 1\n2 ab1 2\n"), NULL,
                   "line 9: element \"v\", row 1, property \"text\": no white space follows the string");
    ASSERT_REFUSED(ply2(STRINGS(1), "2\nab 1\n"), NULL, "expected one space between the length \"2\" and its string");
    ASSERT_REFUSED(ply2(STRINGS(1), "4000000000 ab 1\n"), NULL, "ends after 0 of 1 rows");
}

Test(rulings, a_word_too_long_for_a_number_is_refused) {
    ASSERT_REFUSED(ply2(XYZ(1), test_format("1 %0700000d 3\n", 2)), NULL, "property \"y\": \"00000");
}

Test(rulings, huge_shapes_cost_nothing) {
    const char *arrays = "element v 1\nproperty array:3:nat128:nat8 a\n";
    assert_reads(ply2(arrays, "1000000000 1000000000 0\n"), NULL, "[]", "");
    ASSERT_REFUSED(ply2(arrays, "4294967296 4294967296 1\n"), NULL, "ends after 0 of 1 rows");
    ASSERT_REFUSED(ply2(arrays, "18446744073709551617 1 1 7\n"), NULL, "is no length");
    assert_reads(ply2("element a 9000000000000000000\n" XYZ(1) "element b 5000000000\n", "1 2 3\n"), NULL, "1 2 3", "");
}
