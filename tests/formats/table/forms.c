/* Every text format gives the same values in each of the forms that editors and systems save it in. */
#include "cases.h"

#include <ctype.h>

typedef struct sample {
    const char *extension;
    const char *text; /* @ marks the start of a keyword, and ~ the end of a line that a blank row may follow */
    const char *rows;
} sample;

static const sample samples[] = {
    {"ply",
     "@ply\n@format @ascii 1.0~\n@comment café~\n@element vertex 2\n@property @float x\n@property @list @uchar @int "
     "i~\n"
     "@end_header~\n1.5 2 7 8~\n-2.25 1 9~\n",
     "1.5 [7 8]|-2.25 [9]"},
    {"ply2",
     "@ply\n@format @ascii 2.0~\n@comment café~\n@element vertex 2\n@property @real32 x\n@property @int8 i~\n"
     "@end_header~\n1.5 7~\n-2.25 9~\n",
     "1.5 7|-2.25 9"},
    {"pcache",
     "@pcache\n@format @ascii 1.0~\n@comment café~\n@elements 2\n@property @float position.x\n@property @int age~\n"
     "@end_header~\n1.5 7~\n-2.25 9~\n",
     "1.5 7|-2.25 9"},
    {"csv", "# café~\nx,y,größe~\n1.5,2,5 €~\n-2.25,3,\"“a”, b\"~\n", "1.5 2 \"5 €\"|-2.25 3 \"“a”, b\""},
    {"speck", "# café~\n@datavar 0 größe~\n@texturevar 0\n1.5 2 3 4 # 5 €~\n-2.25 0 0 1~\n",
     "1.5 2 3 4 \"5 €\"|-2.25 0 0 1 \"\""},
    {"label", "# café~\n@textcolor 1~\n1.5 2 3 @id é @text 5 €~\n-2.25 0 0 @text @-size 2 b~\n",
     "1.5 2 3 \"é\" \"5 €\"|-2.25 0 0 \"\" \"b\""},
    {"cmap", "# café~\n2~\n@nan 0 0 0 0\n0.5 0 0 1~\n0 0.25 0 1~\n", "0.5 0 0 1|0 0.25 0 1"},
};

static const char *clean(const char *marked) {
    return replaced(replaced(marked, "@", ""), "~", "");
}

typedef test_bytes (*form_fn)(const char *marked);

static void expect_same(const sample *self, const char *name, test_bytes content) {
    plymap_file *plain = test_open(test_format("clean.%s", self->extension), test_text(clean(self->text)), NULL);
    plymap_file *file;
    plymap_status status = plymap_open(test_write(name, content), NULL, &file, &test_error);
    if (status == PLYMAP_OK)
        status = plymap_check(file, &test_error);
    cr_expect_eq(status, PLYMAP_OK, "%s", test_error.message);
    if (status == PLYMAP_OK) {
        const char *element = plymap_element_name(plymap_element_at(plain, 0));
        cr_expect_str_eq(plymap_describe(file)->format, self->extension);
        cr_expect_str_eq(test_rows(file, element), self->rows, "%s: %s", name, test_rows(file, element));
        cr_expect_str_eq(test_properties(file, element), test_properties(plain, element), "%s", name);
        cr_expect_eq(plymap_describe(file)->meta_count, plymap_describe(plain)->meta_count, "%s", name);
        /* ply2 forbids some of these forms, and may say so. */
        if (strcmp(self->extension, "ply2") != 0)
            cr_expect_str_eq(test_warnings(file), test_warnings(plain), "%s: %s", name, test_warnings(file));
    }
    plymap_close(file);
    plymap_close(plain);
}

static void expect_form(form_fn form) {
    for (size_t i = 0; i < sizeof samples / sizeof *samples; i++)
        expect_same(&samples[i], test_format("saved.%s", samples[i].extension), form(samples[i].text));
}

/* Defines a test from an expression that makes the form from `marked`, or from its clean `text`. */
#define FORM(name, expression)                                                                                         \
    static test_bytes name(const char *marked) {                                                                       \
        const char *text = clean(marked);                                                                              \
        (void)text;                                                                                                    \
        return expression;                                                                                             \
    }                                                                                                                  \
    Test(forms, name##_reads_the_same) {                                                                               \
        expect_form(name);                                                                                             \
    }

static const char *upper_keywords(const char *marked) {
    char *text = test_format("%s", marked);
    for (char *at = text; (at = strchr(at, '@'));)
        for (; *at && !isspace((unsigned char)*at); at++)
            *at = (char)toupper((unsigned char)*at);
    return clean(text);
}

static const char *with_mark(const char *text) {
    return test_format("\xEF\xBB\xBF%s", text);
}

FORM(a_byte_order_mark, test_text(with_mark(text)))
FORM(little_endian_utf16, encoded(with_mark(replaced(text, "\n", "\r\n")), "UTF-16LE"))
FORM(big_endian_utf16, encoded(with_mark(text), "UTF-16BE"))
FORM(unmarked_utf16, encoded(text, "UTF-16LE"))
FORM(unmarked_big_endian_utf16, encoded(text, "UTF-16BE"))
FORM(utf32, encoded(with_mark(text), "UTF-32LE"))
FORM(windows_1252, encoded(text, "WINDOWS-1252"))
FORM(crlf, test_text(replaced(text, "\n", "\r\n")))
FORM(cr, test_text(replaced(text, "\n", "\r")))
FORM(no_final_line_end, ((test_bytes){text, strlen(text) - 1}))
FORM(a_blank_row, test_text(clean(replaced(marked, "~", "\n\n \t"))))
FORM(a_trailing_space, test_text(replaced(text, "\n", "  \n")))
FORM(an_upper_case_keyword, test_text(upper_keywords(marked)))
FORM(gzip, test_gzip(test_text(text)))
FORM(bzip2_of_utf16, test_bzip2(encoded(with_mark(text), "UTF-16LE")))

Test(forms, any_path_reads_the_same) {
    for (size_t i = 0; i < sizeof samples / sizeof *samples; i++) {
        const char *extension = samples[i].extension;
        test_bytes content = test_text(clean(samples[i].text));
        expect_same(&samples[i], upper_keywords(test_format("@scan.%s", extension)), content);
        expect_same(&samples[i], test_format("Größe à l'été (2).%s", extension), content);
        expect_same(&samples[i], "no extension", content);
    }
}
