/* Works out from the first records of a CSV file what separates its cells, and which row has the names.
 *
 * Each likely separator is tried on the sample. A trial reduces every record to an outline: how many cells it has, and
 * which hold numbers or words. The outlines vote on the table's width, and on which columns are numeric. The first
 * record with numbers in most of those is data. The header is the record above it that best names every column, and
 * what stands above the header is titles. score_of then ranks the trials; if none splits the rows convincingly, the
 * file has one column. */
#include "formats/csv/dialect.h"

#include "base/arithmetic.h"
#include "formats/csv/cells.h"
#include "formats/table/lines.h"
#include "formats/table/numeral.h"

enum { JUDGED_COLUMNS = 64, STEADY_PERCENT = 80 };

/* The outline of a record. The masks have a bit for each of the first columns. */
typedef struct record_outline {
    size_t start;
    size_t cells;
    size_t filled;
    size_t extent; /* up to the last filled cell */
    uint64_t numbers;
    uint64_t words;
    bool names_position;
    bool after_gap; /* an empty row or a comment comes before it */
} record_outline;

typedef struct sample_summary {
    record_outline rows[PM_SAMPLE_RECORDS];
    size_t count;
    size_t width;
    size_t extent;    /* the most among the rows of that width */
    uint64_t numeric; /* the columns that hold mostly numbers */
} sample_summary;

/* A dialect, and how well it explains the sample. */
typedef struct dialect_trial {
    pm_dialect dialect;
    bool header_fits;
} dialect_trial;

bool pm_can_separate(char c) {
    return c != 0 && strchr("\t !$%&'()*+,-./:;<=>?@[\\]^_`{|}~", c);
}

char pm_declared_separator(pm_span line) {
    if (line.size > 0 && line.data[0] == '"')
        line = pm_span_after(line, 1);
    if (!pm_span_starts(line, "sep=") || line.size == strlen("sep="))
        return 0;
    line = pm_span_after(line, strlen("sep="));
    if (!pm_can_separate(line.data[0]))
        return 0;
    /* A spreadsheet pads the line with separators. */
    for (size_t i = 1; i < line.size; i++)
        if (!pm_can_separate(line.data[i]) && line.data[i] != '"' && !pm_is_space(line.data[i]))
            return 0;
    return line.data[0];
}

pm_span pm_header_names(pm_span record) {
    return pm_span_starts(record, "//") ? pm_span_after(record, 2) : record;
}

/* A comma at either end of a cell is a separator rather than a decimal mark. */
static bool is_number(pm_span text, char decimal) {
    pm_numeral numeral = pm_read_numeral(text, decimal);
    return pm_numeral_is_number(&numeral) && text.data[0] != ',' && text.data[text.size - 1] != ',';
}

/* A placeholder for a missing value is evidence neither of a header nor of a column of text. */
static bool stands_for_missing(pm_span text) {
    static const char *const words[] = {"na", "n/a", "null", "?", "-"};
    for (size_t i = 0; i < PM_LENGTH(words); i++)
        if (pm_span_is(text, words[i]))
            return true;
    return text.data[0] == '#';
}

static void outline_record(pm_span *rest, char separator, char decimal, record_outline *row) {
    bool has_x = false;
    *rest = pm_header_names(*rest);
    for (pm_cell cell = {0}; !cell.last; row->cells++) {
        cell = pm_take_cell(rest, separator);
        pm_span text = pm_span_trim(cell.text);
        if (text.size == 0)
            continue;
        row->filled++;
        row->extent = row->cells + 1;
        row->names_position |= has_x && pm_span_is(text, "y");
        has_x |= pm_span_is(text, "x");
        if (row->cells < JUDGED_COLUMNS && !stands_for_missing(text))
            *(is_number(text, decimal) ? &row->numbers : &row->words) |= UINT64_C(1) << row->cells;
    }
}

