/* What encoders share in printing: comments, frames, and rows as a stream of values. */
#include "formats/write/print.h"

#include "base/tuning.h"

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

PM_INLINE void print_value(pm_buffer *out, const plymap_property *property, const plymap_value *value) {
    if (property->rank == 1 && value->count < 10) /* as for nearly every face */
        pm_put(out, (char[]){(char)('0' + value->count), ' '}, 2);
    else if (property->rank > 0)
        pm_print_numbers(out, PLYMAP_NAT64, value->shape, property->rank, ' ');
    if (property->kind == PLYMAP_STRING) {
        pm_put(out, value->data, value->count);
        pm_puts(out, " ");
    } else {
        pm_print_numbers(out, property->type, value->data, value->count, ' ');
    }
}

void pm_print_value(pm_buffer *out, const plymap_property *property, const plymap_value *value) {
    print_value(out, property, value);
}

plymap_status pm_make_row_form(const plymap_element *element, pm_line_style style, pm_buffer *scratch,
                               pm_row_form *form, plymap_error *error) {
    size_t count = element->property_count;
    scratch->size = 0;
    PM_TRY(pm_buffer_reserve(scratch, (count + 1) * sizeof(pm_form_column), error));
    scratch->size = (count + 1) * sizeof(pm_form_column);
    for (size_t i = 0; i <= count; i++) {
        size_t start = scratch->size;
        style.print_between(scratch, element, i);
        ((pm_form_column *)scratch->data)[i] = (pm_form_column){
            .before.size = scratch->size - start, .type = i < count ? element->properties[i].type : PLYMAP_STORED};
    }
    pm_put(scratch, (char[PM_ROW_FORM_PADDING]){0}, PM_ROW_FORM_PADDING);
    PM_TRY(pm_printed(scratch, error));
    pm_form_column *columns = (pm_form_column *)scratch->data;
    const char *text = (const char *)(columns + count + 1);
    for (size_t i = 0; i <= count; text += columns[i++].before.size)
        columns[i].before.data = text;
    *form = (pm_row_form){columns, count, columns[count].before, style.spelling};
    return PLYMAP_OK;
}

plymap_status pm_print_scalar_rows(const pm_rows *rows, pm_line_style style, pm_row_text *out, plymap_error *error) {
    /* Room is made for the longest text, so the rows go in parts. */
    enum { PART_BYTES = PM_TUNED(PM_KIB(64), 500) };
    pm_row_form form;
    PM_TRY(pm_make_row_form(rows->element, style, &out->scratch, &form, error));
    size_t longest_row =
        (size_t)(form.end.data + form.end.size - form.columns->before.data) + form.column_count * PLYMAP_NUMBER_SIZE;
    size_t part_rows = pm_divide_up(PART_BYTES, longest_row);
    for (uint64_t row = 0; row < rows->row_count; row += part_rows) {
        size_t count = pm_min(part_rows, rows->row_count - row);
        PM_TRY(pm_buffer_reserve(&out->text, count * longest_row, error));
        char *room = (char *)out->text.data + out->text.size;
        const uint8_t *first = rows->data + row * rows->element->least_row_size;
        out->text.size += (size_t)(pm_format_rows(room, &form, first, count) - room);
    }
    return PLYMAP_OK;
}

static void print_space(pm_buffer *out, const plymap_element *element, size_t index) {
    pm_put(out, index < element->property_count ? " " : "\n", index > 0);
}

plymap_status pm_print_rows(const pm_target *target, const pm_rows *rows, pm_row_text *out, plymap_error *error) {
    (void)target;
    if (pm_are_scalar_rows(rows))
        return pm_print_scalar_rows(rows, (pm_line_style){print_space, PM_SPELL_SHORT}, out, error);
    const plymap_element *element = rows->element;
    pm_fields fields = pm_fields_of(rows);
    plymap_value value = {0};
    for (uint64_t row = 0; row < rows->row_count; row++) {
        for (size_t i = 0; i < element->property_count; i++) {
            PM_TRY(pm_take_field(&fields, &element->properties[i], &value, error));
            print_value(&out->text, &element->properties[i], &value);
        }
        pm_end_line(&out->text);
    }
    return PLYMAP_OK;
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
