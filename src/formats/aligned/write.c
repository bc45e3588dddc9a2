/* Writes a table of aligned columns, for people. A column widens where later rows need it. */
#include "formats/write/print.h"
#include "print/aligned.h"

typedef struct table_writer {
    pm_aligned table;
    pm_buffer text;
} table_writer;

static plymap_status write_rows(const pm_target *target, void *state, const pm_rows *rows, pm_buffered_writer *buffered,
                                plymap_error *error) {
    table_writer *self = state;
    const plymap_element *element = target->schema->elements[0];
    bool needs_names = self->table.column_count == 0;
    self->table.column_count = element->property_count;
    for (size_t i = 0; needs_names && i < element->property_count; i++)
        pm_aligned_string(&self->table, element->properties[i].name, element->properties[i].kind == PLYMAP_SCALAR);
    pm_fields fields = rows ? pm_fields_of(rows) : (pm_fields){0};
    plymap_value value = {0};
    for (uint64_t row = 0; rows && row < rows->row_count; row++) {
        for (size_t i = 0; i < element->property_count; i++) {
            PM_TRY(pm_take_value(&fields, &element->properties[i], &value, error));
            pm_aligned_value(&self->table, element->properties[i].kind, &value);
        }
    }
    pm_aligned_flush(&self->table, &self->text);
    return pm_send_printed(buffered, &self->text, error);
}

static void release(void *state) {
    table_writer *self = state;
    pm_aligned_free(&self->table);
    pm_buffer_free(&self->text);
}

const pm_encoder pm_aligned_encoder = {
    .title = "a table",
    .encodings = PM_ASCII,
    .holds = PM_HOLDS_ANY_PROPERTY,
    .types = PM_ALL_TYPES,
    .elements = &pm_any_one_element,
    .element_count = 1,
    .state_size = sizeof(table_writer),
    .write = write_rows,
    .release = release,
};