static void outline_records(pm_span sample, char separator, char decimal, sample_summary *found) {
    bool after_gap = false;
    found->count = 0;
    for (pm_span rest = sample; rest.size > 0 && found->count < PM_SAMPLE_RECORDS;) {
        size_t start = sample.size - rest.size;
        bool skipped = pm_skip_empty_record(&rest, separator);
        if (!skipped) {
            record_outline *row = &found->rows[found->count++];
            *row = (record_outline){.start = start, .after_gap = after_gap};
            outline_record(&rest, separator, decimal, row);
        }
        after_gap = skipped;
    }
}

/* The commonest width, among the rows with numbers if there are any. Ties go to the wider. */
static void find_width(sample_summary *found) {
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

/* Empty cells at a row's end do not count against it. */
static bool has_width(const sample_summary *found, const record_outline *row) {
    return row->extent <= found->width && found->width <= row->cells;
}

/* Rows above the first that has the usual width and a number do not vote, since they may be titles and names. */
static void find_numeric_columns(sample_summary *found) {
    int balance[JUDGED_COLUMNS] = {0};
    uint64_t seen = 0;
    found->extent = 0;
    for (size_t i = 0; i < found->count; i++) {
        const record_outline *row = &found->rows[i];
        if (!has_width(found, row))
            continue;
        found->extent = pm_max(found->extent, row->extent);
        seen |= row->numbers;
        for (size_t column = 0; seen && column < pm_min(row->cells, JUDGED_COLUMNS); column++)
            balance[column] += (int)(row->numbers >> column & 1) - (int)(row->words >> column & 1);
    }
    found->numeric = 0;
    for (size_t column = 0; column < JUDGED_COLUMNS; column++)
        found->numeric |= seen & (uint64_t)(balance[column] >= 0) << column;
}

/* Whether the first filled cell among the numeric columns is a word, as in a row of names. */
static bool starts_with_name(const sample_summary *found, const record_outline *row) {
    uint64_t filled = (row->numbers | row->words) & found->numeric;
    return row->words & filled & -filled;
}

/* Whether the row has numbers in most numeric columns, which no title or header has. */
static bool is_data_row(const sample_summary *found, const record_outline *row) {
    return !starts_with_name(found, row) && !row->names_position &&
           2 * __builtin_popcountll(row->numbers & found->numeric) > __builtin_popcountll(found->numeric);
}

/* How far a row is from having a name for each column. A column of row numbers often has none. */
static size_t header_mismatch(const sample_summary *found, const record_outline *row) {
    size_t holes = row->extent - row->filled;
    return pm_max(row->extent, found->extent) - pm_min(row->extent, found->extent) + holes - (holes > 0);
}

static bool may_be_header(const sample_summary *found, const record_outline *row, char separator) {
    if (row->names_position || header_mismatch(found, row) == 0)
        return row->names_position || !found->numeric || starts_with_name(found, row);
    /* Spaces cut any title into cells. */
    return row->filled > 1 && separator != ' ' && (!found->numeric || starts_with_name(found, row));
}

/* Among equals the first wins, which loses no row, unless a gap sets it off as a title. */
static const record_outline *find_header(const sample_summary *found, size_t before, char separator) {
    const record_outline *best = NULL;
    for (size_t i = 0; i < before; i++) {
        const record_outline *row = &found->rows[i];
        if (!may_be_header(found, row, separator))
            continue;
        /* Among rows of text, x and y may well be values. */
        if (best && !found->numeric && header_mismatch(found, best) == 0)
            break;
        if (!best || row->names_position > best->names_position)
            best = row;
        else if (row->names_position == best->names_position) {
            bool set_off = row->after_gap && i + 1 == before && found->numeric && !row->numbers;
            best = header_mismatch(found, row) < header_mismatch(found, best) + set_off ? row : best;
        }
    }
    return best;
}

/* Without a header, the titles are the first rows that have no number where the other rows have one. */
static const record_outline *find_first_row(const sample_summary *found, size_t first_data) {
    const record_outline *row = found->rows;
    for (; first_data < found->count && row < found->rows + first_data; row++) {
        bool is_title = row->cells < found->width ? row->words || row->cells == 1 : !(row->numbers & found->numeric);
        if (!is_title)
            break;
    }
    return row;
}

static void judge_rows(const sample_summary *found, const record_outline *first, pm_dialect *dialect) {
    size_t fitting = 0;
    size_t count = 0;
    for (const record_outline *row = first + dialect->has_header; row < found->rows + found->count; row++, count++) {
        if (!has_width(found, row))
            continue;
        fitting++;
        dialect->numbers += (uint64_t)__builtin_popcountll(row->numbers);
        dialect->words += (uint64_t)__builtin_popcountll(row->words);
    }
    dialect->steady = 100 * fitting >= STEADY_PERCENT * count;
    for (const record_outline *row = found->rows; row < first && dialect->suspect_title == SIZE_MAX; row++)
        if (!dialect->has_header || (row->numbers & found->numeric && !starts_with_name(found, row)) ||
            header_mismatch(found, row) == 0)
            dialect->suspect_title = row->start;
}

static dialect_trial try_separator(pm_span sample, char separator, char decimal) {
    dialect_trial result = {.dialect = {.separator = separator, .start = sample.size, .suspect_title = SIZE_MAX}};
    sample_summary found;
    outline_records(sample, separator, decimal, &found);
    if (found.count == 0)
        return result;
    find_width(&found);
    find_numeric_columns(&found);
    size_t first_data = 0;
    while (first_data < found.count && !is_data_row(&found, &found.rows[first_data]))
        first_data++;
    const record_outline *header = find_header(&found, first_data, separator);
    const record_outline *first = header ? header : find_first_row(&found, first_data);
    result.header_fits = header && header_mismatch(&found, header) == 0;
    result.dialect.has_header = header;
    result.dialect.start = first->start;
    result.dialect.width = found.width;
    judge_rows(&found, first, &result.dialect);
    return result;
}

/* Each test outweighs all after it, and the count of numbers breaks ties. Spaces also stand within text cells, so they
 * must do clearly better. */
static uint64_t score_of(const dialect_trial *tried) {
    const pm_dialect *dialect = &tried->dialect;
    bool spaces = dialect->separator == ' ';
    if (dialect->width < 2 || (spaces && dialect->numbers == 0 && dialect->words > 0))
        return 0;
    const bool tests[] = {true, dialect->steady, tried->header_fits, dialect->words == 0 && dialect->numbers > 0,
                          !spaces};
    uint64_t score = 0;
    for (size_t i = 0; i < PM_LENGTH(tests); i++)
        score = score << 1 | tests[i];
    return score << 32 | dialect->numbers;
}

pm_dialect pm_find_dialect(pm_span sample, char separator, char decimal) {
    if (separator)
        return try_separator(sample, separator, decimal).dialect;
    static const char separators[] = {'\t', ';', ',', '|', ' '};
    dialect_trial best = {0};
    for (size_t i = 0; i < sizeof separators; i++) {
        bool occurs = separators[i] == ' ' || memchr(sample.data, separators[i], sample.size);
        dialect_trial tried = occurs ? try_separator(sample, separators[i], decimal) : (dialect_trial){0};
        if (score_of(&tried) > score_of(&best))
            best = tried;
    }
    if (best.dialect.separator == ',' && best.dialect.width == 2 && !best.dialect.has_header && decimal != '.') {
        pm_dialect whole = try_separator(sample, ';', decimal).dialect;
        best.dialect.ambiguous = whole.has_header && whole.width == 1 && whole.words == 0;
    }
    if (score_of(&best) > 0 && (best.dialect.steady || best.dialect.separator != ' '))
        return best.dialect;
    dialect_trial one_column = try_separator(sample, decimal == ',' ? ';' : ',', decimal);
    return score_of(&best) > 0 && one_column.dialect.numbers == 0 ? best.dialect : one_column.dialect;
}
