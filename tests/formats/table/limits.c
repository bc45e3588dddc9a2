/* Tables at and past the limits, and damaged ones. */
#include "cases.h"

#include <sys/mman.h>
#include <unistd.h>

static uint64_t count_rows(const char *name, const char *text, size_t property_count) {
    plymap_file *file = test_open(name, test_text(text), NULL);
    const plymap_element *element = plymap_element_at(file, 0);
    cr_assert_eq(plymap_property_count(element), property_count);
    uint64_t rows = plymap_row_count(element);
    plymap_close(file);
    return rows;
}

Test(table_limits, reads_50000_columns) {
    const char *row = test_format("%s1\n", repeated("1,", 49999));
    cr_assert_eq(count_rows("a.csv", test_format("%sa\n%s%s", repeated("a,", 49999), row, row), 50000), 2);
    cr_assert_eq(count_rows("a.speck", test_format("datavar 49995 a\n%s", repeated("1 2 3\n", 30)), 50000), 30);
}

Test(table_limits, reads_a_table_behind_many_comments) {
    cr_assert_eq(count_rows("a.csv", test_format("%sa,b\n1,2\n", repeated("# note\n", 100000)), 2), 1);
    cr_assert_eq(count_rows("a.speck", test_format("%s1 2 3\n", repeated("# note\n", 20000)), 4), 1);
    cr_assert_eq(count_rows("a.cmap", test_format("%s1\n1 1 1 1\n", repeated("# note\n", 20000)), 4), 1);
}

Test(table_limits, names_the_option_of_each_limit) {
    const plymap_status limit = PLYMAP_ERROR_LIMIT;
    const char *rows = repeated("1,2\n", 300000);
    REFUSES("a.csv", {"a,b,c\n1,2,3\n", "--max-properties", {.max_properties = 2}, limit},
            {test_format("%sa,b\n1,2\n", repeated("#\n", 100)), "--max-header-bytes", {.max_header_bytes = 100}, limit},
            {test_format("a,b\n1,%s\n", repeated("2", 1200000)), "--max-line-bytes", {.max_line_bytes = 100}, limit},
            {test_format("#%s\na,b\n", repeated("2", 9000)), "--max-line-bytes", {.max_line_bytes = 100}, limit},
            {test_format("a,b\n1,2\n1,\"%s", rows), "never be closed", {.max_line_bytes = 100}, limit},
            {rows, "--max-decoded-bytes", {.max_decoded_bytes = 1000}, limit});
    REFUSES("a.speck", {"datavar 9223372036854775807 a\n", "line 1: more than", {0}, limit});
}

/* Whatever comes of a damaged file, it is rows that can be read, or an error with a message. */
static void expect_orderly(const char *name, const char *text, size_t size) {
    plymap_file *file;
    test_error.message[0] = 0;
    if (plymap_open_memory(text, size, &(plymap_options){.name = name}, &file, &test_error) == PLYMAP_OK)
        test_rows(file, plymap_element_name(plymap_element_at(file, 0)));
    else if (!test_error.message[0])
        cr_assert_fail("no message for %.*s", (int)size, text);
    plymap_close(file);
}

Test(table_limits, survives_every_cut_and_changed_byte) {
    static const char *const files[][2] = {
        {"a.csv", "# c\r\nTitle\r\nx;y;\"t\";\r\n1,5;2;\"a\"\"\r\nb\";\r\n3;;c;\r\n"},
        {"b.csv", "x y t\n1 2 \"a b\"\n3 4 c\n"},
        {"a.speck", "datavar 0 a\npolyorivar 0\n1 2 3 4 5 6 7 8 9 # c\nmesh {\n1\n}\n"},
        {"a.label", "textcolor 1\n1 2 3 id a text -size 1 b # c\n"},
        {"a.cmap", "1\nnan 0 0 0 1\n1 1 1 1\n"}};
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        char *text = test_format("%s", files[i][1]);
        size_t size = strlen(text);
        for (size_t at = 0; at < size; at++) {
            expect_orderly(files[i][0], text, at);
            for (const char *byte = "\"\n#,9\xE9"; *byte; byte++) {
                text[at] = *byte;
                expect_orderly(files[i][0], text, size);
            }
            text[at] = files[i][1][at];
        }
    }
}

Test(table_limits, reads_nothing_around_a_table_with_short_rows) {
    static const char *const files[][3] = {{"a.csv", "1.5,2.5,3.5\n", "1.5\n"},
                                           {"a.speck", "1.5 2.5 3.5\n", "1.5\n"},
                                           {"a.label", "1.5 2.5 3.5 text a\n", "1.5\n"}};
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    char *pages = mmap(NULL, 3 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    cr_assert_eq(mprotect(pages + page, page, PROT_READ | PROT_WRITE), 0);
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        const char *rows = repeated(files[i][1], 20);
        test_bytes text = test_text(test_format("%s%s%s", rows, files[i][2], rows));
        for (int at_end = 0; at_end < 2; at_end++) {
            char *start = memcpy(at_end ? pages + 2 * page - text.size : pages + page, text.data, text.size);
            plymap_file *file;
            ASSERT_OK(plymap_open_memory(start, text.size, &(plymap_options){.name = files[i][0]}, &file, &test_error));
            ASSERT_HAS(test_warnings(file), "line 21: \"1.5\" has too few values");
            plymap_close(file);
        }
    }
}
