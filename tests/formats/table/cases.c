/* Small files, and what must come of them. */
#include "cases.h"

#include <iconv.h>

static plymap_options sized(plymap_options options) {
    options.struct_size = sizeof options;
    return options;
}

void expect_read(const char *name, const read_case *cases, size_t count) {
    for (const read_case *wanted = cases; wanted < cases + count; wanted++) {
        plymap_file *file;
        plymap_options options = sized(wanted->options);
        plymap_status status = plymap_open(test_write(name, test_text(wanted->text)), &options, &file, &test_error);
        cr_expect_eq(status, PLYMAP_OK, "%.200s\n%s", wanted->text, test_error.message);
        if (status != PLYMAP_OK)
            continue;
        const char *element = plymap_element_name(plymap_element_at(file, 0));
        const char *properties = test_properties(file, element);
        const char *rows = test_rows(file, element);
        const char *warnings = test_warnings(file);
        bool right = (!wanted->properties || strcmp(properties, wanted->properties) == 0) &&
                     strcmp(rows, wanted->rows) == 0 &&
                     (wanted->warning ? strstr(warnings, wanted->warning) != NULL : !warnings[0]);
        cr_expect(right, "%.200s\ngives %.200s\n%.200s\n%s", wanted->text, properties, rows, warnings);
        plymap_close(file);
    }
}

void expect_refusal(const char *name, const refusal_case *cases, size_t count) {
    for (const refusal_case *wanted = cases; wanted < cases + count; wanted++) {
        test_error = (plymap_error){0};
        plymap_options options = sized(wanted->options);
        plymap_status status = test_check(name, test_text(wanted->text), &options);
        cr_expect(status == (wanted->status ? wanted->status : PLYMAP_ERROR_FORMAT) &&
                      strstr(test_error.message, wanted->message),
                  "%.200s\ngives %d: %s", wanted->text, status, test_error.message);
    }
}

const char *repeated(const char *piece, size_t count) {
    char *text = test_allocate(strlen(piece) * count + 1);
    for (char *end = text; count > 0; count--)
        end = stpcpy(end, piece);
    return text;
}

const char *replaced(const char *text, const char *old, const char *with) {
    char *result = test_allocate(strlen(text) * (strlen(with) + 1) + 1);
    for (char *end = result; *text;) {
        if (strncmp(text, old, strlen(old)) == 0) {
            end = stpcpy(end, with);
            text += strlen(old);
        } else {
            *end++ = *text++;
        }
    }
    return result;
}

test_bytes encoded(const char *text, const char *charset) {
    size_t left = strlen(text);
    size_t room = 4 * left + 16;
    char *result = test_allocate(room);
    char *from = (char *)text;
    char *to = result;
    iconv_t converter = iconv_open(charset, "UTF-8");
    cr_assert_neq(iconv(converter, &from, &left, &to, &room), (size_t)-1);
    iconv_close(converter);
    return (test_bytes){result, (size_t)(to - result)};
}
