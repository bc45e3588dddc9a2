/* Prints a line for each row.
 *
 * Numbers are far quicker to print many at a time. So where rows have arrays or strings, a part of them is first
 * printed with a NUL byte as a gap for each of those, and that text is then copied with the gaps filled. */
#include "formats/write/lines.h"

#include "base/tuning.h"
#include "text/print_rows.h"

/* Room is made for the longest text of the numbers, so the rows go in parts. */
enum { PART_BYTES = PM_TUNED(PM_KIB(64), 500) };

typedef struct line_printer {
    const pm_target *target;
    const pm_rows *rows;
    pm_line_style style;
    pm_row_form form;
    size_t longest_row; /* of the form's text */
    pm_buffer columns, texts;
    pm_buffer scalars; /* of a part, as packed rows */
    pm_buffer starts;  /* where its other values lie */
    pm_buffer gapped;
} line_printer;

static plymap_status make_form(line_printer *self, plymap_error *error) {
    const plymap_element *element = self->rows->element;
    size_t start = 0;
    for (size_t i = 0; i < element->property_count; i++) {
        self->style.print_between(&self->texts, element, i);
        if (element->properties[i].kind != PLYMAP_SCALAR) {
            pm_put(&self->texts, "", 1);
            continue;
        }
        pm_form_column column = {.before.size = self->texts.size - start, .type = element->properties[i].type};
        PM_TRY(pm_buffer_append(&self->columns, &column, sizeof column, error));
        start = self->texts.size;
    }
    self->style.print_between(&self->texts, element, element->property_count);
    size_t size = self->texts.size;
    pm_put(&self->texts, (char[PM_ROW_FORM_PADDING]){0}, PM_ROW_FORM_PADDING);
    PM_TRY(pm_printed(&self->texts, error));

    PM_TRY(pm_buffer_reserve(&self->columns, 1, error));
    pm_form_column *columns = (pm_form_column *)self->columns.data;
    size_t count = self->columns.size / sizeof *columns;
    const char *text = (const char *)self->texts.data;
    for (size_t i = 0; i < count; text += columns[i++].before.size)
        columns[i].before.data = text;
    self->form = (pm_row_form){columns, count, {text, size - start}, self->style.spelling};
    self->longest_row = size + count * PLYMAP_NUMBER_SIZE;
    return PLYMAP_OK;
}

static plymap_status print_scalars(const line_printer *self, const uint8_t *scalars, size_t row_count, pm_buffer *out,
                                   plymap_error *error) {
    PM_TRY(pm_buffer_reserve(out, row_count * self->longest_row + PM_ROW_FORM_PADDING, error));
    char *room = (char *)out->data + out->size;
    out->size += (size_t)(pm_format_rows(room, &self->form, scalars, row_count) - room);
    return PLYMAP_OK;
}

/* Takes rows off `fields`, into `scalars` and `starts`. */
static plymap_status take_apart(line_printer *self, pm_fields *fields, size_t row_count, plymap_error *error) {
    enum { WIDEST = sizeof(pm_nat128) };
    const plymap_element *element = self->rows->element;
    PM_TRY(pm_buffer_reserve(&self->scalars, row_count * element->least_row_size + WIDEST, error));
    PM_TRY(pm_buffer_reserve(&self->starts, row_count * element->property_count * sizeof fields->at, error));
    uint8_t *scalar = self->scalars.data;
    const uint8_t **start = (const uint8_t **)self->starts.data;
    const plymap_property *end = element->properties + element->property_count;
    pm_fields own = *fields; /* which no store can change */
    for (plymap_value value; row_count > 0; row_count--) {
        for (const plymap_property *property = element->properties; property < end; property++) {
            const uint8_t *at = own.at;
            PM_TRY(pm_take_field(&own, property, &value, error));
            if (property->kind != PLYMAP_SCALAR) {
                *start++ = at;
                continue;
            }
            size_t size = (size_t)(own.at - at);
            if (PM_LIKELY(own.end - at >= WIDEST)) /* a copy of a fixed size needs no call */
                memcpy(scalar, at, WIDEST);
            else
                memcpy(scalar, at, size);
            scalar += size;
        }
    }
    *fields = own;
    return PLYMAP_OK;
}

static plymap_status fill_gaps(const line_printer *self, uint64_t first_row, size_t row_count, pm_row_text *out,
                               plymap_error *error) {
    const plymap_element *element = self->rows->element;
    const uint8_t *const *start = (const uint8_t *const *)self->starts.data;
    const char *text = (const char *)self->gapped.data;
    pm_fields fields = pm_fields_of(self->rows);
    pm_line_value item = {.target = self->target};
    for (item.row = first_row; item.row < first_row + row_count; item.row++) {
        for (size_t i = 0; i < element->property_count; i++) {
            item.property = &element->properties[i];
            if (item.property->kind == PLYMAP_SCALAR)
                continue;
            size_t size = strlen(text);
            pm_put(&out->text, text, size);
            text += size + 1;
            fields.at = *start++;
            PM_TRY(pm_take_value(&fields, item.property, &item.value, error));
            self->style.print_value(out, &item);
        }
    }
    pm_put(&out->text, text, (size_t)((const char *)self->gapped.data + self->gapped.size - text));
    return PLYMAP_OK;
}

static plymap_status print_parts(line_printer *self, pm_row_text *out, plymap_error *error) {
    const pm_rows *rows = self->rows;
    const plymap_element *element = rows->element;
    PM_ASSERT(element->varies || rows->size == rows->row_count * element->least_row_size);
    PM_TRY(make_form(self, error));
    pm_fields fields = pm_fields_of(rows);
    size_t part_rows = pm_divide_up(PART_BYTES, pm_max(self->longest_row, 1));
    for (uint64_t row = 0; row < rows->row_count; row += part_rows) {
        size_t count = pm_min(part_rows, rows->row_count - row);
        if (!element->varies) {
            PM_TRY(print_scalars(self, rows->data + row * element->least_row_size, count, &out->text, error));
            continue;
        }
        self->gapped.size = 0;
        PM_TRY(take_apart(self, &fields, count, error));
        PM_TRY(print_scalars(self, self->scalars.data, count, &self->gapped, error));
        PM_TRY(fill_gaps(self, rows->first_row + row, count, out, error));
    }
    return PLYMAP_OK;
}

plymap_status pm_print_lines(const pm_target *target, const pm_rows *rows, pm_line_style style, pm_row_text *out,
                             plymap_error *error) {
    line_printer self = {.target = target, .rows = rows, .style = style};
    plymap_status status = print_parts(&self, out, error);
    pm_buffer *buffers[] = {&self.columns, &self.texts, &self.scalars, &self.starts, &self.gapped};
    for (size_t i = 0; i < PM_LENGTH(buffers); i++)
        pm_buffer_free(buffers[i]);
    return status;
}
