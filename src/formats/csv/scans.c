/* Tables that a laser scanner writes scan by scan, each under a head of its own: Leica's PTS and PTX.
 *
 * A line with nothing but a whole number starts a head, wherever it stands, so a chunk needs to know nothing of those
 * before it. The counts only check the rows. */
#include "formats/csv/scans.h"

#include "base/arithmetic.h"
#include "formats/csv/cells.h"
#include "formats/table/lines.h"

#include <math.h>

enum { POSE_LINES = 4, POSE_WIDTH = 3, MATRIX_SIDE = 4 };

typedef struct scan_head {
    int64_t size[2]; /* their product counts the rows */
    double pose[POSE_LINES][POSE_WIDTH];
    double matrix[MATRIX_SIDE][MATRIX_SIDE];
} scan_head;

typedef struct scan_mark {
    size_t offset; /* of a head in its chunk */
    uint64_t row;  /* that follows it, in its chunk */
} scan_mark;

static pm_span take_filled_line(pm_span *rest) {
    pm_span line = {rest->data, 0};
    while (rest->size > 0 && line.size == 0)
        line = pm_span_trim(pm_take_line(rest));
    return line;
}

static bool read_count(pm_span line, int64_t *count) {
    for (size_t i = 0; i < line.size; i++)
        if (!pm_is_digit(line.data[i]))
            return false;
    return pm_parse_number(line, '.', PLYMAP_INT64, count) == PM_NUMBER_OK;
}

static bool read_reals(pm_span line, size_t count, double *values) {
    for (size_t i = 0; i < count; i++) {
        pm_numeral numeral = pm_read_numeral(pm_span_word(&line), 0);
        if (!pm_numeral_is_number(&numeral))
            return false;
        values[i] = numeral.real;
    }
    return pm_span_word(&line).size == 0;
}

static bool take_head(pm_span *rest, pm_scan_style style, scan_head *head) {
    head->size[1] = 1;
    bool whole = read_count(take_filled_line(rest), &head->size[0]);
    if (style == PM_SCANS_PTS)
        return whole;
    whole = whole && read_count(take_filled_line(rest), &head->size[1]);
    for (size_t i = 0; i < POSE_LINES; i++)
        whole = whole && read_reals(take_filled_line(rest), POSE_WIDTH, head->pose[i]);
    for (size_t i = 0; i < MATRIX_SIDE; i++)
        whole = whole && read_reals(take_filled_line(rest), MATRIX_SIDE, head->matrix[i]);
    return whole;
}

static uint64_t rows_of(const scan_head *head) {
    return pm_multiply_saturated((uint64_t)head->size[0], (uint64_t)head->size[1]);
}

/* Gives the rows of the first scan that has any, as far as the sample has them. */
static bool find_first_rows(pm_span sample, pm_scan_style style, pm_span *rows) {
    scan_head head;
    do {
        if (!take_head(&sample, style, &head))
            return false;
        *rows = sample;
        int64_t count;
        for (pm_span ahead = sample; ahead.size > 0 && !read_count(take_filled_line(&ahead), &count);)
            sample = ahead;
        rows->size -= sample.size;
    } while (pm_span_trim(*rows).size == 0 && rows_of(&head) == 0);
    return true;
}

pm_scan_style pm_find_scans(pm_span sample, pm_dialect_hints hints, pm_dialect *dialect) {
    pm_span rest = sample;
    while (rest.size > 0 && pm_skip_empty_record(&rest, ' '))
        continue;
    for (pm_scan_style style = PM_SCANS_PTX; style > PM_NO_SCANS; style--) {
        pm_span rows;
        if (!find_first_rows(rest, style, &rows))
            continue;
        *dialect = pm_find_dialect(rows, hints);
        bool starts_with_row = !dialect->has_header && dialect->suspect_title == SIZE_MAX;
        if (starts_with_row && dialect->width > 1 && dialect->numbers > dialect->words) {
            dialect->start = 0;
            dialect->may_number_columns = false;
            return style;
        }
    }
    *dialect = pm_find_dialect(sample, hints);
    return PM_NO_SCANS;
}

