/* Writes CSV, quoted by RFC 4180, with no cell that a spreadsheet would run. */
#include "base/utf8.h"
#include "formats/write/print.h"
#include "text/charset.h"
#include "text/number.h"

/* Empty arrays take no room in the source, so their shape alone could fill the heap with brackets. */
enum { MAX_EMPTY_LISTS = 1 << 20 };

static bool is_number(pm_span text) {
    double number;
    return pm_parse_number(pm_span_trim(text), '.', PLYMAP_REAL64, &number) <= PM_NUMBER_OVERFLOW;
}

static bool is_formula(pm_span text) {
    if (text.size > 0 && (text.data[0] == '\t' || text.data[0] == '\r'))
        return true;
    pm_span rest = pm_span_trim(text);
    return rest.size > 1 && rest.data[0] && strchr("=+-@", rest.data[0]) && !is_number(rest);
}

/* Beyond RFC 4180, this protects what readers trim, skip, or take for another separator. */
static bool needs_quotes(pm_span text, bool alone) {
    if (text.size == 0)
        return false;
    for (size_t i = 0; i < text.size; i++) {
        char c = text.data[i];
        if (c == ',' || c == '"' || c == ';' || (unsigned char)c < ' ' || (alone && c == ' '))
            return true;
    }
    return text.data[0] == '#' || pm_span_trim(text).size != text.size || pm_span_starts(text, "//") ||
           pm_span_starts(text, "sep=") || pm_span_starts(text, "\xEF\xBB\xBF");
}

static plymap_status print_doubling_quotes(pm_buffer *out, pm_span text, plymap_error *error) {
    const char *start = text.data;
    const char *end = start + text.size;
    /* Each quote ends one part and starts the next. */
    for (const char *at = start; (at = memchr(at, '"', (size_t)(end - at))); start = at++)
        PM_TRY(pm_buffer_append(out, start, (size_t)(at + 1 - start), error));
    return pm_buffer_append(out, start, (size_t)(end - start), error);
}

static plymap_status print_valid_cell(const pm_target *target, pm_buffer *out, pm_span text, bool *changed,
                                      plymap_error *error) {
    bool quoted = needs_quotes(text, target->schema->elements[0]->property_count == 1);
    *changed = !target->options->verbatim && is_formula(text);
    PM_TRY(pm_buffer_append(out, "\"", quoted, error));
    PM_TRY(pm_buffer_append(out, "'", *changed, error));
    PM_TRY(print_doubling_quotes(out, text, error));
    PM_TRY(pm_buffer_append(out, "\"", quoted, error));
    return pm_buffer_append(out, ",", 1, error);
}

/* Like every cell, it is followed by a comma. */
static plymap_status print_text_cell(const pm_target *target, pm_buffer *out, pm_span text, bool *changed,
                                     plymap_error *error) {
    if (pm_utf8_is_valid(text.data, text.size))
        return print_valid_cell(target, out, text, changed, error);
    pm_buffer valid = {0};
    plymap_status status = pm_charset_append(&valid, text, error);
    if (status == PLYMAP_OK)
        status = print_valid_cell(target, out, (pm_span){(char *)valid.data, valid.size}, changed, error);
    pm_buffer_free(&valid);
    return status;
}

/* In a whole file, a real keeps a point, since readers tell a column's type by its spelling. */
static plymap_status print_number_cell(const pm_target *target, pm_buffer *out, plymap_type type, const void *number,
                                       plymap_error *error) {
    size_t start = out->size;
    PM_TRY(pm_print_numbers(out, type, number, 1, ',', error));
    if (target->listing || !pm_type_is_real(type))
        return PLYMAP_OK;
    for (size_t i = start; i < out->size; i++)
        if (out->data[i] == '.' || out->data[i] > '9')
            return PLYMAP_OK;
    out->size--;
    return pm_buffer_append(out, ".0,", 3, error);
}

/* JSON has only strings for nan and inf, and the cell doubles their quotes. */
static plymap_status print_json_number(pm_buffer *out, plymap_type type, const void *number, plymap_error *error) {
    char text[PLYMAP_NUMBER_SIZE];
    size_t length = plymap_format_number(type, number, text);
    if (text[length - 1] > '9')
        return pm_print(out, error, "\"\"%s\"\"", text);
    return pm_buffer_append(out, text, length, error);
}

