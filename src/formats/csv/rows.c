/* Cuts a chunk of CSV text into a grid.
 *
 * Vector code finds every separator, quote and line end. Plain records are put together from those tokens; any other
 * is split by pm_take_row_cell, which defines what is right. */
#include "formats/csv/rows.h"

#include "base/arithmetic.h"
#include "formats/csv/cells.h"
#include "formats/csv/comments.h"
#include "formats/csv/header.h"
#include "formats/table/word_cursor.h"

/* The first line of the record at `record`, for a message. */
static pm_token first_line(const pm_grid *grid, pm_span record) {
    return pm_grid_token(grid, pm_take_line(&record));
}

static plymap_status refuse_quoting(pm_grid *grid, const pm_cell *cell) {
    plymap_error *fault = pm_grid_fault(grid, cell->text.data);
    if (cell->quoting == PM_UNCLOSED)
        return pm_fail(fault, PLYMAP_ERROR_FORMAT,
                       "the file ends within the quoted cell that starts here; --partial reads the rows before it");
    return pm_fail(fault, PLYMAP_ERROR_FORMAT,
                   "the quote that opens %s is closed on a later line, in the middle of a cell; a quote within a "
                   "quoted cell is written twice",
                   PM_QUOTE(cell->text.data, cell->text.size));
}

static plymap_status refuse_surplus(pm_grid *grid, pm_span record, size_t filled) {
    pm_span line = pm_take_line(&record);
    return pm_fail(pm_grid_fault(grid, line.data), PLYMAP_ERROR_FORMAT,
                   "%s has %s cells, but the header has %s; a cell that holds the separator needs quotes, or "
                   "--separator, --header-row or --columns corrects what was detected",
                   PM_QUOTE(line.data, line.size), PM_COUNT(filled), PM_COUNT(grid->table->column_count));
}

static pm_cell_role role_of(const pm_table *table, size_t column) {
    const pm_csv_state *state = table->own;
    if (column == state->rest_column)
        return PM_ROLE_REST;
    if (column < table->column_count && pm_column_is_text(&table->columns[column]))
        return PM_ROLE_TEXT;
    return column + 1 == table->column_count ? PM_ROLE_LAST_NUMBER : PM_ROLE_NUMBER;
}

/* Only the records with a quote are split into cells. */
static size_t whole_records(const pm_table *table, pm_span text) {
    if (pm_surely_ends_unquoted(text, table->separator))
        return text.size;
    pm_span rest = text;
    for (const char *start; (start = memchr(rest.data, '"', rest.size));) {
        while (start > rest.data && !pm_is_line_end(start[-1]))
            start--;
        rest = pm_span_after(rest, (size_t)(start - rest.data));
        if (pm_comment_start(rest, table->separator) > 0) {
            pm_take_line(&rest);
            continue;
        }
        pm_cell cell = {0};
        for (size_t column = 0; !cell.last; column++)
            cell = pm_take_row_cell(&rest, table->separator, role_of(table, column));
        if (cell.quoting == PM_UNCLOSED)
            return (size_t)(start - text.data);
    }
    return text.size;
}

size_t pm_whole_csv_rows(const pm_table *table, pm_span lines) {
    const pm_csv_state *state = table->own;
    lines.size = state->scans == PM_SCANS_PTX ? pm_whole_scan_heads(lines) : lines.size;
    return whole_records(table, lines);
}

static void note_comment(pm_grid *grid, pm_span record) {
    const pm_table *table = grid->table;
    pm_span line = pm_take_line(&record);
    if (pm_comment_start(line, table->separator) == 0)
        return;
    pm_dialect dialect = {.separator = table->separator,
                          .width = table->column_count,
                          .extent = table->least_cells,
                          .ends_with_text = ((const pm_csv_state *)table->own)->rest_column != SIZE_MAX};
    for (size_t i = 0; i < pm_min(table->column_count, PM_JUDGED_COLUMNS); i++)
        dialect.texts |= (uint64_t)pm_column_is_text(&table->columns[i]) << i;
    if (pm_comment_resembles_row(line, &dialect))
        pm_grid_note(grid, PM_FOUND_COMMENTED_ROW, pm_grid_token(grid, line));
}

