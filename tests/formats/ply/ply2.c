/* ply2's header, byte order and sub-specifications. */
#include "base/arithmetic.h"
#include "support/support.h"

#include <plymap/write.h>

#define ASCII "ply\nformat ascii 2.0\n"
#define BINARY "ply\nformat binary_big_endian 2.0\n"

static const char *warnings_of(test_bytes content, const plymap_options *options) {
    plymap_file *file = test_open("in.ply2", content, options);
    ASSERT_OK(plymap_check(file, &test_error));
    const char *warnings = test_warnings(file);
    plymap_close(file);
    return warnings;
}

Test(ply2, only_integers_follow_the_byte_order) {
    plymap_file *file = test_open("in.ply2",
                                  BYTES(BINARY "element e 1 1 # one\nproperty nat16 n # first\nproperty "
                                               "array:1:nat16:real32 r\nend_header\n\1\2\0\1\0\0\xc0\x3f"),
                                  NULL);
    cr_assert_str_eq(test_rows(file, "e"), "258 [1.5]");
    plymap_close(file);
}

Test(ply2, meta_spans_lines_and_counts_bytes_or_characters) {
    test_bytes content =
        BYTES(ASCII "meta string:nat8 a 15  two\nend_header\nmeta string:nat8 b 3 é€x\nmeta string:nat8 c 2 é\n"
                    "meta string:nat8 d 0\nmeta array:2:int8:int16 e 2 2\n1 2\n3 -4\nmeta real32 f 1,5\nend_header\n");
    const test_bytes forms[] = {content, test_bzip2(content)};
    for (size_t i = 0; i < PM_LENGTH(forms); i++) {
        plymap_file *file = test_open("in.ply2", forms[i], NULL);
        const char *texts[] = {" two\nend_header", "é€x", "é", ""};
        for (size_t k = 0; k < PM_LENGTH(texts); k++)
            cr_assert_str_eq(plymap_meta_at(file, k)->value.data, texts[k]);
        const plymap_value *grid = &plymap_find_meta(file, "e")->value;
        cr_assert(grid->rank == 2 && grid->shape[1] == 2 && plymap_value_real(grid, 3) == -4);
        cr_assert_eq(plymap_value_real(&plymap_find_meta(file, "f")->value, 0), 1.5);
        cr_assert_str_eq(test_warnings(file), "line 11: \"1,5\" is read with a decimal comma\n");
        plymap_close(file);
    }
}

Test(ply2, a_bad_header_is_refused_with_its_cause) {
    const char *cases[][2] = {
        {"type a\ntype b", "line 4: a second type line"},
        {"compress gzip\ncompress gzip", "a second compress line"},
        {"compress lz4", "expected gzip or bzip2"},
        {"length 0\nlength 0", "a second length line"},
        {"length 1", "the body has 0 bytes, but the length line says 1"},
        {"obj_info x", "no keyword \"obj_info\""},
        {"property nat8 x", "before any element"},
        {"element e", "expected the element's count"},
        {"element e 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1", "1 to 16 dimensions"},
        {"element e 4294967296 0 4294967296", "2^63 rows"},
        {"element e 0\nproperty nat8 x\nproperty nat8 x", "a second property named \"x\""},
        {"element e 0\nproperty float x", "bad encoding \"float\""},
        {"element e 0\nproperty array:17:nat8:nat8 x", "1 to 16 dimensions"},
        {"element e 0\nproperty array:1:nat8:string:nat8 x", "items must be scalars"},
        {"element e 0\nproperty string:real32 x", "a length must be an int or a nat"},
        {"meta nat8 k 256", "expected a value of type nat8"},
        {"meta string:int8 k -1 a", "negative"},
        {"meta string:nat8 k 2 abc", "no line ends after the string's 2 bytes"},
        {"meta string:nat8 k 200 abc", "no line ends after"},
        {"meta string:nat8 k 1\ta", "one space"},
        {"meta array:2:nat64:nat8 k 1000000000000 0", "cannot fit in the header"},
    };
    for (size_t i = 0; i < PM_LENGTH(cases); i++) {
        cr_assert_neq(test_check("in.ply2", test_text(test_format(ASCII "%s\nend_header\n", cases[i][0])), NULL),
                      PLYMAP_OK, "%zu", i);
        ASSERT_HAS(test_error.message, cases[i][1]);
    }
}

Test(ply2, doubtful_files_read_with_a_warning) {
    ASSERT_HAS(warnings_of(BYTES("ply\r\nformat ascii 2.0\r\nend_header\r\n"), NULL), "ply2 forbids");
    ASSERT_HAS(warnings_of(BYTES(BINARY "length 0\nend_header\nx"), NULL), "the length line says 0");
    ASSERT_HAS(warnings_of(BYTES(BINARY "end_header\nx"), NULL), "no elements");
    ASSERT_HAS(warnings_of(BYTES(BINARY "element e 1\nproperty string:nat8 s\nend_header\n\1\xff"), NULL),
               "row 0, property \"s\" is not valid UTF-8");
}

