/* Character sets. */
#include "text/charset.h"
#include "cases.h"

Test(charset, takes_invalid_utf8_as_windows_1252) {
    const char *text = "€‚ƒ„…†‡ˆ‰Š‹ŒŽ‘’“”•–—˜™š›œžŸ¡é ÿ";
    test_bytes legacy = encoded(text, "WINDOWS-1252");
    pm_buffer out = {0};
    ASSERT_OK(pm_charset_append(&out, (pm_span){legacy.data, legacy.size}, &test_error));
    ASSERT_OK(pm_charset_append(&out, pm_span_of(text), &test_error));
    ASSERT_OK(pm_charset_append(&out, (pm_span){"\x81", 2}, &test_error));
    cr_assert_str_eq((char *)out.data, test_format("%s%s\xC2\x81", text, text));
    pm_buffer_free(&out);
}

Test(charset, reads_the_set_that_the_option_names) {
    const char *const names[] = {"SHIFT_JIS", "UTF-32BE", "ISO-2022-JP", "UTF-8"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        plymap_file *file = test_open(test_format("%zu.csv", i), encoded("n,名前\n1,表\n", names[i]),
                                      &(plymap_options){.charset = names[i]});
        cr_expect_str_eq(test_rows(file, "point"), "1 \"表\"", "%s", names[i]);
        plymap_close(file);
    }
}

Test(charset, keeps_characters_whole_across_blocks_and_passes) {
    const char *text = test_format("\xEF\xBB\xBFn,t\n%s0.5,é\n", repeated("1,𝄞𝄞𝄞𝄞𝄞€\n", 4000));
    plymap_file *file = test_open("a.csv", encoded(text, "UTF-16LE"), NULL);
    cr_assert(strcmp(test_rows(file, "point"), test_format("%s0.5 \"é\"", repeated("1 \"𝄞𝄞𝄞𝄞𝄞€\"|", 4000))) == 0);
    plymap_close(file);
}

Test(charset, refuses_text_that_is_not_in_its_set) {
    test_bytes start = encoded("\xEF\xBB\xBFn,t\n1,", "UTF-16LE");
    ASSERT_FAILS(test_check("a.csv", test_join(start, BYTES("\0\xDC\n\0")), NULL), PLYMAP_ERROR_FORMAT,
                 "byte 14: this is not UTF-16LE");
    ASSERT_FAILS(test_check("b.csv", test_join(start, BYTES("a")), NULL), PLYMAP_ERROR_FORMAT,
                 "ends within a character");
    REFUSES("c.csv", {"n,t\n1,\xE9 \n", "this is not UTF-8; --charset", {.charset = "UTF-8"}},
            {"n,t\n1,a\n", "\"klingon\" is unknown", {.charset = "klingon"}, PLYMAP_ERROR_ARGUMENT},
            {"n,t\n1,a\n", "is unknown", {.charset = "UTF-8//IGNORE"}, PLYMAP_ERROR_ARGUMENT});
}

Test(charset, never_transcodes_a_binary_body) {
    test_bytes header = BYTES("ply\nformat binary_little_endian 1.0\nelement vertex 2\nproperty uchar a\nend_header\n");
    plymap_options options = {.charset = "LATIN1"};
    plymap_file *file = test_open("a.ply", test_join(header, BYTES("\xE9\0")), &options);
    cr_assert_str_eq(test_rows(file, "vertex"), "233|0");
    plymap_close(file);
    ASSERT_FAILS(test_check("b.ply", test_join(header, BYTES("\xE9\x80")), &options), PLYMAP_ERROR_FORMAT,
                 "a binary body");
}

Test(charset, warns_of_text_that_is_hardly_windows_1252) {
    READS("a.csv", {"n,t\n1,\xD0\xE0\xED\xE8\n", NULL, "1 \"Ðàíè\"", "does not look like it; --charset"},
          {"n,t\n1,\xEB \xC3\xA9\n", NULL, "1 \"ë Ã©\"", "--charset"},
          {"n,t\n1,gr\xF6\xDF"
           "e\n",
           NULL, "1 \"größe\""});
}
