/* One worker's block of rows as cells, which it turns into packed rows a column at a time. */
#include "formats/table/grid.h"

#include "base/arithmetic.h"
#include "base/tuning.h"
#include "model/cast.h"
#include "model/missing.h"
#include "text/charset.h"

#include <math.h>
#include <stdlib.h>

/* A block's cells, text and values should stay in the first-level cache while its columns are read. Wide tables get a
 * few rows even so, for the vector path, but not so many that memory follows from their width alone. */
enum { BLOCK_CELLS = PM_TUNED(1280, 24), FEWEST_ROWS = PM_TUNED(32, 2), MOST_CELLS = 65536 };

/* The size of an inferred type, and of the widest. Rows are assembled with copies of the latter, whatever the type. */
enum { VALUE_BYTES = 8, MOST_VALUE_BYTES = 16 };

plymap_status pm_grid_create(const pm_table *table, pm_grid **grid, plymap_error *error) {
    pm_grid *self = *grid = calloc(1, sizeof *self);
    if (!self)
        return pm_fail_memory(error);
    size_t width = table->column_count;
    self->table = table;
    self->capacity = pm_min(pm_max(BLOCK_CELLS / width & ~(size_t)3, FEWEST_ROWS), pm_divide_up(MOST_CELLS, width));
    self->sizes = malloc(width);
    if (!self->sizes)
        return pm_fail_memory(error);
    bool assembled = false;
    self->slot_size = VALUE_BYTES;
    for (size_t i = 0; i < width; i++) {
        size_t size = pm_type_size(pm_column_type(&table->columns[i]));
        self->sizes[i] = (uint8_t)size;
        assembled |= size != VALUE_BYTES;
        self->slot_size = pm_max(self->slot_size, size);
    }
    self->cells = malloc(self->capacity * width * sizeof *self->cells);
    self->numbers = assembled ? calloc(self->capacity * width + 1, self->slot_size) : NULL;
    self->missed = malloc(self->capacity * sizeof *self->missed);
    self->stats = calloc(width, sizeof *self->stats);
    if (!self->cells || (assembled && !self->numbers) || !self->missed || !self->stats)
        return pm_fail_memory(error);
    return PLYMAP_OK;
}

void pm_grid_free(pm_grid *grid) {
    if (!grid)
        return;
    free(grid->cells);
    free(grid->numbers);
    free(grid->sizes);
    free(grid->missed);
    free(grid->stats);
    pm_buffer_free(&grid->tokens);
    pm_buffer_free(&grid->lines);
    pm_buffer_free(&grid->marks);
    free(grid);
}

static pm_span cell_text(const pm_grid *grid, pm_token token) {
    return pm_span_trim(pm_token_text(grid->text, token));
}

static pm_numeral read_cell(const pm_grid *grid, pm_token token) {
    return pm_read_numeral(cell_text(grid, token), grid->table->decimal);
}

static void note_cell(pm_grid *grid, pm_finding_kind kind, size_t column, pm_token token) {
    if (pm_add_case(&grid->cases[kind], token))
        grid->case_columns[kind] = column;
}

static pm_numeral count_cell(pm_grid *grid, size_t column, pm_token token) {
    pm_numeral numeral = read_cell(grid, token);
    pm_cell_stats *stats = &grid->stats[column];
    stats->words += numeral.kind == PM_NUMERAL_WORD;
    stats->empties += numeral.kind == PM_NUMERAL_EMPTY;
    stats->missing += numeral.kind == PM_NUMERAL_MISSING;
    stats->not_integers |= numeral.kind != PM_NUMERAL_INTEGER && !numeral.wide;
    stats->negative |= numeral.kind == PM_NUMERAL_INTEGER && numeral.integer < 0;
    stats->wide |= numeral.wide;
    stats->points |= numeral.mark == '.';
    stats->commas |= numeral.mark == ',';
    return numeral;
}

