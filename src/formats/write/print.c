/* What encoders share in printing: comments, frames, and the checks of values. */
#include "formats/write/print.h"

void pm_print_comments(pm_buffer *out, const pm_schema *schema, const char *prefix) {
    for (size_t i = 0; i < schema->comment_count; i++)
        pm_printf(out, "%s %s\n", prefix, schema->comments[i]);
}

void pm_print_frames(pm_buffer *out, const pm_schema *schema) {
    for (uint64_t i = 0; i < schema->frame_count; i++) {
        uint64_t row_count = schema->frame_starts[i + 1] - schema->frame_starts[i];
        pm_print_numbers(out, PLYMAP_NAT64, &row_count, 1, ' ');
    }
}

plymap_status pm_check_empty_lists(const plymap_property *property, const plymap_value *value, plymap_error *error) {
    enum { MAX_EMPTY_LISTS = 1 << 20 };
    uint64_t lists = 1;
    for (size_t i = 0; i < property->rank && value->shape[i] > 0; i++)
        lists = pm_multiply_saturated(lists, value->shape[i]);
    if (lists <= MAX_EMPTY_LISTS)
        return PLYMAP_OK;
    return pm_fail(error, PLYMAP_ERROR_LIMIT, "an array in \"%s\" is %s empty lists, which is too many to print",
                   property->name, PM_COUNT(lists));
}

bool pm_meta_fits_a_line(const pm_meta *meta) {
    pm_span text = meta->item.kind == PLYMAP_STRING ? pm_value_text(&meta->item.value) : pm_span_of("\n");
    for (size_t i = 0; i < text.size; i++)
        if ((unsigned char)text.data[i] < ' ' && text.data[i] != '\t')
            return false;
    return pm_span_trim(text).size == text.size;
}

bool pm_allows_word(unsigned char byte, size_t position) {
    return byte != ' ' && (byte != '#' || position > 0);
}
