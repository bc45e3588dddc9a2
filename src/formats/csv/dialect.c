/* Works out from the first records of a CSV file what separates its cells, and which row has the names.
 *
 * Each likely separator is tried on the sample. A trial reduces every record to an outline: how many cells it has, and
 * which hold numbers or words. The outlines vote on the table's width, and on which columns are numeric. The first
 * record with numbers in most of those is data. The header is the record above it that best names every column, and
 * what stands above the header is titles. score_of then ranks the trials; if none splits the rows convincingly, the
 * file has one column. */
#include "formats/csv/dialect.h"

#include "base/arithmetic.h"
#include "formats/csv/names.h"
#include "formats/table/lines.h"
#include "formats/table/numeral.h"

enum { STEADY_PERCENT = 80 };

/* A dialect, and how well it explains the sample. */
typedef struct dialect_trial {
    pm_dialect dialect;
    bool header_fits;
    bool is_white_space; /* spaces separate, or tabs that seem to be only part of the white space between values */
    bool cuts_numbers;   /* what it makes text of are numbers, which something else separates */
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

/* ---- Rows and headers ---- */

static pm_name_survey survey_names(const pm_outlines *found, const pm_outline *row) {
    return pm_survey_names(pm_span_trim(row->text), found->separator);
}

/* Whether the first filled cell among the numeric columns is a word, as in a row of names. */
static bool starts_with_name(const pm_outlines *found, const pm_outline *row) {
    uint64_t filled = (row->numbers | row->words) & found->numeric;
    return row->words & filled & -filled;
}

/* Whether the row has numbers, or marks of missing ones, in most numeric columns, which no title or header has. */
static bool is_data_row(const pm_outlines *found, const pm_outline *row) {
    uint64_t values = row->numbers | (row->words & found->numeric ? 0 : row->missing);
    return !starts_with_name(found, row) && !row->names_position &&
           2 * pm_count_bits(values & found->numeric) > pm_count_bits(found->numeric);
}

/* Whether it is a row of numbers but for an id or a code, and not a name followed by years or wavelengths. */
static bool is_labelled_row(const pm_outlines *found, const pm_outline *row) {
    enum { MOST_LABELS = 2, FEWEST_WAVELENGTHS = 6 };
    int labels = pm_count_bits(row->words & found->numeric);
    int numbers = pm_count_bits(row->numbers & found->numeric);
    if (!pm_outline_fits(found, row) || row->names_position || labels > MOST_LABELS || numbers <= labels)
        return false;
    bool is_scale = row->rises && (row->integers == row->numbers || numbers >= FEWEST_WAVELENGTHS);
    return pm_has_digit(row->first) || !(is_scale || pm_names_id(row->first));
}

static size_t find_first_data(const pm_outlines *found) {
    size_t first = 0;
    while (first < found->count && !is_data_row(found, &found->rows[first]))
        first++;
    while (first > 0 && first < found->count && is_labelled_row(found, &found->rows[first - 1]))
        first--;
    return first;
}

/* How far a row is from having a name for each column. A column of row numbers often has none. */
static size_t header_mismatch(const pm_outlines *found, const pm_outline *row) {
    size_t holes = row->extent - row->filled;
    return pm_max(row->extent, found->extent) - pm_min(row->extent, found->extent) + holes - (holes > 0);
}

static bool may_be_header(const pm_outlines *found, const pm_outline *row, char separator) {
    if (row->names_position || header_mismatch(found, row) == 0)
        return row->names_position || !found->numeric || starts_with_name(found, row);
    /* Spaces cut any title into cells. */
    return row->filled > 1 && separator != ' ' && (!found->numeric || starts_with_name(found, row));
}

/* Among equals the first wins, which loses no row, unless a gap sets it off as a title. */
static const pm_outline *find_header(const pm_outlines *found, size_t before, char separator) {
    const pm_outline *best = NULL;
    for (size_t i = 0; i < before; i++) {
        const pm_outline *row = &found->rows[i];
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

/* pandas numbers the columns that have no names from 0, and leaves the cell above its index empty. */
static const pm_outline *find_numbered_header(const pm_outlines *found, size_t first_data) {
    for (const pm_outline *row = found->rows; row <= found->rows + first_data && row + 1 < found->rows + found->count;
         row++)
        if (row->first.size == 0 && row->filled + 1 == found->extent && row->extent == found->extent &&
            row->numbers & 2 && row->counts_up && row->first_number == 0 && row[1].first.size > 0)
            return row;
    return NULL;
}

/* Whether a first row such as 0,1,2 or country,2019,2020 stands above nothing but reals. */
static bool may_number_columns(const pm_outlines *found, const pm_outline *first) {
    const pm_outline *end = found->rows + found->count;
    bool has_label = first->words & 1;
    if (found->separator == ' ' || end - first < 3 || !first->counts_up || (first->first_number != 0 && !has_label) ||
        pm_count_bits(first->numbers) + has_label < 3)
        return false;
    for (const pm_outline *row = first + 1; row < end; row++)
        if (row->integers & first->numbers)
            return false;
    return true;
}

/* Whether the rows from `first` on all start as R's do: with text, or else with rising numbers. */
static bool start_with_row_names(const pm_outlines *found, const pm_outline *first) {
    const pm_outline *end = found->rows + found->count;
    bool named = true;
    bool rising = end - first > 1;
    bool counted = true;
    for (const pm_outline *row = first; row < end; row++) {
        bool repeats = row > first && row->first.size == row[-1].first.size &&
                       memcmp(row->first.data, row[-1].first.data, row->first.size) == 0;
        if (row->cells != found->width || repeats)
            return false;
        named &= row->first_is_quoted || row->words & 1;
        rising &= row->integers & 1 && (row == first || row->first_number > row[-1].first_number);
        counted &= row->first_number == (double)(row - first + 1);
    }
    return named || (rising && (counted || !(first->integers & 2)));
}

/* R leaves out the cell above its row names. */
static const pm_outline *find_short_header(const pm_outlines *found, size_t first_data) {
    size_t index = found->numeric ? first_data - 1 : 0;
    if (index >= found->count - 1)
        return NULL;
    const pm_outline *row = &found->rows[index];
    if (row->cells + 1 != found->extent || row->filled != row->cells || (row->numbers && !row->first_is_quoted))
        return NULL;
    pm_name_survey names = survey_names(found, row);
    /* With the names moved on by one, the position must not be text. */
    if (names.x < PM_JUDGED_COLUMNS - 1 && found->numeric && found->texts >> (names.x + 1) & (names.has_z ? 7 : 3))
        return NULL;
    bool unquoted_names = found->numeric && row->cells > 1 && pm_seem_names(&names) && !pm_names_id(row->first);
    bool quoted_names = row->first_is_quoted && (row[1].first_is_quoted || unquoted_names);
    return (quoted_names || unquoted_names) && start_with_row_names(found, row + 1) ? row : NULL;
}

/* Without a header, the titles are the first rows that have no number where the other rows have one. */
static const pm_outline *find_first_row(const pm_outlines *found, size_t first_data) {
    const pm_outline *row = found->rows;
    for (; first_data < found->count && row < found->rows + first_data; row++) {
        bool is_title = row->cells < found->width ? row->words || row->cells == 1
                                                  : !((row->numbers | row->missing) & found->numeric);
        if (!is_title)
            break;
    }
    return row;
}

/* ---- A table of words whose last column is a description ---- */

static bool has_values(const pm_outline *row) {
    return pm_count_bits(row->numbers) > 1;
}

/* Returns the column after the last that nearly always has a number, if it has mostly words; or else 0. */
static size_t find_description(const pm_outlines *found) {
    enum { NEARLY_ALL_PERCENT = 90 };
    size_t rows = 0;
    size_t numbers[PM_JUDGED_COLUMNS] = {0};
    size_t words[PM_JUDGED_COLUMNS] = {0};
    for (const pm_outline *row = found->rows; row < found->rows + found->count; row++) {
        rows += has_values(row);
        for (size_t column = 0; has_values(row) && column < pm_min(row->cells, PM_JUDGED_COLUMNS); column++) {
            numbers[column] += (row->numbers | row->missing) >> column & 1;
            words[column] += row->words >> column & 1;
        }
    }
    size_t next = 0;
    size_t numeric = 0;
    for (size_t column = 0; rows > 0 && column + 1 < PM_JUDGED_COLUMNS; column++) {
        if (100 * numbers[column] >= NEARLY_ALL_PERCENT * rows) {
            next = column + 1;
            numeric++;
        }
    }
    return numeric > 1 && words[next] > numbers[next] ? next : 0;
}

/* Gives the rows one width. It is that of the names if they end with text, and else, where the rows differ, it ends
 * with the first word of the description. */
static void join_descriptions(pm_outlines *found, size_t named_width) {
    pm_outline *first = found->rows;
    pm_outline *end = first + found->count;
    while (first < end && !has_values(first))
        first++;
    if (first == end)
        return;
    if (!named_width && first > found->rows && !first[-1].numbers) {
        pm_name_survey names = survey_names(found, first - 1);
        named_width = pm_seem_names(&names) || first[-1].cells == found->width ? first[-1].cells : 0;
    }
    size_t width = find_description(found) + 1;
    bool differ = false;
    size_t named_words = 0;
    size_t named_numbers = 0;
    for (const pm_outline *row = first; row < end; row++) {
        differ |= has_values(row) && row->cells != first->cells;
        uint64_t bit = named_width > 0 && named_width < PM_JUDGED_COLUMNS ? UINT64_C(1) << (named_width - 1) : 0;
        named_words += (row->words & bit) != 0;
        named_numbers += (row->numbers & bit) != 0;
    }
    if (named_words > named_numbers)
        width = named_width;
    else if (width == 1 || !differ || named_width > width)
        return;
    uint64_t kept = (UINT64_C(1) << width) - 1;
    for (pm_outline *row = first; row < end; row++) {
        if (!has_values(row) || row->cells + 1 < width)
            continue;
        row->cells = width;
        row->extent = row->filled = pm_min(row->extent, width);
        row->words &= kept;
        row->numbers &= kept;
    }
    pm_outlines_vote(found);
}

/* ---- Trials ---- */

static void judge_rows(const pm_outlines *found, const pm_outline *first, pm_span sample, pm_dialect *dialect) {
    size_t fitting = 0;
    size_t count = 0;
    for (const pm_outline *row = first + dialect->has_header; row < found->rows + found->count; row++) {
        bool is_cut = fitting > 0 && row->cells < found->width && !pm_is_line_end(row->text.data[row->text.size - 1]);
        count += !is_cut;
        if (!pm_outline_fits(found, row))
            continue;
        fitting++;
        dialect->numbers += (uint64_t)pm_count_bits(row->numbers);
        dialect->words += (uint64_t)pm_count_bits(row->words);
    }
    dialect->steady = 100 * fitting >= STEADY_PERCENT * count;
    for (const pm_outline *row = found->rows; row < first && dialect->suspect_title == SIZE_MAX; row++)
        if (!dialect->has_header || (row->numbers & found->numeric && !starts_with_name(found, row)) ||
            header_mismatch(found, row) == 0)
            dialect->suspect_title = (size_t)(row->text.data - sample.data);
}

/* Tabs are mere white space where spaces part numbers too, or where doubled tabs leave a position empty throughout. */
static bool tabs_only_align(const pm_outlines *found, const pm_outline *first, bool has_header) {
    uint64_t filled = 0;
    size_t spliced = 0;
    const pm_outline *end = found->rows + found->count;
    for (const pm_outline *row = first; row < end; row++) {
        filled |= row->numbers | row->words | row->missing;
        spliced += row->is_spliced;
    }
    bool has_hole = (size_t)__builtin_ctzll(~(filled & 7)) < pm_min(found->extent, 3);
    return has_header ? first->is_spliced : has_hole || 2 * spliced > (size_t)(end - first);
}

/* Whether the record has a comma between digits, and something else that may separate its cells. */
static bool has_decimal_comma(pm_span record) {
    bool has_comma = false;
    bool has_other = false;
    for (size_t i = 1; i + 1 < record.size; i++) {
        char c = record.data[i];
        has_comma |= c == ',' && pm_is_digit(record.data[i - 1]) && pm_is_digit(record.data[i + 1]);
        has_other |= (c == ';' || c == '\t' || c == '|' || c == ' ') && pm_has_digit((pm_span){record.data + i - 1, 3});
    }
    return has_comma && has_other;
}

static bool has_adjacent_numbers(pm_span text) {
    bool after_number = false;
    for (pm_span word; (word = pm_span_word(&text)).size > 0;) {
        bool is_number = pm_word_is_number(word);
        if (is_number && after_number)
            return true;
        after_number = is_number;
    }
    return false;
}

/* Whether the first row, which the trial takes for names or text, is rather one of numbers. */
static bool cuts_numbers(const pm_outlines *found, const pm_outline *first, bool has_header) {
    if (found->separator == ' ' || (found->numeric && !has_header))
        return false;
    return (found->separator == ',' && has_decimal_comma(first->text)) ||
           (!found->numeric && has_adjacent_numbers(first->text));
}

/* A molecule's XYZ file has a count and then a title, which may happen to have a word for each column. */
static bool is_molecule_title(const pm_outlines *found, const pm_outline *row) {
    if (found->separator != ' ' || row != found->rows + 1 || found->rows[0].cells != 1 || !found->rows[0].integers)
        return false;
    pm_name_survey names = survey_names(found, row);
    return found->texts & 1 && !pm_seem_names(&names);
}

/* Returns the header, or else the first row. */
static const pm_outline *find_start(pm_outlines *found, size_t named_width, pm_dialect *dialect) {
    const pm_outline *header = find_short_header(found, find_first_data(found));
    dialect->has_row_names = header;
    if (!header && found->separator == ' ')
        join_descriptions(found, named_width);
    size_t first_data = find_first_data(found);
    if (!header) {
        header = find_numbered_header(found, first_data);
        dialect->numbers_columns = header;
    }
    header = header ? header : find_header(found, first_data, found->separator);
    header = header && is_molecule_title(found, header) ? NULL : header;
    dialect->has_header = header;
    return header ? header : find_first_row(found, first_data);
}

static dialect_trial try_separator(pm_span sample, char separator, pm_dialect_hints hints) {
    dialect_trial result = {.dialect = {.separator = separator, .start = sample.size, .suspect_title = SIZE_MAX}};
    pm_dialect *dialect = &result.dialect;
    pm_outlines found;
    pm_outline_records(sample, separator, hints.decimal, &found);
    if (found.count == 0)
        return result;
    pm_outlines_vote(&found);
    const pm_outline *first = find_start(&found, hints.width, dialect);
    dialect->start = (size_t)(first->text.data - sample.data);
    dialect->width = found.width;
    dialect->extent = found.extent;
    dialect->texts = found.texts;
    dialect->names_position = dialect->has_header && first->names_position;
    dialect->may_number_columns = !dialect->has_header && may_number_columns(&found, first);
    dialect->ends_with_text =
        separator == ' ' && found.numeric && found.width <= PM_JUDGED_COLUMNS && found.texts >> (found.width - 1) & 1;
    judge_rows(&found, first, sample, dialect);
    result.is_white_space =
        separator == ' ' || (separator == '\t' && tabs_only_align(&found, first, dialect->has_header));
    result.cuts_numbers = cuts_numbers(&found, first, dialect->has_header);
    result.header_fits = dialect->has_header && (dialect->has_row_names || header_mismatch(&found, first) == 0) &&
                         !result.cuts_numbers && result.is_white_space == (separator == ' ');
    return result;
}

/* Each test outweighs all after it, and the count of numbers breaks ties. Spaces also stand within text cells, so they
 * must do clearly better. */
static uint64_t score_of(const dialect_trial *tried) {
    const pm_dialect *dialect = &tried->dialect;
    bool spaces = dialect->separator == ' ';
    if (dialect->width < 2 || ((spaces || tried->cuts_numbers) && dialect->numbers == 0 && dialect->words > 0))
        return 0;
    const bool tests[] = {
        true,  dialect->steady, tried->header_fits, dialect->words == 0 && dialect->numbers > 0, !tried->is_white_space,
        spaces};
    uint64_t score = 0;
    for (size_t i = 0; i < PM_LENGTH(tests); i++)
        score = score << 1 | tests[i];
    return score << 32 | dialect->numbers;
}

pm_dialect pm_find_dialect(pm_span sample, pm_dialect_hints hints) {
    if (hints.separator)
        return try_separator(sample, hints.separator, hints).dialect;
    static const char separators[] = {'\t', ';', ',', '|', ' '};
    dialect_trial best = {0};
    for (size_t i = 0; i < sizeof separators; i++) {
        bool occurs = separators[i] == ' ' || memchr(sample.data, separators[i], sample.size);
        dialect_trial tried = occurs ? try_separator(sample, separators[i], hints) : (dialect_trial){0};
        if (score_of(&tried) > score_of(&best))
            best = tried;
    }
    if (best.dialect.separator == ',' && best.dialect.width == 2 && !best.dialect.has_header && hints.decimal != '.') {
        pm_dialect whole = try_separator(sample, ';', hints).dialect;
        best.dialect.ambiguous =
            best.dialect.suspect_title != SIZE_MAX && whole.has_header && whole.width == 1 && whole.words == 0;
    }
    if (score_of(&best) > 0 && (best.dialect.steady || best.dialect.separator != ' '))
        return best.dialect;
    dialect_trial one_column = try_separator(sample, hints.decimal == ',' ? ';' : ',', hints);
    return score_of(&best) > 0 && one_column.dialect.numbers == 0 ? best.dialect : one_column.dialect;
}
