/* Writes JSON lines: an object for each row, keyed by the properties' names. */
#include "formats/write/print.h"

/* What stands before each property's value, each after its size. */
static void print_keys(const plymap_element *element, pm_buffer *keys) {
    keys->size = 0;
    for (size_t i = 0; i < element->property_count; i++) {
        size_t start = keys->size;
        pm_put(keys, &start, sizeof start);
        pm_json_string(keys, i ? "," : "", element->properties[i].name);
        pm_puts(keys, ":");
        size_t size = keys->size - start - sizeof size;
        if (!keys->failed)
            memcpy(keys->data + start, &size, sizeof size);
    }
}

static plymap_status print_rows(const pm_target *target, const pm_rows *rows, pm_row_text *out, plymap_error *error) {
    (void)target;
    const plymap_element *element = rows->element;
    print_keys(element, &out->scratch);
    PM_TRY(pm_printed(&out->scratch, error));
    pm_fields fields = pm_fields_of(rows);
    plymap_value value = {0};
    for (uint64_t row = 0; row < rows->row_count; row++) {
        const uint8_t *key = out->scratch.data;
        pm_puts(&out->text, "{");
        for (size_t i = 0, size; i < element->property_count; i++, key += sizeof size + size) {
            const plymap_property *property = &element->properties[i];
            memcpy(&size, key, sizeof size);
            pm_put(&out->text, key + sizeof size, size);
            PM_TRY(pm_take_value(&fields, property, &value, error));
            if (property->kind == PLYMAP_SCALAR)
                pm_json_number(&out->text, property->type, value.data);
            else if (!pm_json_value(&out->text, property->kind, &value))
                pm_note_change(out, rows->first_row + row);
        }
        pm_puts(&out->text, "}\n");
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
