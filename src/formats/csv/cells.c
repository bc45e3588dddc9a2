/* Splits CSV text into records and cells. */
#include "formats/csv/cells.h"

#include "formats/table/lines.h"
#include "formats/table/numeral.h"
#include "text/charset.h"

static bool is_blank(char c) {
    return pm_is_space(c) && !pm_is_line_end(c);
}

static bool separates(char c, char separator) {
    return c == separator || (separator == ' ' && is_blank(c));
}

static size_t padding_end(pm_span text, size_t at, char separator) {
    while (at < text.size && is_blank(text.data[at]) && (separator == ' ' || text.data[at] != separator))
        at++;
    return at;
}

static size_t cell_end(pm_span text, size_t at, char separator) {
    while (at < text.size && !separates(text.data[at], separator) && !pm_is_line_end(text.data[at]))
        at++;
    return at;
}

/* Returns the place of the quote that closes the one before `at`, or the text's size. */
static size_t closing_quote(pm_span text, size_t at, uint64_t *line_ends) {
    for (; at < text.size; at++) {
        if (text.data[at] == '"') {
            if (at + 1 == text.size || text.data[at + 1] != '"')
                break;
            at++;
        } else if (pm_is_line_end(text.data[at])) {
            at += pm_line_end_size(pm_span_after(text, at)) - 1;
            ++*line_ends;
        }
    }
    return at;
}

pm_cell pm_take_cell(pm_span *rest, char separator) {
    pm_span text = *rest;
    pm_cell cell = {0};
    size_t start = padding_end(text, 0, separator);
    size_t end = start;
    if (start < text.size && text.data[start] == '"') {
        size_t close = closing_quote(text, start + 1, &cell.line_ends);
        cell.text = (pm_span){text.data + start + 1, close - start - 1};
        cell.quoting = close < text.size ? PM_QUOTED : PM_UNCLOSED;
        end = close + (close < text.size);
    }
    size_t stop = cell_end(text, end, separator);
    if (cell.quoting == PM_UNQUOTED || padding_end(text, end, separator) < stop) {
        cell.quoting = cell.line_ends > 0 ? PM_MISQUOTED : PM_UNQUOTED;
        cell.text = pm_span_trim((pm_span){text.data + start, stop - start});
    }
    if (separator == ' ')
        stop = padding_end(text, stop, separator);
    *rest = pm_span_after(text, stop);
    cell.last = rest->size == 0 || pm_is_line_end(rest->data[0]);
    if (rest->size > 0 && (cell.last || separator != ' '))
        *rest = pm_span_after(*rest, pm_line_end_size(*rest));
    return cell;
}

size_t pm_count_cells(pm_span record, char separator) {
    size_t count = 1;
    while (!pm_take_cell(&record, separator).last)
        count++;
    return count;
}

/* Such as #N/A, #DIV/0! or #NAME?, in any language. */
static bool is_spreadsheet_error(pm_span cell) {
    size_t end = 1;
    while (end < cell.size &&
           ((cell.data[end] >= 'A' && cell.data[end] <= 'Z') || cell.data[end] == '/' || cell.data[end] == '0'))
        end++;
    pm_span rest = pm_span_after(cell, end);
    return pm_span_is(cell, "#N/A") || pm_span_is(cell, "#NV") ||
           (end > 3 && (pm_span_is(rest, "!") || pm_span_is(rest, "?")));
}

static pm_span first_cell(pm_span text, char separator) {
    return pm_span_trim((pm_span){text.data, cell_end(text, 1, separator)});
}

size_t pm_comment_start(pm_span record, char separator) {
    size_t start = padding_end(record, 0, separator);
    pm_span text = pm_span_after(record, start);
    if (text.size == 0 || text.data[0] == separator)
        return 0;
    if (text.data[0] == '#')
        return is_spreadsheet_error(first_cell(text, separator)) ? 0 : start + 1;
    if (text.data[0] == '/')
        return pm_span_starts(text, "//") ? start + 2 : 0;
    return text.data[0] == '%' ? start + 1 : 0;
}

