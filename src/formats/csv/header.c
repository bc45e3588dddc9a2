/* Reads a CSV file up to its first row: comments, a `sep=` line, titles and the names. */
#include "formats/csv/header.h"

#include "base/arithmetic.h"
#include "formats/csv/comments.h"
#include "formats/csv/names.h"
#include "formats/registry.h"
#include "formats/table/lines.h"
#include "formats/table/preamble.h"

/* Only so many of the last lines above the first row may name the columns. */
enum { JUDGED_LINES = 64 };

typedef struct csv_preamble {
    pm_table *table;
    pm_buffer lines; /* all that were taken, with their ends */
    pm_dialect dialect;
    pm_comment_names names; /* in the comment that best names the columns */
    pm_span names_line;
    uint64_t names_line_number;
} csv_preamble;

/* The separator may not be known yet. */
static bool is_comment(const pm_table *table, pm_span line) {
    return pm_comment_start(line, ',') > 0 && pm_comment_start(line, ';') > 0 && pm_comment_start(line, ' ') > 0 &&
           pm_comment_start(line, table->separator) > 0;
}

static plymap_status take_line(csv_preamble *self, pm_span line, plymap_error *error) {
    PM_TRY(pm_buffer_append(&self->lines, line.data, line.size, error));
    return pm_preamble_skip(self->table->reader, line, error);
}

static pm_span taken_lines(const csv_preamble *self) {
    return (pm_span){self->lines.size ? (const char *)self->lines.data : "", self->lines.size};
}

/* Takes the blank lines, comments and `sep=` at the top, and any line above the header that the user named. If that
 * header is a comment, it is taken too, and `*in_comment` is set. */
static plymap_status take_preamble(csv_preamble *self, bool *in_comment, plymap_error *error) {
    pm_table *table = self->table;
    pm_reader *reader = table->reader;
    uint64_t header_row = reader->options->header_row > 0 ? (uint64_t)reader->options->header_row : 0;
    for (;;) {
        pm_span line;
        PM_TRY(pm_preamble_peek(reader, &line, error));
        if (line.size == 0 && reader->line < header_row)
            return pm_fail(error, PLYMAP_ERROR_FORMAT, "the file ends before line %s, which --header-row names",
                           PM_COUNT(header_row));
        if (reader->line == 0 && line.size > 0 && memchr(line.data, '\r', line.size))
            table->line_end = pm_span_of(line.data[line.size - 1] == '\n' ? "\r\n" : "\r");
        char declared = pm_declared_separator(line);
        pm_span text = pm_span_trim(line);
        bool commented = is_comment(table, text);
        bool skipped = declared || text.size == 0 || commented || reader->line < header_row;
        bool is_header = reader->line + 1 == header_row;
        *in_comment |= is_header && commented;
        if (line.size == 0 || (is_header ? !commented : !skipped))
            return PLYMAP_OK;
        if (!table->separator)
            table->separator = declared;
        PM_TRY(take_line(self, line, error));
    }
}

static plymap_status take_titles(csv_preamble *self, pm_span sample, plymap_error *error) {
    pm_table *table = self->table;
    for (pm_span rest = {sample.data, self->dialect.start}; rest.size > 0;) {
        pm_span line = rest;
        pm_span text = pm_take_line(&rest);
        line.size -= rest.size;
        if ((size_t)(line.data - sample.data) == self->dialect.suspect_title)
            pm_findings_add(&table->findings, PM_FOUND_TITLE, 1, table->reader->line + 1, text);
        PM_TRY(take_line(self, line, error));
    }
    return PLYMAP_OK;
}

/* ---- Comments ---- */

/* Finds the comment that the user named, or else the last of those that best name the columns. */
static void find_names(csv_preamble *self) {
    const pm_reader *reader = self->table->reader;
    int64_t header_row = reader->options->header_row;
    pm_span rest = taken_lines(self);
    for (uint64_t number = 1; rest.size > 0; number++) {
        pm_span line = pm_span_trim(pm_take_line(&rest));
        bool wanted = header_row ? (int64_t)number == header_row : number + JUDGED_LINES > reader->line;
        if (!wanted || pm_comment_start(line, self->dialect.separator) == 0)
            continue;
        pm_comment_names names = pm_judge_comment(line, &self->dialect);
        names.verdict = header_row ? PM_COMMENT_HEADER : names.verdict;
        if (names.verdict < self->names.verdict)
            continue;
        self->names = names;
        self->names_line = line;
        self->names_line_number = number;
    }
}