Test(ply2, partial_keeps_whole_lines_of_an_image) {
    plymap_file *file =
        test_open("in.ply2", BYTES(BINARY "length 6\nelement e 3 2\nproperty nat8 v\nend_header\n\1\2\3\4\5"),
                  &(plymap_options){.partial = true});
    cr_assert_eq(plymap_element_shape(test_element(file, "e"))[0], 2);
    cr_assert_str_eq(test_rows(file, "e"), "1|2|3|4");
    plymap_close(file);
}

Test(ply2, a_partial_image_converts_without_the_rows_that_were_dropped) {
    const test_bytes cut[] = {BYTES(BINARY "element e 2 2\nproperty nat8 v\nend_header\n\1\2\3"),
                              BYTES(BINARY "element e 2 2\nproperty string:nat8 v\nend_header\n\1a\2bc\1d")};
    for (size_t i = 0; i < PM_LENGTH(cut); i++) {
        plymap_file *file = test_open("in.ply2", cut[i], &(plymap_options){.partial = true});
        plymap_writer *writer;
        plymap_write_options same_order = {.encoding = "binary_big_endian"};
        ASSERT_OK(plymap_writer_open(test_path("out.ply2"), &same_order, &writer, &test_error));
        ASSERT_OK(plymap_writer_convert(writer, file, &test_error));
        ASSERT_OK(plymap_writer_finish(writer, &test_error));
        plymap_writer_close(writer);
        plymap_file *written = test_open("again.ply2", test_read(test_path("out.ply2")), NULL);
        cr_assert_str_eq(test_rows(written, "e"), i ? "\"a\"|\"bc\"" : "1|2");
        cr_assert_str_empty(test_warnings(written));
        plymap_close(written);
        plymap_close(file);
    }
}

Test(ply2, check_knows_the_six_types) {
    const char *cases[][3] = {
        {"mesh.rigged\nelement vertex 0\nproperty real32 x", "",
         "type mesh needs the scalar property \"y\" in element \"vertex\""},
        {"mesh\nelement vertex 1\nelement face 1\nproperty array:1:nat8:nat8 vertex_indices", "2 0 1",
         "out of range: \"vertex\" has 1 rows"},
        {"image\nelement pixel 0", "", "needs 2 dimensions in element \"pixel\", not 1"},
        {"image.rgb\nelement pixel 0 0", "", "\"blue\""},
        {"text\nelement text 0\nproperty nat8 text", "", "the string property \"text\""},
        {"other corpus", "", "type corpus needs an element \"document\""},
        {"colour_map.rgb\nelement sample 0", "", "\"out.b\""},
        {"line_graph\nelement edge 0\nelement split 1\nproperty nat8 edge", "0", "out of range: \"edge\" has 0 rows"},
    };
    for (size_t i = 0; i < PM_LENGTH(cases); i++)
        ASSERT_HAS(warnings_of(test_text(test_format(ASCII "type %s\nend_header\n%s", cases[i][0], cases[i][1])), NULL),
                   cases[i][2]);
    cr_assert_str_empty(warnings_of(
        BYTES(ASCII "type meshwork text\nelement text 1\nproperty string:nat8 text\nend_header\n2 é"), NULL));
}

Test(ply2, x87_numbers_are_noticed_and_read_on_request) {
#define X87_MINUS_ONE_AND_A_HALF                                                                                       \
    "\0\0\0\0\0\0\0\xc0\xff\xbf"                                                                                       \
    "\1\2\3\4\0\0"
    test_bytes content = BYTES(BINARY "element e 1\nproperty real128 r\nproperty array:1:nat16:real128 a\nproperty "
                                      "nat16 n\nend_header\n" X87_MINUS_ONE_AND_A_HALF
                                      "\0\2" X87_MINUS_ONE_AND_A_HALF X87_MINUS_ONE_AND_A_HALF "\0\7");
    ASSERT_HAS(warnings_of(content, NULL), "--real128-x87");
    plymap_options x87 = {.real128_x87 = true};
    plymap_file *file = test_open("in.ply2", content, &x87);
    cr_assert_str_eq(test_rows(file, "e"), "-1.5 [-1.5 -1.5] 7");
    cr_assert_str_empty(test_warnings(file));
    plymap_close(file);
    content.size -= 9;
    ASSERT_FAILS(test_check("in.ply2", content, &x87), PLYMAP_ERROR_FORMAT, "ends after 0 of 1 rows");
    cr_assert_str_empty(warnings_of(
        BYTES(BINARY "element e 1\nproperty real128 r\nend_header\n\0\0\0\0\0\0\0\xc0\xff\xbf\0\0\0\0\xff\x3f"), NULL));
}