/* Whether `text` starts with a `#` that is no value, as it is in #N/A, #ff8000 and #12. */
static bool opens_remark(pm_span text, char separator) {
    if (text.size == 0 || text.data[0] != '#')
        return false;
    pm_span cell = first_cell(text, separator);
    size_t end = 1;
    while (end < cell.size && cell.data[end] && strchr("0123456789abcdefABCDEF", cell.data[end]))
        end++;
    return (end == 1 || end < cell.size) && !is_spreadsheet_error(cell);
}

static bool is_numeric(pm_span text) {
    pm_numeral numeral = pm_read_numeral(pm_span_trim(text), 0);
    return pm_numeral_is_number(&numeral) || numeral.kind == PM_NUMERAL_MISSING;
}

/* Ends a row at `cell`, whatever else its line has. */
static void end_row(pm_span *rest, pm_cell *cell) {
    if (!cell->last)
        pm_take_line(rest);
    cell->last = true;
}

static void take_remark(pm_span *rest, char separator, pm_cell_role role, pm_cell *cell) {
    const char *hash = cell->text.size > 1 ? memchr(cell->text.data + 1, '#', cell->text.size - 1) : NULL;
    if (hash && is_blank(hash[-1])) {
        pm_span number = pm_span_trim((pm_span){cell->text.data, (size_t)(hash - cell->text.data)});
        if (is_numeric(number)) {
            cell->text = number;
            end_row(rest, cell);
        }
    } else if (!cell->last && (separator == ' ' || role == PM_ROLE_LAST_NUMBER)) {
        pm_span next = pm_span_after(*rest, padding_end(*rest, 0, separator));
        if (opens_remark(next, separator) && is_numeric(cell->text))
            end_row(rest, cell);
    }
}

pm_cell pm_take_row_cell(pm_span *rest, char separator, pm_cell_role role) {
    pm_span start = *rest;
    pm_cell cell = pm_take_cell(rest, separator);
    if (role == PM_ROLE_REST && !cell.last && cell.line_ends == 0) {
        *rest = start;
        return (pm_cell){.text = pm_span_trim(pm_take_line(rest)), .last = true};
    }
    if (role < PM_ROLE_TEXT && cell.quoting == PM_UNQUOTED)
        take_remark(rest, separator, role, &cell);
    return cell;
}

bool pm_skip_empty_record(pm_span *rest, char separator) {
    if (pm_comment_start(*rest, separator) > 0) {
        pm_take_line(rest);
        return true;
    }
    pm_span after = *rest;
    size_t quoted = 0;
    for (pm_cell cell = {0}; !cell.last;) {
        cell = pm_take_cell(&after, separator);
        if (cell.text.size > 0 || cell.quoting == PM_UNCLOSED)
            return false;
        quoted += cell.quoting == PM_QUOTED;
    }
    if (quoted == 1)
        return false;
    *rest = after;
    return true;
}

/* An even run of quotes never opens or closes a cell for good. An odd run right after other text closes one or is
 * text itself, so no cell is open behind it, whatever came before. */
bool pm_surely_ends_unquoted(pm_span text, char separator) {
    for (const char *last; (last = memrchr(text.data, '"', text.size));) {
        size_t end = (size_t)(last - text.data) + 1;
        for (text.size = end - 1; text.size > 0 && text.data[text.size - 1] == '"';)
            text.size--;
        if ((end - text.size) % 2 == 1)
            return text.size > 0 && text.data[text.size - 1] != separator && !pm_is_space(text.data[text.size - 1]);
    }
    return true;
}

plymap_status pm_append_cell(pm_buffer *out, const pm_cell *cell, pm_span line_end, plymap_error *error) {
    size_t to = out->size;
    PM_TRY(pm_charset_append(out, cell->text, error));
    if (cell->quoting != PM_QUOTED)
        return PLYMAP_OK;
    for (size_t from = to; from < out->size; from++) {
        uint8_t byte = out->data[from];
        if (byte == '"') {
            from++;
        } else if (byte == '\r' && out->size - from >= line_end.size &&
                   memcmp(out->data + from, line_end.data, line_end.size) == 0) {
            from += line_end.size - 1;
            byte = '\n';
        }
        out->data[to++] = byte;
    }
    out->size = to;
    return PLYMAP_OK;
}