/* The schema keeps the comments, but not a line that is only a header. */
static plymap_status keep_comments(const csv_preamble *self, plymap_error *error) {
    pm_table *table = self->table;
    const pm_dialect *dialect = &self->dialect;
    int64_t header_row = table->reader->options->header_row;
    bool has_names = self->names.verdict == PM_COMMENT_HEADER;
    bool may_be_rows = !table->has_header && dialect->width > 1;
    pm_span rest = taken_lines(self);
    for (uint64_t number = 1; rest.size > 0; number++) {
        pm_span line = pm_span_trim(pm_take_line(&rest));
        size_t start = pm_comment_start(line, table->separator);
        bool is_header = has_names && number == self->names_line_number;
        if (start == 0 || (is_header && (self->names.is_literal || header_row > 0)))
            continue;
        PM_TRY(pm_preamble_add_comment(table->reader, pm_span_after(line, start), error));
        if ((may_be_rows || (has_names && number > self->names_line_number)) && pm_comment_resembles_row(line, dialect))
            pm_findings_add(&table->findings, PM_FOUND_COMMENTED_ROW, 1, number, line);
    }
    return PLYMAP_OK;
}

static void doubt_names(const csv_preamble *self, pm_span first_row) {
    pm_table *table = self->table;
    if (table->has_header || table->reader->options->header_row)
        return;
    if (self->dialect.may_number_columns)
        pm_findings_add(&table->findings, PM_FOUND_NAMES_AS_ROW, 1, table->reader->line + 1, pm_take_line(&first_row));
    if (self->names.verdict != PM_COMMENT_PROSE && table->given_name_count == 0)
        pm_findings_add(&table->findings,
                        self->names.verdict == PM_COMMENT_MAY_NAME ? PM_FOUND_NAMES_AS_COMMENT : PM_FOUND_OTHER_NAMES,
                        1, self->names_line_number, self->names_line);
}

/* ---- Names ---- */

/* Adds a column at the end. */
static plymap_status add_name(const csv_preamble *self, const pm_cell *cell, uint64_t line, pm_buffer *buffer,
                              plymap_error *error) {
    pm_table *table = self->table;
    if (cell->quoting > PM_QUOTED)
        return pm_fail(error, PLYMAP_ERROR_FORMAT,
                       "line %s: the header has a quote that is not closed at the end of a cell", PM_COUNT(line));
    PM_TRY(pm_table_insert_columns(table, table->column_count, 1, error));
    buffer->size = 0;
    PM_TRY(pm_append_cell(buffer, cell, table->line_end, error));
    pm_span name = pm_span_trim((pm_span){(const char *)buffer->data, buffer->size});
    if (name.size == 0)
        return PLYMAP_OK;
    bool is_sure = table->reader->options->header_row > 0 || self->dialect.numbers_columns ||
                   self->dialect.has_row_names || self->names.verdict == PM_COMMENT_HEADER;
    if (!is_sure && pm_word_is_number(name))
        pm_findings_add(&table->findings, PM_FOUND_NUMBER_AS_NAME, 1, line, name);
    return pm_table_name_column(table, table->column_count - 1, name, "", error);
}

static plymap_status name_by_comment(const csv_preamble *self, plymap_error *error) {
    pm_span rest = self->names.text;
    pm_buffer buffer = {0};
    plymap_status status = PLYMAP_OK;
    for (pm_cell cell = {0}; !cell.last && status == PLYMAP_OK;) {
        cell = pm_take_name(&rest, self->names.separator);
        cell.text = self->names.is_literal ? cell.text : pm_bare_axis(cell.text);
        status = add_name(self, &cell, self->names_line_number, &buffer, error);
    }
    pm_buffer_free(&buffer);
    return status;
}

/* Takes the header, which starts `text`. */
static plymap_status take_names(const csv_preamble *self, pm_span text, plymap_error *error) {
    pm_table *table = self->table;
    pm_span rest = text;
    pm_buffer buffer = {0};
    plymap_status status = pm_table_insert_columns(table, 0, self->dialect.has_row_names, error);
    for (pm_cell cell = {0}; !cell.last && status == PLYMAP_OK;) {
        cell = pm_take_cell(&rest, table->separator);
        status = add_name(self, &cell, table->reader->line + 1, &buffer, error);
    }
    pm_buffer_free(&buffer);
    text.size -= rest.size;
    table->reader->line += pm_count_line_ends(text);
    pm_stream_skip(&table->reader->stream, text.size);
    return status;
}

/* `sample` starts with the header or the first row. */
static plymap_status add_columns(csv_preamble *self, pm_span sample, bool header_is_row, plymap_error *error) {
    pm_table *table = self->table;
    const pm_dialect *dialect = &self->dialect;
    pm_csv_state *state = table->own;
    bool in_comment = self->names.verdict == PM_COMMENT_HEADER;
    table->has_header = header_is_row || in_comment;
    state->has_fixed_width = header_is_row || (in_comment && (self->names.is_literal || !self->names.fits));
    doubt_names(self, sample);
    PM_TRY(keep_comments(self, error));
    PM_TRY(header_is_row ? take_names(self, sample, error)
           : in_comment  ? name_by_comment(self, error)
                         : pm_table_insert_columns(table, 0, dialect->width, error));
    /* The user's names settle what a header leaves open. */
    size_t named = pm_min(table->given_name_count, dialect->width);
    PM_TRY(pm_table_insert_columns(table, table->column_count, named - pm_min(named, table->column_count), error));
    state->rest_column =
        dialect->ends_with_text && dialect->width == table->column_count ? dialect->width - 1 : SIZE_MAX;
    /* The first guess only counts what the cells are. */
    for (size_t i = 0; i < table->column_count; i++)
        table->columns[i].kind = PM_COLUMN_ABSENT;
    return PLYMAP_OK;
}

