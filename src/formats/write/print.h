/* What encoders share in printing: comments, frames, and the checks of values. */
#pragma once

#include "formats/write/encoder.h"
#include "formats/write/fields.h"
#include "print/json.h"

/* A line for each comment, after `prefix`. */
void pm_print_comments(pm_buffer *out, const pm_schema *schema, const char *prefix);

/* How many rows each frame has, each followed by a space. */
void pm_print_frames(pm_buffer *out, const pm_schema *schema);

/* Turns the separator that ends `out` into a line end. */
static inline void pm_end_line(pm_buffer *out) {
    pm_replace_last(out, '\n');
}

/* Sends what was printed, and empties the buffer. */
static inline plymap_status pm_send_printed(pm_buffered_writer *buffered, pm_buffer *printed, plymap_error *error) {
    size_t size = printed->size;
    printed->size = 0;
    PM_TRY(pm_printed(printed, error));
    return pm_buffered_write(buffered, printed->data, size, error);
}

static inline pm_fields pm_fields_of(const pm_rows *rows) {
    return (pm_fields){.at = rows->data, .end = rows->data + rows->size};
}

/* Empty arrays take no room in the source, so their shape alone could fill the heap with brackets. */
plymap_status pm_check_empty_lists(const plymap_property *property, const plymap_value *value, plymap_error *error);

/* Takes the next value whole, as pm_json_value needs it. */
PM_INLINE plymap_status pm_take_value(pm_fields *fields, const plymap_property *property, plymap_value *value,
                                      plymap_error *error) {
    value->type = property->type;
    value->rank = property->rank;
    PM_TRY(pm_take_field(fields, property, value, error));
    return value->count == 0 ? pm_check_empty_lists(property, value, error) : PLYMAP_OK;
}

static inline pm_span pm_value_text(const plymap_value *value) {
    return (pm_span){value->data, value->count};
}

static inline void pm_note_change(pm_row_text *out, uint64_t row) {
    if (out->changed_count++ == 0)
        out->first_changed_row = row;
}

/* Whether it is a string that would read back as it is from the end of a line: no control byte but a tab, and no space
 * around. */
bool pm_meta_fits_a_line(const pm_meta *meta);

/* An `allows` for names that end at white space. */
bool pm_allows_word(unsigned char byte, size_t position);
