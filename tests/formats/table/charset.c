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

#define BINARY_PLY "ply\nformat binary_little_endian 1.0\nelement vertex 2\nproperty uchar a\nend_header\n"

Test(charset, never_transcodes_a_binary_body) {
    const char *const names[] = {"LATIN1", "UTF-8", "SHIFT_JIS", "UTF-16", "UTF-32BE"};
    test_bytes packed = BYTES("ply\nformat ascii 2.0\ncompress gzip\nelement vertex 2\nproperty nat8 a\nend_header\n");
    const struct {
        test_bytes content;
        const char *rows;
    } files[] = {{BYTES(BINARY_PLY "\xE9\0"), "233|0"},
                 {BYTES(BINARY_PLY "\xE9\x80"), "233|128"},
                 {test_gzip(BYTES(BINARY_PLY "\xE9\x80")), "233|128"},
                 {test_join(packed, test_gzip(BYTES("1\n2\n"))), "1|2"}};
    for (size_t i = 0; i < 5 * 4; i++) {
        plymap_file *file = test_open("a.ply", files[i % 4].content, &(plymap_options){.charset = names[i / 4]});
        cr_expect_str_eq(test_rows(file, "vertex"), files[i % 4].rows, "file %zu in %s", i % 4, names[i / 4]);
        plymap_close(file);
    }
    ASSERT_FAILS(test_check("b.ply", encoded(BINARY_PLY "ab", "UTF-16"), NULL), PLYMAP_ERROR_FORMAT,
                 "a binary body cannot be");
}

Test(charset, the_header_of_a_binary_file_is_read_in_the_named_set) {
    test_bytes header = encoded(replaced(BINARY_PLY, "uchar a", "uchar высота"), "KOI8-R");
    plymap_file *file = test_open("a.ply", test_join(header, BYTES("\1\0")), &(plymap_options){.charset = "KOI8-R"});
    cr_assert_str_eq(test_properties(file, "vertex"), "высота:nat8");
    plymap_close(file);
    header = encoded("ply\nformat binary_little_endian 2.0\nmeta string:nat8 имя 3 дом\nend_header\n", "KOI8-R");
    file = test_open("a.ply2", header, &(plymap_options){.charset = "KOI8-R"});
    cr_assert_str_eq(plymap_meta_at(file, 0)->key, "имя");
    cr_assert_str_eq(plymap_meta_at(file, 0)->value.data, "дом");
    plymap_close(file);
}

/* The last row has a surrogate pair, and a number whose start is a number too. */
Test(charset, partial_gives_the_whole_rows_of_text_that_is_cut_within_a_character) {
    const struct {
        const char *name, *element, *whole, *last, *rows;
    } files[] = {
        {"a.csv", "point", "t,n\nb,1\nc,2\n", "𝄞,3456\n", "\"b\" 1|\"c\" 2"},
        {"a.ply", "v", "ply\nformat ascii 1.0\nelement v 3\nproperty int x\nend_header\n1\n2\n", "3456\n", "1|2"}};
    const char *const names[] = {"UTF-16LE", "UTF-16BE", "UTF-32LE"};
    for (size_t i = 0; i < 2 * 3; i++) {
        test_bytes whole = encoded(test_format("\xEF\xBB\xBF%s", files[i % 2].whole), names[i / 2]);
        test_bytes last = encoded(files[i % 2].last, names[i / 2]);
        for (size_t size = 1; size < last.size; size++) {
            bool splits_pair = i % 2 == 0 && size == 2;
            if (size % 2 == 0 && !splits_pair)
                continue;
            test_bytes cut = test_join(whole, (test_bytes){last.data, size});
            ASSERT_FAILS(test_check(files[i % 2].name, cut, NULL), PLYMAP_ERROR_FORMAT, "--partial reads the whole");
            plymap_file *file = test_open(files[i % 2].name, cut, &(plymap_options){.partial = true});
            cr_expect_str_eq(test_rows(file, files[i % 2].element), files[i % 2].rows, "%s, %zu", names[i / 2], size);
            ASSERT_HAS(test_warnings(file), "ends within a character");
            plymap_close(file);
        }
    }
}

Test(charset, warns_of_text_that_is_hardly_windows_1252) {
    READS("a.csv", {"n,t\n1,\xD0\xE0\xED\xE8\n", NULL, "1 \"Ðàíè\"", "does not look like it; --charset"},
          {"n,t\n1,\xEB \xC3\xA9\n", NULL, "1 \"ë Ã©\"", "--charset"},
          {"n,t\n1,gr\xF6\xDF"
           "e\n",
           NULL, "1 \"größe\""});
}
