/* PLY headers, and telling formats apart. */
#include "base/arithmetic.h"
#include "support/support.h"

#define ASCII "ply\nformat ascii 1.0\n"
#define BINARY "ply\nformat binary_little_endian 1.0\n"

Test(ply, a_binary_body_starts_after_one_line_end_of_the_first_kind) {
    const char *ends[] = {"\n", "\r\n", "\r"};
    for (size_t i = 0; i < PM_LENGTH(ends); i++) {
        for (size_t first = 0; first < 2; first++) {
            const char *e = ends[i];
            const char *text =
                test_format("ply%sformat binary_big_endian 1.0%selement v 2%sproperty uchar x%send_header%s%s", e, e, e,
                            e, e, first ? "\r\n" : "\n\r");
            plymap_file *file = test_open("in.ply", test_text(text), NULL);
            cr_assert_str_eq(test_rows(file, "v"), first ? "13|10" : "10|13");
            cr_assert_str_empty(test_warnings(file));
            plymap_close(file);
        }
    }
}

Test(ply, an_untidy_header_reads) {
    plymap_file *file = test_open(
        "in.ply",
        BYTES("PLY \ncomment caf\xe9\0au lait\n\n\tFormat  ASCII 1.0\nobj_info num_cols 2\nmade by hand\nelement v 1\n"
              "property FLOAT x\nproperty bool x\nproperty float16 x_3\nproperty int64 x\nproperty list uint8 uint64 "
              "my list\n"
              "End_Header \n1 1 1 1 1 1"),
        NULL);
    cr_assert_str_eq(test_properties(file, "v"), "x:real32 x_2:nat8 x_3:real16 x_4:int64 my list:array:1:nat8:nat64");
    const plymap_info *info = plymap_describe(file);
    cr_assert_str_eq(info->comments[0], "café au lait");
    cr_assert_str_eq(info->comments[1], "made by hand");
    cr_assert_str_eq(plymap_find_meta(file, "obj_info")->value.data, "num_cols 2");
    cr_assert_null(plymap_find_meta(file, "other"));
    cr_assert_str_eq(test_warnings(file), "line 6 has no known keyword, and is kept as a comment (1 in all)\n"
                                          "line 9 repeats a property's name, so it is \"x_2\" (2 in all)\n");
    plymap_close(file);
}

Test(ply, texture_names_keep_spaces_and_resolve_this) {
    plymap_file *file = test_open(
        "my scan.ply.gz",
        test_gzip(BYTES(ASCII "comment TextureFile a b.png\ncomment TextureNormalFile n-<this>.png\nend_header\n")),
        NULL);
    cr_assert_str_eq(plymap_find_meta(file, "TextureFile")->value.data, "a b.png");
    cr_assert_str_eq(plymap_find_meta(file, "TextureNormalFile")->value.data, "n-my scan.png");
    plymap_close(file);
}

Test(ply, a_bad_file_is_refused_with_place_and_cause) {
    const struct {
        test_bytes content;
        const char *message;
    } cases[] = {
        {BYTES(ASCII "element v 1\n"), "in.ply: line 4: the file ends before end_header"},
        {BYTES("ply\nelement v 0\nend_header\n"), "no format line"},
        {BYTES(ASCII "format ascii 1.0\n"), "line 3: a second format line"},
        {BYTES("ply\nformat binary 1.0\n"), "line 2: no encoding \"binary\""},
        {BYTES("ply\nformat ascii\n"), "expected a version"},
        {BYTES(ASCII "element v -1\n"),
         "line 3: expected the element's count, a whole number from 0 up, but found \"-1\""},
        {BYTES(ASCII "element v 1 2\n"), "expected the end of the line, but found \"2\""},
        {BYTES(ASCII "element v 0\nelement v 0\n"), "a second element is named \"v\""},
        {BYTES(ASCII "property int x\n"), "before any element"},
        {BYTES(ASCII "element v 0\nproperty real x\n"), "no type \"real\""},
        {BYTES(ASCII "element v 0\nproperty int\n"), "no name"},
        {BYTES(ASCII "element v 0\nproperty int x\rproperty int y\n"), "holds a line end"},
        {BYTES(ASCII "element v 0\nproperty list float int x\n"), "must have an integer type"},
        {BYTES(BINARY "element v 1\n\0\0\1\2\n"), "line 4: binary data in the header"},
        {BYTES(BINARY "element v 1000000000000\nproperty short x\nend_header\n12345"),
         "element \"v\" ends after 2 of 1,000,000,000,000 rows (byte 92); --partial reads the whole rows"},
        {BYTES(BINARY "element f 3\nproperty list uchar uchar i\nend_header\n\1a\2ab\3ab"),
         "element \"f\" ends after 2 of 3 rows (byte 92)"},
        {BYTES(BINARY "element f 2\nproperty list char uchar i\nend_header\n\1a\xff"),
         "element \"f\", row 1, property \"i\" has a negative length (byte 88)"},
    };
    for (size_t i = 0; i < PM_LENGTH(cases); i++)
        ASSERT_FAILS(test_check("in.ply", cases[i].content, NULL), PLYMAP_ERROR_FORMAT, cases[i].message);
    ASSERT_FAILS(test_check("in.ply", BYTES("ply\nformat ascii 3.0\n"), NULL), PLYMAP_ERROR_UNSUPPORTED,
                 "no version \"3.0\"");
}

