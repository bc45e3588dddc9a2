/* Writes JSON lines: an object for each row, keyed by the properties' names. */
#include "formats/write/print.h"

static void print_key(pm_buffer *out, const plymap_element *element, size_t index) {
    if (index == element->property_count) {
        pm_puts(out, index > 0 ? "}\n" : "{}\n");
        return;
    }
    pm_json_string(out, index > 0 ? "," : "{", element->properties[index].name);
    pm_puts(out, ":");
}

static plymap_status print_rows(const pm_target *target, const pm_rows *rows, pm_row_text *out, plymap_error *error) {
    (void)target;
    static const pm_line_style style = {print_key, PM_SPELL_JSON};
    if (pm_are_scalar_rows(rows))
        return pm_print_scalar_rows(rows, style, out, error);
    const plymap_element *element = rows->element;
    pm_row_form form;
    PM_TRY(pm_make_row_form(element, style, &out->scratch, &form, error));
    pm_fields fields = pm_fields_of(rows);
    plymap_value value = {0};
    for (uint64_t row = 0; row < rows->row_count; row++) {
        for (size_t i = 0; i < element->property_count; i++) {
            const plymap_property *property = &element->properties[i];
            pm_put(&out->text, form.columns[i].before.data, form.columns[i].before.size);
            PM_TRY(pm_take_value(&fields, property, &value, error));
            if (!pm_json_value(&out->text, property->kind, &value))
                pm_note_change(out, rows->first_row + row);
        }
        pm_put(&out->text, form.end.data, form.end.size);
    }
    return PLYMAP_OK;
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
