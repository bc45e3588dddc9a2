/* Appends text to a buffer: header lines, numbers, and rows as a stream of values. */
#pragma once

#include "formats/write/encoder.h"
#include "formats/write/fields.h"

/* For strings and integers only, since reals would depend on the locale. */
PM_PRINTF(3) plymap_status pm_print(pm_buffer *out, plymap_error *error, const char *format, ...);

/* A line for each comment, after `prefix`. */
plymap_status pm_print_comments(pm_buffer *out, const pm_schema *schema, const char *prefix, plymap_error *error);

/* How many rows each frame has, each followed by a space. */
plymap_status pm_print_frames(pm_buffer *out, const pm_schema *schema, plymap_error *error);

/* Native-order scalars, each followed by `separator`. */
plymap_status pm_print_numbers(pm_buffer *out, plymap_type type, const void *items, uint64_t count, char separator,
                               plymap_error *error);

/* A value as in a text ply2 body, followed by a space. */
plymap_status pm_print_value(pm_buffer *out, const plymap_property *property, const plymap_value *value,
                             plymap_error *error);

/* The `print` of ply2, PLY and pCache: a line for each row. */
plymap_status pm_print_rows(const pm_target *target, const pm_rows *rows, pm_printed *out, plymap_error *error);

/* Turns the separator that ends `out` into a line end. */
static inline void pm_end_line(pm_buffer *out) {
    out->data[out->size - 1] = '\n';
}

static inline pm_fields pm_fields_of(const pm_rows *rows) {
    return (pm_fields){.at = rows->data, .end = rows->data + rows->size};
}

static inline pm_span pm_value_text(const plymap_value *value) {
    return (pm_span){value->data, value->count};
}

static inline void pm_note_change(pm_printed *out, uint64_t row) {
    if (out->changed_count++ == 0)
        out->first_changed_row = row;
}

/* Whether a string would read back as it is from the end of a line: no control byte but a tab, and no space around. */
bool pm_fits_a_line(pm_span text);
bool pm_meta_fits_a_line(const pm_meta *meta);

/* An `allows` for names that end at white space. */
bool pm_allows_word(unsigned char byte, size_t position);