/* In a table of tabs, a row may have spaces for some of them. Fills `row` if the line is a number for each column. */
static bool split_at_white_space(const pm_grid *grid, pm_span record, pm_token *row) {
    const pm_table *table = grid->table;
    pm_span line = pm_take_line(&record);
    pm_span rest = line;
    size_t count = 0;
    for (pm_span word; (word = pm_span_word(&rest)).size > 0; count++)
        if (count == table->column_count || !pm_word_is_number(word))
            return false;
    if (count < table->least_cells || count < 2)
        return false;
    for (size_t i = 0; i < count; i++)
        row[i] = pm_grid_token(grid, pm_span_word(&line));
    pm_fill_missing(row, count, table->column_count, row[0].end);
    return true;
}

/* Notes a row that lacks cells or a closing quote, and returns whether it is kept. */
static bool keep_short_row(pm_grid *grid, pm_span record, size_t count, bool is_unclosed, bool lacks_line_end) {
    const pm_table *table = grid->table;
    bool lacks_only_text = count == ((const pm_csv_state *)table->own)->rest_column;
    if (is_unclosed || (lacks_line_end && !lacks_only_text)) {
        pm_grid_note(grid, PM_FOUND_CUT_ROW, first_line(grid, record));
        if (table->reader->options->partial)
            return false;
    }
    if (!lacks_only_text)
        pm_grid_note(grid, PM_FOUND_SHORT_ROW, first_line(grid, record));
    return true;
}

/* Takes a record with cells off `rest`. */
static plymap_status add_cells(pm_grid *grid, pm_span *rest, plymap_error *error) {
    const pm_table *table = grid->table;
    pm_span record = *rest;
    pm_token *row = pm_grid_next_row(grid);
    size_t count = 0;
    size_t filled = 0;
    pm_cell cell = {0};
    for (; !cell.last; count++) {
        cell = pm_take_row_cell(rest, table->separator, role_of(table, count));
        if (cell.quoting == PM_MISQUOTED || (cell.quoting == PM_UNCLOSED && !table->reader->options->partial))
            return refuse_quoting(grid, &cell);
        filled = cell.text.size > 0 ? count + 1 : filled;
        if (count < table->column_count)
            row[count] = pm_grid_token(grid, cell.text);
    }
    if (table->separator == '\t' && count < table->column_count && split_at_white_space(grid, record, row))
        return pm_grid_add_row(grid, error);
    bool is_unclosed = cell.quoting == PM_UNCLOSED;
    bool lacks_line_end = rest->size == 0 && !pm_is_line_end(rest->data[-1]);
    if ((is_unclosed || count < table->least_cells) &&
        !keep_short_row(grid, record, count, is_unclosed, lacks_line_end))
        return PLYMAP_OK;
    if (filled > table->column_count && ((const pm_csv_state *)table->own)->has_fixed_width)
        return refuse_surplus(grid, record, filled);
    grid->most_cells = pm_max(grid->most_cells, filled);
    pm_fill_missing(row, count, table->column_count, row[0].end);
    return pm_grid_add_row(grid, error);
}

/* Takes any record off `rest`. */
static plymap_status add_record(pm_grid *grid, pm_span *rest, plymap_error *error) {
    const pm_csv_state *state = grid->table->own;
    pm_span record = *rest;
    if (pm_skip_empty_record(rest, grid->table->separator)) {
        note_comment(grid, record);
        return PLYMAP_OK;
    }
    bool taken = false;
    if (state->scans)
        PM_TRY(pm_take_scan_head(grid, state->scans, rest, &taken, error));
    return taken ? PLYMAP_OK : add_cells(grid, rest, error);
}

static bool is_empty(pm_token token) {
    return token.start == token.end;
}

/* Returns the token before the closing quote of the cell that `token` starts, or NULL if `limit` comes first. */
PM_INLINE const pm_token *find_closing(const char *text, const pm_token *token, const pm_token *limit) {
    for (; token < limit; token++) {
        if (text[token->end] != '"')
            continue;
        if (text[token->end + 1] != '"')
            return token;
        token++;
    }
    return NULL;
}

/* Fills `row` from the tokens of a record that has one cell for each column, and quotes only around whole cells.
 * Returns the token that ends with its line, or NULL. No quoted cell may reach `limit`. */
PM_INLINE const pm_token *copy_plain_record(const char *text, const pm_token *token, const pm_token *limit,
                                            char separator, size_t width, bool padded, pm_token *row) {
    for (size_t column = 0;; token++) {
        pm_token cell = *token;
        char mark = text[cell.end];
        while (padded && cell.start < cell.end && pm_is_space(text[cell.start]))
            cell.start++;
        while (padded && cell.start < cell.end && pm_is_space(text[cell.end - 1]))
            cell.end--;
        if (mark == '"') {
            const pm_token *closing = is_empty(cell) ? find_closing(text, token + 1, limit) : NULL;
            if (!closing || !is_empty(closing[1]))
                return NULL;
            cell = (pm_token){token[1].start, closing->end};
            token = closing + 1;
            mark = text[token->end];
        }
        row[column++] = cell;
        if (column == width) {
            token += mark == separator && is_empty(token[1]);
            return pm_is_line_end(text[token->end]) ? token : NULL;
        }
        if (mark != separator)
            return NULL;
    }
}

