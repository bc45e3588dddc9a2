/* Opens files for tests, and spells out what they hold. */
#include "support/support.h"

#include <stdio.h>
#include <stdlib.h>

plymap_file *test_open(const char *name, test_bytes content, const plymap_options *options) {
    plymap_file *file;
    ASSERT_OK(plymap_open(test_write(name, content), options, &file, &test_error));
    ASSERT_OK(plymap_prepare(file, &test_error));
    return file;
}

plymap_status test_check(const char *name, test_bytes content, const plymap_options *options) {
    plymap_file *file;
    plymap_status status = plymap_open(test_write(name, content), options, &file, &test_error);
    if (status == PLYMAP_OK)
        status = plymap_check(file, &test_error);
    plymap_close(file);
    return status;
}

test_bytes test_converted(test_bytes from, const char *name, plymap_write_options options) {
    plymap_file *file;
    plymap_writer *writer;
    ASSERT_OK(plymap_open_memory(from.data, from.size, NULL, &file, &test_error));
    ASSERT_OK(plymap_writer_open(test_path(name), &options, &writer, &test_error));
    ASSERT_OK(plymap_writer_convert(writer, file, &test_error));
    ASSERT_OK(plymap_writer_finish(writer, &test_error));
    plymap_writer_close(writer);
    plymap_close(file);
    return test_read(test_path(name));
}

const plymap_element *test_element(const plymap_file *file, const char *name) {
    const plymap_element *element;
    ASSERT_OK(plymap_find_element(file, name, &element, &test_error));
    return element;
}

typedef struct page {
    FILE *out;
    char *text;
    size_t size;
} page;

static FILE *begin_page(page *self) {
    self->out = open_memstream(&self->text, &self->size);
    return self->out;
}

static const char *end_page(page *self) {
    (void)fclose(self->out);
    const char *text = test_format("%s", self->text);
    free(self->text);
    return text;
}

static void print_value(FILE *out, plymap_kind kind, const plymap_value *value) {
    if (kind == PLYMAP_STRING) {
        (void)fprintf(out, "\"%.*s\"", (int)value->count, (const char *)value->data);
        return;
    }
    (void)fputs(kind == PLYMAP_ARRAY ? "[" : "", out);
    for (uint64_t item = 0; item < value->count; item++) {
        char number[16];
        char text[PLYMAP_NUMBER_SIZE];
        if (plymap_value_item(value, item, PLYMAP_STORED, number, &test_error) != PLYMAP_OK)
            cr_assert_fail("%s", test_error.message);
        plymap_format_number(value->type, number, text);
        (void)fprintf(out, "%s%s", item ? " " : "", text);
    }
    (void)fputs(kind == PLYMAP_ARRAY ? "]" : "", out);
}

const char *test_rows(const plymap_file *file, const char *element) {
    const plymap_element *found = test_element(file, element);
    page self;
    FILE *out = begin_page(&self);
    for (uint64_t row = 0; row < plymap_row_count(found); row++) {
        uint64_t index[PLYMAP_MAX_RANK];
        for (uint64_t d = plymap_element_rank(found), rest = row; d-- > 0; rest /= plymap_element_shape(found)[d])
            index[d] = rest % plymap_element_shape(found)[d];
        for (size_t p = 0; p < plymap_property_count(found); p++) {
            plymap_value value;
            if (plymap_get_value(found, index, p, &value, &test_error) != PLYMAP_OK)
                cr_assert_fail("%s", test_error.message);
            (void)fputs(p ? " " : row ? "|" : "", out);
            print_value(out, plymap_property_at(found, p)->kind, &value);
        }
    }
    return end_page(&self);
}

const char *test_properties(const plymap_file *file, const char *element) {
    const plymap_element *found = test_element(file, element);
    page self;
    FILE *out = begin_page(&self);
    const plymap_property *property;
    for (size_t p = 0; (property = plymap_property_at(found, p)); p++)
        (void)fprintf(out, "%s%s:%s", p ? " " : "", property->name, property->encoding);
    return end_page(&self);
}

const char *test_warnings(const plymap_file *file) {
    page self;
    FILE *out = begin_page(&self);
    const char *warning;
    for (size_t i = 0; (warning = plymap_warning_at(file, i)); i++)
        (void)fprintf(out, "%s\n", warning);
    return end_page(&self);
}
