/* Prints values as JSON. */
#include "print/json.h"

#include "model/type.h"

void pm_json_string(pm_buffer *out, const char *before, const char *text) {
    pm_puts(out, before);
    if (text)
        pm_json_text(out, pm_span_of(text));
    else
        pm_puts(out, "null");
}

void pm_json_number(pm_buffer *out, plymap_type type, const void *number) {
    char *text = pm_print_room(out, PLYMAP_NUMBER_SIZE);
    if (text)
        out->size += (size_t)(pm_format_number(text, type, number, PM_SPELL_JSON) - text);
}

void pm_json_numbers(pm_buffer *out, const char *before, plymap_type type, const void *items, size_t count) {
    pm_printf(out, "%s[", before);
    for (size_t i = 0; i < count; i++) {
        pm_puts(out, i ? ", " : "");
        pm_json_number(out, type, (const char *)items + i * pm_type_size(type));
    }
    pm_puts(out, "]");
}

/* Returns the end of the items that it printed. */
static const char *print_lists(pm_buffer *out, plymap_type type, const char *items, const uint64_t *shape,
                               size_t rank) {
    if (rank == 0) {
        pm_json_number(out, type, items);
        return items + pm_type_size(type);
    }
    pm_puts(out, "[");
    if (rank == 1 && shape[0] > 0) {
        pm_print_spelled(out, type, items, shape[0], ',', PM_SPELL_JSON);
        pm_replace_last(out, ']');
        return items + shape[0] * pm_type_size(type);
    }
    for (uint64_t i = 0; i < shape[0] && !out->failed; i++) {
        pm_put(out, ",", i > 0);
        items = print_lists(out, type, items, shape + 1, rank - 1);
    }
    pm_puts(out, "]");
    return items;
}

bool pm_json_value(pm_buffer *out, plymap_kind kind, const plymap_value *value) {
    if (kind == PLYMAP_STRING)
        return pm_json_text(out, (pm_span){value->data, value->count});
    print_lists(out, value->type, value->data, value->shape, value->rank);
    return true;
}

void pm_show_value(pm_buffer *out, plymap_kind kind, const plymap_value *value) {
    char text[PLYMAP_NUMBER_SIZE];
    if (kind == PLYMAP_SCALAR)
        pm_put(out, text, plymap_format_number(value->type, value->data, text));
    else if (kind == PLYMAP_STRING)
        pm_show_text(out, (pm_span){value->data, value->count}, "");
    else
        pm_json_value(out, kind, value);
}