pm_numeral pm_grid_read_number(pm_grid *grid, size_t column, pm_token token) {
    pm_numeral numeral = count_cell(grid, column, token);
    if (numeral.kind == PM_NUMERAL_WORD)
        note_cell(grid, PM_FOUND_WORD, column, token);
    if (numeral.overflow && !grid->table->columns[column].declared)
        pm_grid_note(grid, PM_FOUND_OVERFLOW, token);
    if (numeral.grouped && !grid->table->decimal)
        pm_grid_note(grid, PM_FOUND_GROUPED, token);
    if (grid->table->decimal || !numeral.mark)
        return numeral;
    pm_grid_note(grid, numeral.mark == '.' ? PM_FOUND_POINT : PM_FOUND_COMMA, token);
    if (numeral.ambiguous)
        pm_grid_note(grid, numeral.mark == '.' ? PM_FOUND_AMBIGUOUS_POINT : PM_FOUND_AMBIGUOUS_COMMA, token);
    return numeral;
}

/* A number with a decimal mark is padded to a width, and loses nothing with its zeros. */
static void note_leading_zeros(pm_grid *grid, size_t column, const pm_token_batch *batch) {
    for (size_t row = 0; row < batch->count; row++) {
        pm_token token = pm_batch_token(batch, row);
        const char *text = grid->text.data + token.start;
        if (token.end - token.start < 2 || text[0] != '0' || !pm_is_digit(text[1]))
            continue;
        pm_numeral numeral = pm_read_numeral(cell_text(grid, token), 0);
        if (pm_numeral_is_number(&numeral) && !numeral.mark)
            note_cell(grid, PM_FOUND_LEADING_ZERO, column, token);
    }
}

static void read_integers(pm_grid *grid, size_t column, const pm_token_batch *batch) {
    pm_integer_traits traits = pm_survey_integers(batch);
    grid->stats[column].negative |= traits.negative;
    if (PM_LIKELY(!traits.odd))
        return;
    note_leading_zeros(grid, column, batch);
    for (size_t row = 0; row < batch->count; row++) {
        int64_t value;
        memcpy(&value, pm_batch_out(batch, row), sizeof value);
        if (value != PM_NOT_PLAIN)
            continue;
        value = pm_grid_read_number(grid, column, pm_batch_token(batch, row)).integer;
        memcpy(pm_batch_out(batch, row), &value, sizeof value);
    }
}

static double read_real(pm_grid *grid, size_t column, pm_token token) {
    char mark = grid->table->usual_mark;
    double value;
    if (!mark || pm_parse_number(pm_token_text(grid->text, token), mark, PLYMAP_REAL64, &value) != PM_NUMBER_OK)
        value = pm_grid_read_number(grid, column, token).real;
    /* Every integer up to 2^53 is exact. */
    if (fabs(value) >= 0x1p53 && token.end - token.start >= strlen("9007199254740993") &&
        read_cell(grid, token).rounded)
        note_cell(grid, PM_FOUND_ROUNDED, column, token);
    return value;
}

/* The vector path leaves no trace of marks. Which cells take it depends on the worker, and what is found must not. */
static void find_mark(pm_grid *grid, size_t column, const pm_token_batch *batch, char mark) {
    pm_cell_stats *stats = &grid->stats[column];
    bool *is_found = mark == '.' ? &stats->points : &stats->commas;
    for (size_t row = 0; row < batch->count && !*is_found; row++) {
        pm_token token = pm_batch_token(batch, row);
        if (memchr(grid->text.data + token.start, mark, token.end - token.start))
            *is_found = read_cell(grid, token).mark == mark;
    }
}

static void read_reals(pm_grid *grid, size_t column, const pm_token_batch *batch) {
    const pm_table *table = grid->table;
    char mark = table->usual_mark;
    size_t count = mark ? pm_parse_short_reals(batch, mark, PLYMAP_REAL64, grid->missed) : batch->count;
    for (size_t i = 0; i < count; i++) {
        size_t row = mark ? grid->missed[i] : i;
        double value = read_real(grid, column, pm_batch_token(batch, row));
        memcpy(pm_batch_out(batch, row), &value, sizeof value);
    }
    const pm_cell_stats *known = &table->columns[column].stats;
    if (!table->separator || known->points || known->commas)
        return;
    note_leading_zeros(grid, column, batch); /* codes with a gap among them are reals too */
    if (mark)
        find_mark(grid, column, batch, mark);
}

/* ---- Columns whose type the user declared ---- */

