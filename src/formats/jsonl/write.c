/* Writes JSON lines: an object for each row, keyed by the properties' names. */
#include "formats/write/lines.h"

static void print_key(pm_buffer *out, const plymap_element *element, size_t index) {
    if (index == element->property_count) {
        pm_puts(out, index > 0 ? "}\n" : "{}\n");
        return;
    }
    pm_json_string(out, index > 0 ? "," : "{", element->properties[index].name);
    pm_puts(out, ":");
}

static void print_value(pm_row_text *out, const pm_line_value *item) {
    if (!pm_json_value(&out->text, item->property->kind, &item->value))
        pm_note_change(out, item->row);
}

static plymap_status print_rows(const pm_target *target, const pm_rows *rows, pm_row_text *out, plymap_error *error) {
    return pm_print_lines(target, rows, (pm_line_style){print_key, PM_SPELL_JSON, print_value}, out, error);
}

const pm_encoder pm_jsonl_encoder = {
    .title = "a JSON lines file",
    .encodings = PM_ASCII,
    .holds = PM_HOLDS_ANY_PROPERTY | PM_HOLDS_NAMES_IN_ROWS,
    .types = PM_ALL_TYPES,
    .elements = &pm_any_one_element,
    .element_count = 1,
    .print = print_rows,
    .changed = "strings that are not UTF-8 were printed with U+FFFD for the bad bytes",
    .changed_advice = "; the format raw keeps the bytes",
};
