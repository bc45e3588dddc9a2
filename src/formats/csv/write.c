/* Writes CSV, quoted by RFC 4180, with no cell that a spreadsheet would run. */
#include "base/utf8.h"
#include "formats/write/lines.h"
#include "text/charset.h"
#include "text/number.h"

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
        if (c == '#' && is_number((pm_span){text.data, i}))
            return true;
    }
    return text.data[0] == '#' || text.data[0] == '%' || pm_span_trim(text).size != text.size ||
           pm_span_starts(text, "//") || pm_span_starts(text, "sep=") || pm_span_starts(text, "\xEF\xBB\xBF");
}

static void print_doubling_quotes(pm_buffer *out, pm_span text) {
    const char *start = text.data;
    const char *end = start + text.size;
    /* Each quote ends one part and starts the next. */
    for (const char *at = start; (at = memchr(at, '"', (size_t)(end - at))); start = at++)
        pm_put(out, start, (size_t)(at + 1 - start));
    pm_put(out, start, (size_t)(end - start));
}

/* Returns whether it was changed. */
static bool print_text_cell(const pm_target *target, pm_buffer *out, pm_span text) {
    pm_buffer valid = {0};
    if (!pm_utf8_is_valid(text.data, text.size)) {
        out->failed |= pm_charset_append(&valid, text, NULL) != PLYMAP_OK;
        text = out->failed ? pm_span_of("") : (pm_span){(char *)valid.data, valid.size};
    }
    bool quoted = needs_quotes(text, target->schema->elements[0]->property_count == 1);
    bool changed = !target->options->verbatim && is_formula(text);
    pm_put(out, "\"", quoted);
    pm_put(out, "'", changed);
    print_doubling_quotes(out, text);
    pm_put(out, "\"", quoted);
    pm_buffer_free(&valid);
    return changed;
}

/* The JSON of an array has quotes only around nan and inf. */
static void print_array_cell(pm_buffer *out, const plymap_value *value, pm_buffer *json) {
    json->size = 0;
    pm_json_value(json, PLYMAP_ARRAY, value);
    out->failed |= json->failed;
    pm_puts(out, "\"");
    if (!json->failed)
        print_doubling_quotes(out, (pm_span){(char *)json->data, json->size});
    pm_puts(out, "\"");
}

/* Whether the line that ends `out` has nothing but the commas before its last cell. */
static bool has_only_commas(const pm_buffer *out, size_t cell_count) {
    size_t start = out->size;
    while (start > 0 && out->data[start - 1] == ',')
        start--;
    return out->size - start + 1 == cell_count && (start == 0 || out->data[start - 1] == '\n');
}

static void print_value(pm_row_text *out, const pm_line_value *item) {
    const plymap_element *element = item->target->schema->elements[0];
    bool is_last = item->property == &element->properties[element->property_count - 1];
    if (item->property->kind == PLYMAP_ARRAY)
        print_array_cell(&out->text, &item->value, &out->scratch);
    else if (item->value.count == 0 && is_last && has_only_commas(&out->text, element->property_count))
        pm_puts(&out->text, "\"\""); /* since readers skip a row that is nothing but commas */
    else if (print_text_cell(item->target, &out->text, pm_value_text(&item->value)))
        pm_note_change(out, item->row);
}

static void print_comma(pm_buffer *out, const plymap_element *element, size_t index) {
    pm_put(out, index < element->property_count ? "," : "\n", index > 0);
}

static plymap_status print_rows(const pm_target *target, const pm_rows *rows, pm_row_text *out, plymap_error *error) {
    /* In a whole file, a real keeps a point, since readers tell a column's type by its spelling. */
    pm_number_style spelling = target->listing ? PM_SPELL_SHORT : PM_SPELL_POINT;
    return pm_print_lines(target, rows, (pm_line_style){print_comma, spelling, print_value}, out, error);
}

#define FORMULA_WARNING "a spreadsheet would run as a formula got a ' in front"
#define FORMULA_ADVICE "; --verbatim leaves text as it is"

static plymap_status print_header(const pm_target *target, pm_buffer *out, plymap_error *error) {
    const plymap_element *element = target->schema->elements[0];
    if (element->property_count == 0)
        return PLYMAP_OK;
    bool any_changed = false;
    bool all_numbers = true;
    for (size_t i = 0; i < element->property_count; i++) {
        pm_span name = pm_span_of(element->properties[i].name);
        any_changed |= print_text_cell(target, out, name);
        print_comma(out, element, i + 1);
        all_numbers &= is_number(name);
    }
    if (all_numbers)
        PM_TRY(pm_warn(target->warnings, error, "every column's name is a number; read the file with --header-row 1"));
    return any_changed ? pm_warn(target->warnings, error, "column names that " FORMULA_WARNING FORMULA_ADVICE)
                       : PLYMAP_OK;
}

const pm_encoder pm_csv_encoder = {
    .title = "CSV",
    .encodings = PM_ASCII,
    .holds = PM_HOLDS_STRINGS,
    .types = PM_ALL_TYPES,
    .naming = PM_NAMING_PLY,
    .elements = &pm_any_one_element,
    .element_count = 1,
    .header = print_header,
    .print = print_rows,
    .changed = "text that " FORMULA_WARNING,
    .changed_advice = FORMULA_ADVICE,
};