static void store_missing(plymap_type type, uint8_t *out) {
    double missing = pm_missing_real();
    if (type == PLYMAP_REAL16)
        memcpy(out, &(uint16_t){PM_MISSING_REAL16}, sizeof(uint16_t));
    else
        pm_cast_run(&(pm_cast){.from = &missing, .from_type = PLYMAP_REAL64, .to = out, .to_type = type, .length = 1},
                    1);
}

static void refuse_declared(pm_grid *grid, size_t column, pm_token token, const char *cause) {
    pm_phrase room;
    pm_span text = cell_text(grid, token);
    pm_error_set(pm_grid_fault(grid, text.data), PLYMAP_ERROR_FORMAT, "%s %s, but --types makes column \"%s\" %s",
                 text.size > 0 ? PM_QUOTE(text.data, text.size) : "a value", cause,
                 pm_table_column_name(grid->table, column, &room), plymap_type_name(grid->table->columns[column].type));
}

static void read_declared_cell(pm_grid *grid, size_t column, pm_token token, uint8_t *out) {
    plymap_type type = grid->table->columns[column].type;
    pm_numeral numeral = pm_grid_read_number(grid, column, token);
    if (!pm_numeral_is_number(&numeral)) {
        if (pm_type_is_real(type))
            store_missing(type, out);
        else
            refuse_declared(grid, column, token, numeral.kind == PM_NUMERAL_WORD ? "is not a number" : "is missing");
        return;
    }
    pm_number_result result = pm_numeral_store(&numeral, cell_text(grid, token), type, out);
    if (result == PM_NUMBER_OVERFLOW)
        pm_grid_note(grid, PM_FOUND_OVERFLOW, token);
    else if (result != PM_NUMBER_OK)
        refuse_declared(grid, column, token, result == PM_NUMBER_FRACTION ? "has a fraction" : "is out of range");
}

/* Lists in `grid->missed` the cells that are no plain integers of `type`. The others' low bytes are their value. */
static size_t parse_integers_as(pm_grid *grid, const pm_token_batch *batch, plymap_type type) {
    size_t bits = 8 * pm_type_size(type) - pm_type_is_signed_integer(type);
    int64_t most = bits < 63 ? (INT64_C(1) << bits) - 1 : INT64_MAX - 1;
    int64_t least = pm_type_is_signed_integer(type) ? -most - 1 : 0;
    size_t count = 0;
    pm_parse_plain_integers(batch);
    for (size_t row = 0; row < batch->count; row++) {
        int64_t value;
        memcpy(&value, pm_batch_out(batch, row), sizeof value);
        if (value < least || value > most)
            grid->missed[count++] = (uint32_t)row;
    }
    return count;
}

static void read_declared(pm_grid *grid, size_t column, const pm_token_batch *batch) {
    plymap_type type = grid->table->columns[column].type;
    char mark = grid->table->usual_mark;
    bool singly = pm_type_is_real(type) ? !mark : pm_type_size(type) > VALUE_BYTES;
    size_t count = batch->count;
    if (!singly)
        count = pm_type_is_real(type) ? pm_parse_reals(batch, mark, type, grid->missed)
                                      : parse_integers_as(grid, batch, type);
    for (size_t i = 0; i < count; i++) {
        size_t row = singly ? i : grid->missed[i];
        read_declared_cell(grid, column, pm_batch_token(batch, row), pm_batch_out(batch, row));
    }
}

/* ---- Rows ---- */

/* It costs nothing after the first number that is no id. */
static void follow_ids(pm_grid *grid, const pm_token_batch *batch, plymap_type type) {
    for (size_t row = 0; row < batch->count && !grid->ids.broken; row++) {
        double id = pm_load_real(pm_batch_out(batch, row), type, false);
        if (!isnan(id))
            pm_id_run_extend(&grid->ids, (pm_id_run){.broken = id != floor(id), .count = 1, .first = id, .last = id});
    }
}

