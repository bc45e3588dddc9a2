/* The CSV format: what kind each column is, and what its decimal marks mean, given all of its cells. */
#include "base/arithmetic.h"
#include "formats/csv/cells.h"
#include "formats/csv/comments.h"
#include "formats/csv/header.h"
#include "formats/csv/rows.h"
#include "formats/table/detect.h"
#include "formats/table/given.h"
#include "text/chunks.h"

/* Integers if every cell is one, text if most of the filled cells are words, and otherwise reals. */
static pm_column_kind kind_of(const pm_cell_stats *stats, uint64_t row_count) {
    if (!stats->not_integers && !(stats->wide && stats->negative))
        return stats->wide ? PM_COLUMN_NATURAL : PM_COLUMN_INTEGER;
    return 2 * stats->words > row_count - stats->empties - stats->missing ? PM_COLUMN_TEXT : PM_COLUMN_REAL;
}

/* A separator at the end of each line leaves a last column without a name or a value. */
static size_t count_present(const pm_table *table) {
    size_t count = table->column_count;
    if (table->row_count == 0 && !table->has_header)
        return count;
    while (count > pm_max(table->given_name_count, 1) && !table->columns[count - 1].name &&
           table->columns[count - 1].stats.empties == table->row_count)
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

/* Without names, the position is the first three columns of numbers. The first of them may be an id instead.
 * A table of nothing but text has no position to lose, and is named in order. */
static void find_positions(pm_table *table) {
    size_t found = 0;
    for (size_t i = 0; i < table->least_cells && found < PM_LENGTH(table->positions); i++)
        if (table->columns[i].kind != PM_COLUMN_TEXT)
            table->positions[found++] = i;
    for (size_t axis = found; axis < PM_LENGTH(table->positions); axis++)
        table->positions[axis] = found > 0 ? SIZE_MAX : axis;
    const pm_csv_state *state = table->own;
    bool is_named = table->has_header || table->given_name_count > 0 || state->scans;
    const pm_cell_stats *first = &table->columns[pm_min(table->positions[0], table->column_count - 1)].stats;
    table->doubts_position =
        !is_named && found > 0 && table->positions[2] < table->least_cells - 1 && !first->points && !first->commas;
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
        *changed |= kind != column->kind && (!column->declared || kind == PM_COLUMN_ABSENT);
        column->kind = kind;
    }
    find_positions(table);
    *changed |= pm_given_apply_types(table);
    for (const pm_table_column *column = table->columns; column < table->columns + table->column_count; column++) {
        points |= !pm_column_is_text(column) && column->stats.points;
        commas |= !pm_column_is_text(column) && column->stats.commas;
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

/* Survey files put the northing before the easting, so even the right columns would not tell which is x. */
static plymap_status judge_ids(const pm_table *table, plymap_error *error) {
    size_t first = table->positions[0];
    if (!table->doubts_position || table->ids.broken || table->ids.count < 2)
        return PLYMAP_OK;
    for (size_t i = first + 1; i <= first + 3; i++)
        if (table->columns[i].kind != PM_COLUMN_REAL)
            return PLYMAP_OK;
    return pm_warn(table->reader->warnings, error,
                   "column %s is taken as x, but its rising integers look like ids; --columns names the columns, as in "
                   "id,x,y,z, or id,y,x,z where the northing comes first",
                   PM_COUNT(first + 1));
}

static plymap_status judge(pm_table *table, plymap_error *error) {
    /* Without rows, every column has passed for integers. Reals are the safer guess. */
    for (size_t i = 0; table->row_count == 0 && i < table->least_cells; i++)
        table->columns[i].kind = PM_COLUMN_REAL;
    PM_TRY(judge_end(table, error));
    PM_TRY(judge_marks(table, error));
    PM_TRY(judge_ids(table, error));
    return table->was_cut_short ? PLYMAP_OK : pm_judge_scans(&((pm_csv_state *)table->own)->tally, table, error);
}

static plymap_status commit(pm_table *table, const pm_grid *grid, bool first, plymap_error *error) {
    pm_csv_state *state = table->own;
    if (first)
        pm_scan_tally_free(&state->tally);
    return pm_tally_scans(&state->tally, state->scans, grid, error);
}

static plymap_status decode(pm_reader *reader, pm_sink *sink, plymap_error *error) {
    static const pm_table_rules rules = {.element = "point",
                                         .open = pm_open_csv,
                                         .whole_rows = pm_whole_csv_rows,
                                         .split = pm_split_csv,
                                         .append_text = pm_append_csv_text,
                                         .commit = commit,
                                         .revise = revise,
                                         .judge = judge};
    pm_csv_state state = {0};
    plymap_status status = pm_table_decode(&rules, &state, reader, sink, error);
    pm_scan_tally_free(&state.tally);
    return status;
}

/* Whether the last line is a comment that names x and y. */
static bool ends_with_names(pm_span text, char separator) {
    text = pm_span_trim(text);
    pm_span line = pm_span_trim(pm_span_after(text, pm_cut_lines(text)));
    return pm_comment_start(line, separator) > 0 &&
           pm_judge_comment(line, &(pm_dialect){.separator = separator}).verdict == PM_COMMENT_HEADER;
}

static pm_match detect(pm_span head) {
    bool is_whole = head.size < PM_DETECT_BYTES;
    head = is_whole ? pm_without_end_mark(head) : head;
    if (!pm_seems_text(head) || pm_is_other_text_format(head))
        return PM_MATCH_NO;
    pm_span rest = head;
    if (pm_declared_separator(pm_take_line(&rest)))
        return PM_MATCH_LIKELY;
    size_t lines = is_whole ? 0 : pm_cut_lines(head);
    pm_dialect dialect;
    if (pm_find_scans(lines ? (pm_span){head.data, lines} : head, (pm_dialect_hints){0}, &dialect) == PM_SCANS_PTX)
        return PM_MATCH_LIKELY;
    /* A head of nothing but comments may have a table behind it. */
    if (dialect.width == 0)
        return !is_whole || ends_with_names(head, dialect.separator) ? PM_MATCH_POSSIBLE : PM_MATCH_NO;
    bool numeric = dialect.numbers > dialect.words;
    if (dialect.width == 1 || (!dialect.steady && (dialect.words > 0 || !numeric)))
        return numeric || (dialect.numbers > 0 && dialect.separator != ' ') ? PM_MATCH_POSSIBLE : PM_MATCH_NO;
    bool names_position =
        dialect.names_position || ends_with_names((pm_span){head.data, dialect.start}, dialect.separator);
    if (dialect.separator == ' ' && !numeric && !names_position)
        return dialect.has_header && dialect.numbers > 0 ? PM_MATCH_POSSIBLE : PM_MATCH_NO;
    /* OpenSpace's files get here too. They come earlier in the table of formats, and so win where they are likely. */
    return dialect.numbers > 0 ? PM_MATCH_LIKELY : PM_MATCH_POSSIBLE;
}

const pm_decoder pm_csv_decoder = {
    .detect = detect, .decode = decode, .resume = pm_table_resume, .takes_columns = true};