/* ---- The whole ---- */

/* A row of names outweighs a comment, unless the table is all text, so that any row could pass for names. */
static bool has_header_row(csv_preamble *self, bool in_comment) {
    int64_t header_row = self->table->reader->options->header_row;
    pm_dialect *dialect = &self->dialect;
    bool is_sure = header_row ? header_row > 0 && !in_comment : dialect->has_header && dialect->numbers > 0;
    if (!is_sure && header_row >= 0)
        find_names(self);
    if (is_sure || header_row || self->names.verdict == PM_COMMENT_HEADER) {
        dialect->has_row_names &= is_sure && (header_row == 0 || dialect->start == 0);
        return is_sure;
    }
    return dialect->has_header;
}

/* Names in a comment tell how many columns come before a description. */
static void refit_to_comment(csv_preamble *self, pm_span sample, pm_dialect_hints hints) {
    pm_dialect found = self->dialect;
    if (found.separator != ' ' || found.has_header || found.words == 0 || hints.width > 0)
        return;
    self->dialect.width = self->dialect.extent = 0;
    find_names(self);
    hints.separator = ' ';
    if (self->names.verdict == PM_COMMENT_HEADER)
        hints.width = pm_survey_names(self->names.text, self->names.separator).count;
    self->names = (pm_comment_names){0};
    self->dialect = found;
    if (hints.width > 0)
        pm_find_scans(sample, hints, &self->dialect);
}

/* A row that hardly names anything is a title, if a comment right below it is the header. */
static void prefer_comment(pm_dialect *dialect, pm_span sample) {
    pm_span rest = pm_span_after(sample, dialect->start);
    if (!dialect->has_header || dialect->has_row_names || dialect->numbers_columns)
        return;
    pm_name_survey names = pm_survey_names(pm_take_line(&rest), dialect->separator);
    while (!pm_seem_names(&names) && rest.size > 0) {
        pm_span line = pm_span_trim(pm_take_line(&rest));
        if (pm_comment_start(line, dialect->separator) == 0)
            return;
        if (pm_judge_comment(line, dialect).verdict == PM_COMMENT_HEADER) {
            dialect->has_header = false;
            dialect->start = sample.size - rest.size;
            return;
        }
    }
}

static plymap_status find_dialect(csv_preamble *self, pm_span sample, bool in_comment, plymap_error *error) {
    pm_table *table = self->table;
    pm_csv_state *state = table->own;
    pm_dialect_hints hints = {
        .separator = table->separator, .decimal = table->decimal, .width = table->given_name_count};
    if (table->reader->options->header_row > 0 && !in_comment)
        self->dialect = pm_find_dialect(sample, hints);
    else
        state->scans = pm_find_scans(sample, hints, &self->dialect);
    if (!state->scans && table->reader->options->header_row <= 0)
        state->scans = pm_find_empty_scans(sample, pm_path_extension(table->reader->name), &self->dialect);
    refit_to_comment(self, sample, hints);
    if (self->dialect.ambiguous)
        return pm_fail(error, PLYMAP_ERROR_FORMAT,
                       "line %s: this is the name of one column with decimal commas, or a title above two columns; "
                       "--separator ';' reads the first, and --separator , the second",
                       PM_COUNT(table->reader->line + 1));
    table->separator = self->dialect.separator;
    return PLYMAP_OK;
}

static plymap_status read_preamble(csv_preamble *self, plymap_error *error) {
    pm_table *table = self->table;
    bool in_comment = false;
    pm_span sample;
    PM_TRY(take_preamble(self, &in_comment, error));
    PM_TRY(pm_preamble_sample(table->reader, &sample, error));
    PM_TRY(find_dialect(self, sample, in_comment, error));
    if (table->reader->options->header_row == 0) {
        prefer_comment(&self->dialect, sample);
        PM_TRY(take_titles(self, sample, error));
        sample = pm_span_after(sample, self->dialect.start);
    }
    bool header_is_row = has_header_row(self, in_comment);
    if (self->dialect.width == 0 && self->names.verdict != PM_COMMENT_HEADER)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "line %s: expected a header or a row of CSV",
                       PM_COUNT(table->reader->line + 1));
    return add_columns(self, sample, header_is_row, error);
}

plymap_status pm_open_csv(pm_table *table, plymap_error *error) {
    const plymap_options *options = table->reader->options;
    if (options->separator && !pm_can_separate(options->separator))
        return pm_fail_argument(error, "the separator must be a tab, a space, or punctuation other than #");
    table->separator = options->separator;
    table->decimal = options->decimal;
    table->line_end = pm_span_of("\n");
    csv_preamble self = {.table = table};
    plymap_status status = read_preamble(&self, error);
    pm_buffer_free(&self.lines);
    return status;
}