pm_scan_style pm_find_empty_scans(pm_span sample, pm_span extension, pm_dialect *dialect) {
    int64_t count;
    bool is_ptx = pm_span_is(extension, ".ptx");
    if ((!is_ptx && !pm_span_is(extension, ".pts")) || !read_count(take_filled_line(&sample), &count))
        return PM_NO_SCANS;
    for (size_t lines = 1 + (is_ptx ? 1 + POSE_LINES + MATRIX_SIDE : 0); lines > 0; lines--)
        take_filled_line(&sample);
    if (pm_span_trim(sample).size > 0)
        return PM_NO_SCANS;
    *dialect = (pm_dialect){.separator = ' ', .width = POSE_WIDTH, .extent = POSE_WIDTH, .suspect_title = SIZE_MAX};
    return is_ptx ? PM_SCANS_PTX : PM_SCANS_PTS;
}

/* Takes the last line with any text off `text`. */
static pm_span take_last_line(pm_span *text) {
    while (text->size > 0 && pm_is_space(text->data[text->size - 1]))
        text->size--;
    size_t end = text->size;
    text->size = pm_cut_lines(*text);
    return pm_span_trim((pm_span){text->data + text->size, end - text->size});
}

size_t pm_whole_scan_heads(pm_span lines) {
    pm_span before = lines;
    int64_t count;
    for (size_t i = 0; i < POSE_LINES + MATRIX_SIDE && before.size > 0; i++) {
        if (!read_count(take_last_line(&before), &count))
            continue;
        size_t size = before.size;
        return read_count(take_last_line(&before), &count) ? before.size : size;
    }
    return lines.size;
}

/* A head of PTX that is not whole. If the file ends within it, `partial` leaves it out. */
static plymap_status refuse_head(pm_grid *grid, pm_span *rest, pm_span after) {
    pm_span start = *rest;
    pm_span line = take_filled_line(&start);
    bool is_cut = grid->chunk->last && pm_span_trim(after).size == 0;
    if (is_cut && grid->table->reader->options->partial) {
        pm_grid_note(grid, PM_FOUND_CUT_ROW, pm_grid_token(grid, line));
        *rest = after;
        return PLYMAP_OK;
    }
    return pm_fail(pm_grid_fault(grid, line.data), PLYMAP_ERROR_FORMAT, "%s starts a scan, but %s",
                   PM_QUOTE(line.data, line.size),
                   is_cut ? "the file ends within its ten lines of size and pose; --partial reads the scans before it"
                          : "not ten lines of size and pose");
}

plymap_status pm_take_scan_head(pm_grid *grid, pm_scan_style style, pm_span *rest, bool *taken, plymap_error *error) {
    pm_span after = *rest;
    scan_head head;
    /* Without its line end, a number is more likely the start of a row that was cut off. */
    *taken = read_count(pm_span_trim(pm_take_line(&after)), &head.size[0]) &&
             (pm_is_line_end(after.data[-1]) || head.size[0] == 0);
    if (!*taken)
        return PLYMAP_OK;
    after = *rest;
    if (!take_head(&after, style, &head))
        return refuse_head(grid, rest, after);
    scan_mark mark = {.offset = (size_t)(rest->data - grid->text.data), .row = grid->row_count + grid->held};
    *rest = after;
    return pm_buffer_append(&grid->marks, &mark, sizeof mark, error);
}

/* The last scan so far ends before `row`. */
static void end_scan(pm_scan_tally *tally, uint64_t row) {
    uint64_t found = row - tally->first_row;
    if (tally->count == 0 || found == tally->rows || tally->wrong_count++ > 0)
        return;
    tally->wrong_line = tally->line;
    tally->wrong_rows = tally->rows;
    tally->wrong_found = found;
}

static bool moves_points(const scan_head *head) {
    static const double least_move = 1e-12;
    for (size_t row = 0; row < MATRIX_SIDE; row++)
        for (size_t column = 0; column < POSE_WIDTH; column++)
            if (!(fabs(head->matrix[row][column] - (row == column)) < least_move))
                return true;
    return false;
}

