/* Reads a CSV file up to its first row: comments, a `sep=` line, titles and the names. */
#include "formats/csv/header.h"

#include "base/arithmetic.h"
#include "formats/csv/cells.h"
#include "formats/csv/dialect.h"
#include "formats/table/lines.h"
#include "formats/table/numeral.h"
#include "formats/table/preamble.h"
#include "text/tokens.h"

/* The separator is not known yet. */
static bool is_comment(pm_span line) {
    return pm_is_csv_comment(line, ',') && pm_is_csv_comment(line, ';') && pm_is_csv_comment(line, ' ');
}

/* Takes the lines above the header that the user named, or else the blank lines, comments and `sep=` at the top. */
static plymap_status take_preamble(pm_table *table, plymap_error *error) {
    pm_reader *reader = table->reader;
    int64_t header_row = reader->options->header_row;
    for (;;) {
        pm_span line;
        PM_TRY(pm_preamble_peek(reader, &line, error));
        if (line.size == 0 && header_row > 0)
            return pm_fail(error, PLYMAP_ERROR_FORMAT, "the file ends before line %s, which --header-row names",
                           PM_COUNT((uint64_t)header_row));
        if (reader->line == 0 && line.size > 0 && memchr(line.data, '\r', line.size))
            table->line_end = pm_span_of(line.data[line.size - 1] == '\n' ? "\r\n" : "\r");
        char declared = pm_declared_separator(line);
        pm_span text = pm_span_trim(line);
        bool skipped = declared || text.size == 0 || is_comment(text);
        if (line.size == 0 || (header_row > 0 ? reader->line + 1 == (uint64_t)header_row : !skipped))
            return PLYMAP_OK;
        if (!table->separator)
            table->separator = declared;
        PM_TRY(pm_preamble_take(reader, line, error));
    }
}

static plymap_status add_name(pm_table *table, size_t index, const pm_cell *cell, pm_buffer *buffer,
                              plymap_error *error) {
    if (cell->quoting > PM_QUOTED)
        return pm_fail(error, PLYMAP_ERROR_FORMAT,
                       "line %s: the header has a quote that is not closed at the end of a cell",
                       PM_COUNT(table->reader->line + 1));
    buffer->size = 0;
    PM_TRY(pm_append_cell(buffer, cell, table->line_end, error));
    pm_span name = pm_span_trim((pm_span){(const char *)buffer->data, buffer->size});
    if (name.size == 0)
        return PLYMAP_OK;
    if (table->reader->options->header_row == 0 && pm_word_is_number(name))
        pm_findings_add(&table->findings, PM_FOUND_NUMBER_AS_NAME, 1, table->reader->line + 1, name);
    return pm_table_name_column(table, index, name, "", error);
}

/* CloudCompare may put the number of points on a line of its own below its `//` header. */
static plymap_status take_point_count(pm_reader *reader, plymap_error *error) {
    pm_span line;
    PM_TRY(pm_preamble_peek(reader, &line, error));
    uint64_t count;
    bool is_count = pm_parse_number(pm_span_trim(line), '.', PLYMAP_NAT64, &count) == PM_NUMBER_OK;
    return is_count ? pm_preamble_take(reader, line, error) : PLYMAP_OK;
}

/* Takes the header, which starts `text`. */
static plymap_status take_names(pm_table *table, pm_span text, plymap_error *error) {
    pm_span rest = pm_header_names(text);
    size_t count = pm_count_cells(rest, table->separator);
    plymap_status status = pm_table_insert_columns(table, 0, count, error);
    pm_buffer buffer = {0};
    for (size_t i = 0; i < count && status == PLYMAP_OK; i++) {
        pm_cell cell = pm_take_cell(&rest, table->separator);
        status = add_name(table, i, &cell, &buffer, error);
    }
    pm_buffer_free(&buffer);
    text.size -= rest.size;
    table->reader->line += pm_count_line_ends(text);
    pm_stream_skip(&table->reader->stream, text.size);
    PM_TRY(status);
    return count > 1 && pm_span_starts(text, "//") ? take_point_count(table->reader, error) : PLYMAP_OK;
}

static plymap_status take_titles(pm_table *table, pm_span sample, const pm_dialect *dialect, plymap_error *error) {
    for (pm_span rest = {sample.data, dialect->start}; rest.size > 0;) {
        pm_span line = rest;
        pm_span text = pm_take_line(&rest);
        line.size -= rest.size;
        if ((size_t)(line.data - sample.data) == dialect->suspect_title)
            pm_findings_add(&table->findings, PM_FOUND_TITLE, 1, table->reader->line + 1, text);
        PM_TRY(pm_preamble_take(table->reader, line, error));
    }
    return PLYMAP_OK;
}

plymap_status pm_open_csv(pm_table *table, plymap_error *error) {
    const plymap_options *options = table->reader->options;
    if (options->separator && !pm_can_separate(options->separator))
        return pm_fail_argument(error, "the separator must be a tab, a space, or punctuation other than #");
    table->separator = options->separator;
    table->decimal = options->decimal;
    table->line_end = pm_span_of("\n");
    PM_TRY(take_preamble(table, error));
    pm_span sample;
    PM_TRY(pm_preamble_sample(table->reader, &sample, error));
    /* NumPy writes the names as a comment. */
    if (options->header_row > 0 && pm_span_starts(sample, "#")) {
        pm_stream_skip(&table->reader->stream, 1);
        sample = pm_span_after(sample, 1);
    }
    pm_dialect dialect = pm_find_dialect(sample, table->separator, table->decimal);
    if (dialect.width == 0)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "line %s: expected a header or a row of CSV",
                       PM_COUNT(table->reader->line + 1));
    if (dialect.ambiguous)
        return pm_fail(error, PLYMAP_ERROR_FORMAT,
                       "line %s: this is the name of one column with decimal commas, or a title above two columns; "
                       "--separator ';' reads the first, and --separator , the second",
                       PM_COUNT(table->reader->line + 1));
    table->separator = dialect.separator;
    table->has_header = options->header_row ? options->header_row > 0 : dialect.has_header;
    if (options->header_row == 0) {
        PM_TRY(take_titles(table, sample, &dialect, error));
        sample = pm_span_after(sample, dialect.start);
    }
    PM_TRY(table->has_header ? take_names(table, sample, error)
                             : pm_table_insert_columns(table, 0, dialect.width, error));
    /* The first guess only counts what the cells are. */
    for (size_t i = 0; i < table->column_count; i++)
        table->columns[i].kind = PM_COLUMN_ABSENT;
    return PLYMAP_OK;
}
