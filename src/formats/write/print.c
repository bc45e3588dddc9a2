/* Appends text to a buffer: header lines, numbers, and rows as a stream of values. */
#include "formats/write/print.h"

#include "base/tuning.h"
#include "text/number.h"

#include <stdio.h>

plymap_status pm_print(pm_buffer *out, plymap_error *error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    if (length < 0)
        return pm_fail(error, PLYMAP_ERROR_LIMIT, "a header line is longer than 2 GB");
    PM_TRY(pm_buffer_reserve(out, (size_t)length + 1, error));
    va_start(arguments, format);
    out->size += (size_t)vsnprintf((char *)out->data + out->size, (size_t)length + 1, format, arguments);
    va_end(arguments);
    return PLYMAP_OK;
}

plymap_status pm_print_comments(pm_buffer *out, const pm_schema *schema, const char *prefix, plymap_error *error) {
    for (size_t i = 0; i < schema->comment_count; i++)
        PM_TRY(pm_print(out, error, "%s %s\n", prefix, schema->comments[i]));
    return PLYMAP_OK;
}

PM_INLINE plymap_status print_numbers(pm_buffer *out, plymap_type type, const uint8_t *items, uint64_t count,
                                      char separator, plymap_error *error) {
    /* Room is made for the longest text, so a long array goes in parts. */
    enum { PART = PM_TUNED(1024, 4) };
    for (uint64_t done = 0; done < count; done += PART) {
        size_t part = pm_min(count - done, PART);
        PM_TRY(pm_buffer_reserve(out, part * PLYMAP_NUMBER_SIZE, error));
        char *text = (char *)out->data;
        out->size =
            (size_t)(pm_format_numbers(text + out->size, type, items + done * pm_type_size(type), part, separator) -
                     text);
    }
    return PLYMAP_OK;
}

plymap_status pm_print_numbers(pm_buffer *out, plymap_type type, const void *items, uint64_t count, char separator,
                               plymap_error *error) {
    return print_numbers(out, type, items, count, separator, error);
}

plymap_status pm_print_frames(pm_buffer *out, const pm_schema *schema, plymap_error *error) {
    for (uint64_t i = 0; i < schema->frame_count; i++) {
        uint64_t row_count = schema->frame_starts[i + 1] - schema->frame_starts[i];
        PM_TRY(pm_print_numbers(out, PLYMAP_NAT64, &row_count, 1, ' ', error));
    }
    return PLYMAP_OK;
}

PM_INLINE plymap_status print_value(pm_buffer *out, const plymap_property *property, const plymap_value *value,
                                    plymap_error *error) {
    if (property->rank == 1 && value->count < 10) { /* as for nearly every face */
        PM_TRY(pm_buffer_reserve(out, 2, error));
        memcpy(out->data + out->size, (char[]){(char)('0' + value->count), ' '}, 2);
        out->size += 2;
    } else {
        PM_TRY(print_numbers(out, PLYMAP_NAT64, (const uint8_t *)value->shape, property->rank, ' ', error));
    }
    if (property->kind != PLYMAP_STRING)
        return print_numbers(out, property->type, value->data, value->count, ' ', error);
    PM_TRY(pm_buffer_append(out, value->data, value->count, error));
    return pm_buffer_append(out, " ", 1, error);
}

plymap_status pm_print_value(pm_buffer *out, const plymap_property *property, const plymap_value *value,
                             plymap_error *error) {
    return print_value(out, property, value, error);
}

plymap_status pm_print_rows(const pm_target *target, const pm_rows *rows, pm_printed *out, plymap_error *error) {
    (void)target;
    const plymap_element *element = rows->element;
    pm_fields fields = pm_fields_of(rows);
    plymap_value value = {0};
    for (uint64_t row = 0; row < rows->row_count; row++) {
        for (size_t i = 0; i < element->property_count; i++) {
            PM_TRY(pm_take_field(&fields, &element->properties[i], &value, error));
            PM_TRY(print_value(&out->text, &element->properties[i], &value, error));
        }
        pm_end_line(&out->text);
    }
    return PLYMAP_OK;
}

bool pm_fits_a_line(pm_span text) {
    for (size_t i = 0; i < text.size; i++)
        if ((unsigned char)text.data[i] < ' ' && text.data[i] != '\t')
            return false;
    return pm_span_trim(text).size == text.size;
}

bool pm_meta_fits_a_line(const pm_meta *meta) {
    return meta->item.kind == PLYMAP_STRING && pm_fits_a_line(pm_value_text(&meta->item.value));
}

bool pm_allows_word(unsigned char byte, size_t position) {
    return byte != ' ' && (byte != '#' || position > 0);
}