static plymap_status keep_pose(pm_scan_tally *tally, const scan_head *head, const plymap_options *options,
                               plymap_error *error) {
    if (tally->count > options->max_header_bytes / sizeof *head)
        return pm_fail(error, PLYMAP_ERROR_LIMIT,
                       "line %s: the scans' poses take more than %s bytes; --max-header-bytes raises the limit",
                       PM_COUNT(tally->line), PM_COUNT(options->max_header_bytes));
    if (moves_points(head) && tally->moved_count++ == 0)
        tally->moved_line = tally->line;
    PM_TRY(pm_buffer_append(&tally->sizes, head->size, sizeof head->size, error));
    PM_TRY(pm_buffer_append(&tally->poses, head->pose, sizeof head->pose, error));
    return pm_buffer_append(&tally->matrices, head->matrix, sizeof head->matrix, error);
}

plymap_status pm_tally_scans(pm_scan_tally *tally, pm_scan_style style, const pm_grid *grid, plymap_error *error) {
    const scan_mark *marks = (const scan_mark *)grid->marks.data;
    uint64_t line = grid->chunk->line + 1;
    for (size_t i = 0, counted = 0; i < grid->marks.size / sizeof *marks; counted = marks[i++].offset) {
        line += pm_count_line_ends((pm_span){grid->text.data + counted, marks[i].offset - counted});
        pm_span rest = pm_span_after(grid->text, marks[i].offset);
        scan_head head;
        if (!take_head(&rest, style, &head))
            return pm_fail(error, PLYMAP_ERROR_CHANGED, "the file changed while it was read");
        uint64_t row = grid->table->row_count + marks[i].row;
        end_scan(tally, row);
        tally->count++;
        tally->first_row = row;
        tally->rows = rows_of(&head);
        tally->line = line;
        if (style == PM_SCANS_PTX)
            PM_TRY(keep_pose(tally, &head, grid->table->reader->options, error));
    }
    return PLYMAP_OK;
}

/* The array has two dimensions where the third of `shape` is 0. */
static plymap_status add_array(pm_schema *schema, const char *key, plymap_type type, const pm_buffer *items,
                               const uint64_t shape[3], plymap_error *error) {
    plymap_property encoding = pm_list(PLYMAP_NAT32, type);
    encoding.rank = shape[2] ? 3 : 2;
    return pm_schema_add_meta(schema, pm_span_of(key), encoding, shape, items->data, error);
}

plymap_status pm_judge_scans(pm_scan_tally *tally, pm_table *table, plymap_error *error) {
    pm_reader *reader = table->reader;
    end_scan(tally, table->row_count);
    if (tally->wrong_count > 0)
        PM_TRY(pm_warn(reader->warnings, error,
                       "line %s: the scan has %s %s %s rows that this line counts%s (%s of %s %s)",
                       PM_COUNT(tally->wrong_line), PM_COUNT(tally->wrong_found),
                       tally->wrong_found < tally->wrong_rows ? "of" : "rather than", PM_COUNT(tally->wrong_rows),
                       tally->wrong_found < tally->wrong_rows ? ", and may be cut short" : "; all are read",
                       PM_COUNT(tally->wrong_count), PM_COUNT(tally->count), tally->count == 1 ? "scan" : "scans"));
    if (tally->moved_count > 0)
        PM_TRY(
            pm_warn(reader->warnings, error,
                    "line %s: the scan's pose would move its points, which are read as they are stored; the metadata "
                    "scan_transform has the matrix (%s of %s %s)",
                    PM_COUNT(tally->moved_line), PM_COUNT(tally->moved_count), PM_COUNT(tally->count),
                    tally->count == 1 ? "scan" : "scans"));
    if (tally->sizes.size == 0)
        return PLYMAP_OK;
    PM_TRY(add_array(reader->schema, "scan_size", PLYMAP_INT64, &tally->sizes, (uint64_t[3]){tally->count, 2}, error));
    PM_TRY(add_array(reader->schema, "scan_pose", PLYMAP_REAL64, &tally->poses,
                     (uint64_t[3]){tally->count, POSE_LINES, POSE_WIDTH}, error));
    return add_array(reader->schema, "scan_transform", PLYMAP_REAL64, &tally->matrices,
                     (uint64_t[3]){tally->count, MATRIX_SIDE, MATRIX_SIDE}, error);
}

void pm_scan_tally_free(pm_scan_tally *tally) {
    pm_buffer_free(&tally->sizes);
    pm_buffer_free(&tally->poses);
    pm_buffer_free(&tally->matrices);
    *tally = (pm_scan_tally){0};
}
