/* Cuts a chunk of CSV text into a grid.
 *
 * Vector code finds every separator, quote and line end. Plain records are put together from those tokens; any other
 * is split by pm_take_cell, which defines what is right. */
#include "formats/csv/rows.h"

#include "base/arithmetic.h"
#include "formats/csv/cells.h"
#include "formats/table/grid.h"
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
                   "--separator or --header-row corrects what was detected",
                   PM_QUOTE(line.data, line.size), PM_COUNT(filled), PM_COUNT(grid->table->column_count));
}

/* Whether a skipped record has a cell for each column, of which the first is like #ff8000 or #12. */
static bool resembles_row(const pm_table *table, pm_span record) {
    pm_span line = pm_take_line(&record);
    if (line.size < 2 || line.data[0] != '#' || pm_is_space(line.data[1]))
        return false;
    size_t count = pm_count_cells(line, table->separator);
    return count >= table->least_cells && count <= table->column_count;
}

/* Takes any record off `rest`. */
static plymap_status add_record(pm_grid *grid, pm_span *rest, plymap_error *error) {
    const pm_table *table = grid->table;
    bool partial = table->reader->options->partial;
    pm_span record = *rest;
    if (pm_skip_empty_record(rest, table->separator)) {
        if (resembles_row(table, record))
            pm_grid_note(grid, PM_FOUND_COMMENTED_ROW, first_line(grid, record));
        return PLYMAP_OK;
    }
    pm_token *row = pm_grid_next_row(grid);
    size_t count = 0;
    size_t filled = 0;
    pm_cell cell = {0};
    for (; !cell.last; count++) {
        cell = pm_take_cell(rest, table->separator);
        if (cell.quoting == PM_MISQUOTED || (cell.quoting == PM_UNCLOSED && !partial))
            return refuse_quoting(grid, &cell);
        filled = cell.text.size > 0 ? count + 1 : filled;
        if (count < table->column_count)
            row[count] = pm_grid_token(grid, cell.text);
    }
    bool is_short = count < table->least_cells;
    bool lacks_line_end = rest->size == 0 && !pm_is_line_end(rest->data[-1]);
    if (cell.quoting == PM_UNCLOSED || (is_short && lacks_line_end)) {
        pm_grid_note(grid, PM_FOUND_CUT_ROW, first_line(grid, record));
        if (partial)
            return PLYMAP_OK;
    }
    if (is_short)
        pm_grid_note(grid, PM_FOUND_SHORT_ROW, first_line(grid, record));
    if (filled > table->column_count && table->has_header)
        return refuse_surplus(grid, record, filled);
    grid->most_cells = pm_max(grid->most_cells, filled);
    pm_fill_missing(row, count, table->column_count, row[0].end);
    return pm_grid_add_row(grid, error);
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
    return !is_empty(first) && text[first.start] != '#';
}

PM_INLINE plymap_status split_tokens(pm_grid *grid, bool padded, plymap_error *error) {
    const char *text = grid->text.data;
    char separator = grid->table->separator;
    size_t width = grid->table->column_count;
    const pm_token *token = (const pm_token *)grid->tokens.data;
    const pm_token *last = token + grid->tokens.size / sizeof *token - 1; /* the one without a mark */
    /* From any token before this one, the rest of a record and its line end stay clear of the last. */
    const pm_token *limit = last - pm_min((size_t)(last - token), width + 3);
    for (size_t at = 0; at < grid->text.size;) {
        pm_token *row = pm_grid_next_row(grid);
        const pm_token *end =
            token < limit ? copy_plain_record(text, token, limit, separator, width, padded, row) : NULL;
        if (PM_LIKELY(end && starts_plainly(text, row[0]))) {
            token = end + 1;
            token += text[token->start] == '\n';
            at = token->start;
            PM_TRY(pm_grid_add_row(grid, error));
            continue;
        }
        pm_span rest = pm_span_after(grid->text, at);
        PM_TRY(add_record(grid, &rest, error));
        at = grid->text.size - rest.size;
        while (token < last && token->start < at)
            token++;
    }
    return PLYMAP_OK;
}

static plymap_status split_words(pm_grid *grid, plymap_error *error) {
    size_t width = grid->table->column_count;
    pm_word_cursor cursor;
    PM_TRY(pm_word_cursor_begin(&cursor, grid, '"', error));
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