Test(ply, partial_reads_the_whole_rows_whether_mapped_or_decoded) {
    test_bytes cut = BYTES(
        BINARY "element f 3\nproperty list uchar uchar i\nelement later 1\nproperty int x\nend_header\n\1\7\2\7\7\3\7");
    const test_bytes forms[] = {cut, test_gzip(cut)};
    for (size_t i = 0; i < PM_LENGTH(forms); i++) {
        plymap_file *file = test_open("in.ply", forms[i], &(plymap_options){.partial = true});
        cr_assert_str_eq(test_rows(file, "f"), "[7]|[7 7]");
        cr_assert_eq(plymap_row_count(test_element(file, "later")), 0);
        ASSERT_HAS(test_warnings(file), "ends after 2 of 3 rows");
        cr_assert_null(plymap_warning_at(file, 1));
        plymap_close(file);
    }
}

Test(ply, check_warns_of_surplus_and_of_vertices_that_do_not_exist) {
    plymap_file *file = test_open(
        "in.ply",
        BYTES(BINARY "element vertex 2\nelement face 2\nproperty list uchar char vertex_index\n"
                     "element tristrips 1\nproperty list uchar char vertex_indices\nend_header\n\1\1\1\2\1\377xyz"),
        NULL);
    ASSERT_OK(plymap_check(file, &test_error));
    cr_assert_str_eq(test_warnings(file), "3 bytes after the last row are ignored (byte 183)\n"
                                          "element \"face\", row 0 has fewer than three corners (2 in all)\n"
                                          "element \"face\", row 1, property \"vertex_index\" has an index out of "
                                          "range: \"vertex\" has 2 rows (1 in all)\n");
    plymap_close(file);
}

Test(detect, content_wins_over_the_name_and_an_option_over_both) {
    plymap_file *file = test_open("in.csv", BYTES(ASCII "end_header\n"), NULL);
    cr_assert_str_eq(plymap_describe(file)->format, "ply");
    plymap_close(file);
    ASSERT_FAILS(test_check("in.ply", BYTES(ASCII "end_header\n"), &(plymap_options){.format = "pcache"}),
                 PLYMAP_ERROR_FORMAT, "expected \"pcache\"");
    ASSERT_FAILS(test_check("in.ply", BYTES(ASCII), &(plymap_options){.format = "obj"}), PLYMAP_ERROR_ARGUMENT,
                 "no format \"obj\"");
}

Test(detect, strangers_are_refused_as_such) {
    const char *cases[][2] = {{"", "it is empty"},
                              {"ASTM-E57\1", "an E57"},
                              {"PK\3\4", "a zip"},
                              {"version https://git-lfs.github.com/spec/v1\nsize 3\n", "git lfs pull"},
                              {"\1\2\3\4", "it starts with \"\\x01\\x02"}};
    for (size_t i = 0; i < PM_LENGTH(cases); i++)
        ASSERT_FAILS(test_check("in.ply", test_text(cases[i][0]), NULL), PLYMAP_ERROR_UNSUPPORTED, cases[i][1]);
}