/* The items from `*item` on, as lists nested `rank` deep. */
static plymap_status print_json_list(pm_buffer *out, plymap_type type, const uint64_t *shape, size_t rank,
                                     const uint8_t **item, plymap_error *error) {
    if (rank == 0) {
        *item += pm_type_size(type);
        return print_json_number(out, type, *item - pm_type_size(type), error);
    }
    PM_TRY(pm_buffer_append(out, "[", 1, error));
    for (uint64_t i = 0; i < shape[0]; i++) {
        PM_TRY(pm_buffer_append(out, ",", i > 0, error));
        PM_TRY(print_json_list(out, type, shape + 1, rank - 1, item, error));
    }
    return pm_buffer_append(out, "]", 1, error);
}

static plymap_status print_array_cell(pm_buffer *out, const plymap_property *property, const plymap_value *value,
                                      plymap_error *error) {
    uint64_t lists = 1;
    for (size_t i = 0; i < property->rank && value->shape[i] > 0; i++)
        lists = pm_multiply_saturated(lists, value->shape[i]);
    if (value->count == 0 && lists > MAX_EMPTY_LISTS)
        return pm_fail(error, PLYMAP_ERROR_LIMIT, "an array in \"%s\" is %s empty lists, which is too many to print",
                       property->name, PM_COUNT(lists));
    const uint8_t *item = value->data;
    PM_TRY(pm_buffer_append(out, "\"", 1, error));
    PM_TRY(print_json_list(out, property->type, value->shape, property->rank, &item, error));
    return pm_buffer_append(out, "\",", 2, error);
}

/* Ends a row that began at `start`. Readers skip one that is nothing but commas, so its last cell gets quotes. */
static plymap_status end_row(pm_buffer *out, size_t start, size_t cell_count, plymap_error *error) {
    if (out->size - start == cell_count) {
        out->size--;
        PM_TRY(pm_buffer_append(out, "\"\",", 3, error));
    }
    pm_end_line(out);
    return PLYMAP_OK;
}

static plymap_status print_rows(const pm_target *target, const pm_rows *rows, pm_printed *out, plymap_error *error) {
    const plymap_element *element = rows->element;
    pm_fields fields = pm_fields_of(rows);
    plymap_value value = {0};
    for (uint64_t row = 0; row < rows->row_count; row++) {
        size_t start = out->text.size;
        for (size_t i = 0; i < element->property_count; i++) {
            const plymap_property *property = &element->properties[i];
            bool changed = false;
            PM_TRY(pm_take_field(&fields, property, &value, error));
            if (property->kind == PLYMAP_SCALAR)
                PM_TRY(print_number_cell(target, &out->text, property->type, value.data, error));
            else if (property->kind == PLYMAP_ARRAY)
                PM_TRY(print_array_cell(&out->text, property, &value, error));
            else
                PM_TRY(print_text_cell(target, &out->text, pm_value_text(&value), &changed, error));
            if (changed)
                pm_note_change(out, rows->first_row + row);
        }
        PM_TRY(end_row(&out->text, start, element->property_count, error));
    }
    return PLYMAP_OK;
}

#define FORMULA_WARNING "a spreadsheet would run as a formula got a ' in front; --verbatim leaves text as it is"

static plymap_status print_header(const pm_target *target, uint64_t length, pm_buffer *out, plymap_error *error) {
    (void)length;
    const plymap_element *element = target->schema->elements[0];
    if (element->property_count == 0)
        return PLYMAP_OK;
    bool any_changed = false;
    bool all_numbers = true;
    for (size_t i = 0; i < element->property_count; i++) {
        pm_span name = pm_span_of(element->properties[i].name);
        bool changed;
        PM_TRY(print_text_cell(target, out, name, &changed, error));
        any_changed |= changed;
        all_numbers &= is_number(name);
    }
    pm_end_line(out);
    if (all_numbers)
        PM_TRY(pm_warn(target->warnings, error, "every column's name is a number; read the file with --header-row 1"));
    return any_changed ? pm_warn(target->warnings, error, "column names that " FORMULA_WARNING) : PLYMAP_OK;
}

static const pm_element_slot element_slot = {.name = "point", .open = true};

const pm_encoder pm_csv_encoder = {
    .title = "CSV",
    .encodings = PM_ASCII,
    .holds = PM_HOLDS_STRINGS | PM_LISTS_ARRAYS,
    .types = PM_ALL_TYPES,
    .naming = PM_NAMING_PLY,
    .elements = &element_slot,
    .element_count = 1,
    .header = print_header,
    .print = print_rows,
    .changed = "text that " FORMULA_WARNING,
};