/* False for every comment and empty row, and for few others. */
static bool starts_plainly(const char *text, pm_token first) {
    return !is_empty(first) && text[first.start] != '#' && text[first.start] != '%' && text[first.start] != '/';
}

/* The place of the next `#` from `at` on that has a blank before it, or the size of the text. */
static size_t find_remark(pm_span text, size_t at) {
    for (const char *hash; (hash = memchr(text.data + at, '#', text.size - at)); at++) {
        at = (size_t)(hash - text.data);
        if (at > 0 && pm_is_space(hash[-1]))
            return at;
    }
    return text.size;
}

PM_INLINE plymap_status split_tokens(pm_grid *grid, bool padded, plymap_error *error) {
    const char *text = grid->text.data;
    char separator = grid->table->separator;
    size_t width = grid->table->column_count;
    const pm_token *token = (const pm_token *)grid->tokens.data;
    const pm_token *last = token + grid->tokens.size / sizeof *token - 1; /* the one without a mark */
    /* From any token before this one, the rest of a record and its line end stay clear of the last. */
    const pm_token *limit = last - pm_min((size_t)(last - token), width + 3);
    size_t remark = padded ? find_remark(grid->text, 0) : 0;
    for (size_t at = 0; at < grid->text.size;) {
        pm_token *row = pm_grid_next_row(grid);
        const pm_token *end =
            token < limit ? copy_plain_record(text, token, limit, separator, width, padded, row) : NULL;
        if (PM_LIKELY(end && starts_plainly(text, row[0]) && (!padded || end->end <= remark))) {
            token = end + 1;
            token += text[token->start] == '\n';
            at = token->start;
            PM_TRY(pm_grid_add_row(grid, error));
            continue;
        }
        pm_span rest = pm_span_after(grid->text, at);
        PM_TRY(add_record(grid, &rest, error));
        at = grid->text.size - rest.size;
        remark = padded && remark < at ? find_remark(grid->text, at) : remark;
        while (token < last && token->start < at)
            token++;
    }
    return PLYMAP_OK;
}

static plymap_status split_words(pm_grid *grid, plymap_error *error) {
    size_t width = grid->table->column_count;
    pm_word_cursor cursor;
    PM_TRY(pm_word_cursor_begin(&cursor, grid, "\"#", error));
    size_t taken = 0; /* by add_record, which may take several lines */
    for (pm_word_line line; pm_word_cursor_next(&cursor, width, &line);) {
        if (line.whole.start < taken)
            continue;
        if (line.count == width && line.stop == line.whole.end && starts_plainly(grid->text.data, line.words[0])) {
            memcpy(pm_grid_next_row(grid), line.words, width * sizeof *line.words);
            PM_TRY(pm_grid_add_row(grid, error));
            continue;
        }
        pm_span rest = pm_span_after(grid->text, line.whole.start);
        PM_TRY(add_record(grid, &rest, error));
        taken = grid->text.size - rest.size;
    }
    return PLYMAP_OK;
}

static bool has_padding(pm_span text, char separator) {
    for (const char *blank = " \t\v\f"; *blank; blank++)
        if (*blank != separator && memchr(text.data, *blank, text.size))
            return true;
    return false;
}

plymap_status pm_split_csv(pm_grid *grid, plymap_error *error) {
    char separator = grid->table->separator;
    if (separator == ' ')
        return split_words(grid, error);
    const char marks[4] = {separator, '\n', '\r', '"'};
    PM_TRY(pm_split_cells(grid->text, marks, &grid->tokens, error));
    return has_padding(grid->text, separator) ? split_tokens(grid, true, error) : split_tokens(grid, false, error);
}

/* The token of a quoted cell leaves its quotes out, so it follows one. */
plymap_status pm_append_csv_text(const pm_grid *grid, pm_token token, pm_buffer *out, plymap_error *error) {
    bool quoted = token.start > 0 && grid->text.data[token.start - 1] == '"';
    pm_cell cell = {.text = pm_token_text(grid->text, token), .quoting = quoted ? PM_QUOTED : PM_UNQUOTED};
    return pm_append_cell(out, &cell, grid->table->line_end, error);
}