static void read_columns(pm_grid *grid, uint8_t *values) {
    const pm_table *table = grid->table;
    size_t width = table->column_count;
    for (size_t column = 0; column < width; column++) {
        pm_token_batch batch = {.text = grid->text,
                                .tokens = grid->cells + column,
                                .token_stride = width,
                                .count = grid->held,
                                .out = values + column * grid->slot_size,
                                .out_stride = width * grid->slot_size};
        plymap_type type = pm_column_type(&table->columns[column]);
        /* Once a column has proved not to be integers, the pass will be repeated, so only speed matters. */
        bool integers = !pm_type_is_real(type) && !grid->stats[column].not_integers;
        if (type == PLYMAP_STORED)
            for (size_t row = 0; table->separator && row < batch.count; row++)
                count_cell(grid, column, pm_batch_token(&batch, row));
        else if (table->columns[column].declared)
            read_declared(grid, column, &batch);
        else if (integers)
            read_integers(grid, column, &batch);
        else
            read_reals(grid, column, &batch);
        if (table->doubts_position && column == table->positions[0] && type != PLYMAP_STORED)
            follow_ids(grid, &batch, type);
    }
}

/* Whether the text is ASCII without a quote or a CR, and so is stored as it stands. */
static bool is_verbatim(pm_span text) {
    bool verbatim = true;
    for (size_t i = 0; i < text.size; i++)
        verbatim &= ((int8_t)text.data[i] > '\r') & (text.data[i] != '"');
    return verbatim;
}

static plymap_status convert_text(pm_grid *grid, pm_token token, pm_buffer *out, plymap_error *error) {
    const pm_table_rules *rules = grid->table->rules;
    pm_span text = pm_token_text(grid->text, token);
    if (pm_charset_is_doubtful(text))
        pm_grid_note(grid, PM_FOUND_CHARSET, token);
    return rules->append_text ? rules->append_text(grid, token, out, error) : pm_charset_append(out, text, error);
}

static plymap_status append_text(pm_grid *grid, pm_token token, pm_buffer *out, plymap_error *error) {
    pm_span text = pm_token_text(grid->text, token);
    size_t start = out->size + sizeof(uint32_t);
    PM_TRY(pm_buffer_reserve(out, sizeof(uint32_t) + text.size, error));
    out->size = start;
    if (PM_LIKELY(is_verbatim(text))) {
        memcpy(out->data + start, text.data, text.size);
        out->size += text.size;
    } else {
        PM_TRY(convert_text(grid, token, out, error));
    }
    if (out->size - start > UINT32_MAX)
        return pm_fail(error, PLYMAP_ERROR_LIMIT, "a cell has 4 GiB of text or more");
    uint32_t length = (uint32_t)(out->size - start);
    memcpy(out->data + start - sizeof length, &length, sizeof length);
    return PLYMAP_OK;
}

static plymap_status assemble_rows(pm_grid *grid, pm_buffer *out, plymap_error *error) {
    const pm_table_column *columns = grid->table->columns;
    const uint8_t *sizes = grid->sizes;
    const uint8_t *slot = grid->numbers;
    size_t width = grid->table->column_count;
    size_t slot_size = grid->slot_size;
    for (const pm_token *row = grid->cells, *end = row + grid->held * width; row < end; row += width) {
        for (size_t column = 0; column < width;) {
            PM_TRY(pm_buffer_reserve(out, (width - column) * MOST_VALUE_BYTES, error));
            uint8_t *to = out->data + out->size;
            for (; column < width && sizes[column] > 0; to += sizes[column++], slot += slot_size)
                memcpy(to, slot, MOST_VALUE_BYTES);
            out->size = (size_t)(to - out->data);
            for (; column < width && sizes[column] == 0; column++, slot += slot_size)
                if (columns[column].kind != PM_COLUMN_ABSENT)
                    PM_TRY(append_text(grid, row[column], out, error));
        }
    }
    return PLYMAP_OK;
}

plymap_status pm_grid_flush(pm_grid *grid, plymap_error *error) {
    pm_buffer *out = &grid->chunk->rows;
    if (grid->held == 0)
        return PLYMAP_OK;
    if (grid->numbers) {
        read_columns(grid, grid->numbers);
        PM_TRY(assemble_rows(grid, out, error));
    } else {
        size_t size = grid->held * grid->table->column_count * VALUE_BYTES;
        PM_TRY(pm_buffer_reserve(out, size, error));
        read_columns(grid, out->data + out->size);
        out->size += size;
    }
    grid->row_count += grid->held;
    grid->held = 0;
    return PLYMAP_OK;
}
