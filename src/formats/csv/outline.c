/* Reduces the first records of a CSV file to outlines, which vote on its width and on its columns of numbers. */
#include "formats/csv/outline.h"

#include "base/arithmetic.h"
#include "formats/csv/cells.h"
#include "formats/table/detect.h"
#include "formats/table/numeral.h"

static void add_number(pm_outline *row, uint64_t bit, const pm_numeral *numeral) {
    bool is_first = !row->numbers;
    bool is_integer = numeral->kind == PM_NUMERAL_INTEGER;
    row->rises = is_first || (row->rises && numeral->real > row->last_number);
    row->counts_up = is_integer && (is_first || (row->counts_up && numeral->real == row->last_number + 1));
    row->first_number = is_first ? numeral->real : row->first_number;
    row->last_number = numeral->real;
    row->numbers |= bit;
    row->integers |= is_integer ? bit : 0;
}

/* A comma at either end of a cell is a separator rather than a decimal mark. A placeholder for a missing value is
 * evidence neither of a header nor of a column of text. */
static void add_cell(pm_outline *row, pm_span text, char decimal) {
    uint64_t bit = UINT64_C(1) << row->cells;
    pm_numeral numeral = pm_read_numeral(text, decimal);
    if (numeral.kind == PM_NUMERAL_MISSING) {
        row->missing |= bit;
    } else if (pm_numeral_is_number(&numeral) && text.data[0] != ',' && text.data[text.size - 1] != ',') {
        add_number(row, bit, &numeral);
    } else if (text.data[0] != '#' && !pm_span_is_among(text, "? -")) {
        row->words |= bit;
        row->is_spliced |= pm_take_numbers(&text, 2);
    }
}

static void outline_record(pm_span *rest, char separator, char decimal, pm_outline *row) {
    bool has_x = false;
    row->text = *rest;
    for (pm_cell cell = {0}; !cell.last; row->cells++) {
        cell = pm_take_row_cell(rest, separator, PM_ROLE_NUMBER);
        pm_span text = pm_span_trim(cell.text);
        if (row->cells == 0) {
            row->first = text;
            row->first_is_quoted = cell.quoting == PM_QUOTED;
        }
        if (text.size == 0)
            continue;
        row->filled++;
        row->extent = row->cells + 1;
        row->names_position |= has_x && pm_span_is(text, "y");
        has_x |= pm_span_is(text, "x");
        if (row->cells < PM_JUDGED_COLUMNS)
            add_cell(row, text, decimal);
    }
    row->text.size -= rest->size;
}

void pm_outline_records(pm_span sample, char separator, char decimal, pm_outlines *found) {
    bool after_gap = false;
    found->count = 0;
    found->separator = separator;
    for (pm_span rest = sample; rest.size > 0 && found->count < PM_SAMPLE_RECORDS;) {
        bool skipped = pm_skip_empty_record(&rest, separator);
        if (!skipped) {
            pm_outline *row = &found->rows[found->count++];
            *row = (pm_outline){.after_gap = after_gap};
            outline_record(&rest, separator, decimal, row);
        }
        after_gap = skipped;
    }
}

/* The commonest width, among the rows with numbers if there are any. Ties go to the wider. */
static void find_width(pm_outlines *found) {
    uint64_t any_numbers = 0;
    for (size_t i = 0; i < found->count; i++)
        any_numbers |= found->rows[i].numbers;
    size_t most = 0;
    found->width = 0;
    for (size_t i = 0; i < found->count; i++) {
        size_t width = found->rows[i].cells;
        if (width == found->width)
            continue;
        size_t votes = 0;
        for (size_t j = i; j < found->count; j++)
            votes += found->rows[j].cells == width && (found->rows[j].numbers || !any_numbers);
        if (votes > most || (votes == most && width > found->width)) {
            most = votes;
            found->width = width;
        }
    }
}

/* Rows above the first that has the usual width and a number do not vote, since they may be titles and names. */
static void find_numeric_columns(pm_outlines *found) {
    int balance[PM_JUDGED_COLUMNS] = {0};
    uint64_t seen = 0;
    found->extent = 0;
    for (size_t i = 0; i < found->count; i++) {
        const pm_outline *row = &found->rows[i];
        if (!pm_outline_fits(found, row))
            continue;
        found->extent = pm_max(found->extent, row->extent);
        seen |= row->numbers;
        for (size_t column = 0; seen && column < pm_min(row->cells, PM_JUDGED_COLUMNS); column++)
            balance[column] += (int)(row->numbers >> column & 1) - (int)(row->words >> column & 1);
    }
    found->numeric = 0;
    found->texts = seen ? 0 : UINT64_MAX;
    for (size_t column = 0; column < PM_JUDGED_COLUMNS; column++) {
        found->numeric |= seen & (uint64_t)(balance[column] >= 0) << column;
        found->texts |= (uint64_t)(balance[column] < 0) << column;
    }
}

void pm_outlines_vote(pm_outlines *found) {
    find_width(found);
    find_numeric_columns(found);
}
