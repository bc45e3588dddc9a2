/* The CSV format: what kind each column is, and what its decimal marks mean, given all of its cells. */
#include "formats/csv/cells.h"
#include "formats/csv/dialect.h"
#include "formats/csv/header.h"
#include "formats/csv/rows.h"
#include "formats/table/detect.h"
#include "text/chunks.h"

/* Integers if every cell is one, text if most of the filled cells are words, and otherwise reals. */
static pm_column_kind kind_of(const pm_cell_stats *stats, uint64_t row_count) {
    if (!stats->not_integers)
        return PM_COLUMN_INTEGER;
    return 2 * stats->words > row_count - stats->empties - stats->missing ? PM_COLUMN_TEXT : PM_COLUMN_REAL;
}

/* A separator at the end of each line leaves a last column without a name or a value. */
static size_t count_present(const pm_table *table) {
    size_t count = table->column_count;
    while (count > 1 && !table->columns[count - 1].name && table->columns[count - 1].stats.empties == table->row_count)
        count--;
    return count;
}

/* The decimal mark for the vector path, which notes no findings. It is 0 where marks may need a warning or an error. */
static char usual_mark(const pm_table *table, bool points, bool commas) {
    if (table->decimal)
        return table->decimal;
    if (!commas)
        return '.';
    return points || table->separator == ',' || table->separator == ' ' ? 0 : ',';
}

static plymap_status revise(pm_table *table, bool *changed, plymap_error *error) {
    *changed = table->most_cells > table->column_count;
    if (*changed)
        PM_TRY(pm_table_insert_columns(table, table->column_count, table->most_cells - table->column_count, error));
    table->least_cells = count_present(table);
    bool points = false;
    bool commas = false;
    for (size_t i = 0; i < table->column_count; i++) {
        pm_table_column *column = &table->columns[i];
        pm_column_kind kind = i < table->least_cells ? kind_of(&column->stats, table->row_count) : PM_COLUMN_ABSENT;
        *changed |= kind != column->kind;
        column->kind = kind;
        points |= kind != PM_COLUMN_TEXT && column->stats.points;
        commas |= kind != PM_COLUMN_TEXT && column->stats.commas;
    }
    char mark = usual_mark(table, points, commas);
    *changed |= mark != table->usual_mark;
    table->usual_mark = mark;
    return PLYMAP_OK;
}

/* A number like 1,234 is settled by any other number in which the same mark can only be the decimal one. */
static plymap_status refuse_ambiguous(const pm_finding *ambiguous, const pm_finding *all, plymap_error *error) {
    if (ambiguous->count == 0 || ambiguous->count < all->count)
        return PLYMAP_OK;
    return pm_fail(error, PLYMAP_ERROR_FORMAT,
                   "line %s: %s is ambiguous, as its mark may stand before decimals or between thousands; "
                   "--decimal . or --decimal , says which mark is the decimal one",
                   PM_COUNT(ambiguous->line), ambiguous->excerpt.text);
}

static plymap_status judge_marks(pm_table *table, plymap_error *error) {
    const pm_finding *found = table->findings.of;
    const pm_finding *points = &found[PM_FOUND_POINT];
    const pm_finding *commas = &found[PM_FOUND_COMMA];
    bool mixed = points->count > 0 && commas->count > 0;
    if (mixed || table->separator == ',')
        PM_TRY(refuse_ambiguous(&found[PM_FOUND_AMBIGUOUS_COMMA], commas, error));
    if (!mixed)
        return table->separator == ' ' ? pm_table_judge_commas(table, error) : PLYMAP_OK;
    PM_TRY(refuse_ambiguous(&found[PM_FOUND_AMBIGUOUS_POINT], points, error));
    if (points->count < commas->count)
        return pm_finding_warn(points, "is read with a decimal point, though most numbers have a comma",
                               table->reader->warnings, error);
    return pm_finding_warn(commas, "is read with a decimal comma, though other numbers have a point",
                           table->reader->warnings, error);
}

/* A short last row without a line end was cut off, unless other rows are short as well. */
static plymap_status judge_end(pm_table *table, plymap_error *error) {
    const pm_finding *cut = &table->findings.of[PM_FOUND_CUT_ROW];
    if (table->reader->options->partial)
        return pm_finding_warn(cut, "is cut short by the end of the file, and is left out", table->reader->warnings,
                               error);
    if (cut->count == 0 || table->findings.of[PM_FOUND_SHORT_ROW].count > 1)
        return PLYMAP_OK;
    return pm_fail(error, PLYMAP_ERROR_FORMAT,
                   "line %s: the file ends within a row, after %s whole rows; --partial reads the whole rows",
                   PM_COUNT(cut->line), PM_COUNT(table->row_count - 1));
}

static plymap_status judge(pm_table *table, plymap_error *error) {
    /* Without rows, every column has passed for integers. Reals are the safer guess. */
    for (size_t i = 0; table->row_count == 0 && i < table->least_cells; i++)
        table->columns[i].kind = PM_COLUMN_REAL;
    PM_TRY(judge_end(table, error));
    return judge_marks(table, error);
}

static size_t whole_rows(const pm_table *table, pm_span lines) {
    return pm_whole_records(lines, table->separator);
}

static plymap_status decode(pm_reader *reader, pm_sink *sink, plymap_error *error) {
    static const pm_table_rules rules = {.element = "point",
                                         .open = pm_open_csv,
                                         .whole_rows = whole_rows,
                                         .split = pm_split_csv,
                                         .append_text = pm_append_csv_text,
                                         .revise = revise,
                                         .judge = judge};
    return pm_table_decode(&rules, NULL, reader, sink, error);
}

static pm_match detect(pm_span head) {
    if (!pm_is_text(head) || pm_is_other_text_format(head))
        return PM_MATCH_NO;
    pm_span rest = head;
    if (pm_declared_separator(pm_take_line(&rest)))
        return PM_MATCH_LIKELY;
    size_t whole = head.size >= PM_DETECT_BYTES ? pm_cut_lines(head) : 0;
    pm_dialect dialect = pm_find_dialect(whole ? (pm_span){head.data, whole} : head, 0, 0);
    /* A head of nothing but comments may have a table behind it. */
    if (dialect.width == 0)
        return head.size >= PM_DETECT_BYTES ? PM_MATCH_POSSIBLE : PM_MATCH_NO;
    bool numeric = dialect.numbers > dialect.words;
    if (dialect.width == 1 || (!dialect.steady && (dialect.words > 0 || !numeric)))
        return numeric || (dialect.numbers > 0 && dialect.separator != ' ') ? PM_MATCH_POSSIBLE : PM_MATCH_NO;
    if (dialect.separator == ' ' && !numeric)
        return dialect.has_header && dialect.numbers > 0 ? PM_MATCH_POSSIBLE : PM_MATCH_NO;
    /* OpenSpace's files get here too. They come earlier in the table of formats, and so win where they are likely. */
    return dialect.numbers > 0 ? PM_MATCH_LIKELY : PM_MATCH_POSSIBLE;
}

const pm_decoder pm_csv_decoder = {.detect = detect, .decode = decode};
