/* One worker's block of rows as cells, which it turns into packed rows a column at a time. */
#include "formats/table/grid.h"

#include "base/arithmetic.h"
#include "base/tuning.h"
#include "text/charset.h"

#include <math.h>
#include <stdlib.h>

/* A block's cells, text and values should stay in the first-level cache while its columns are read. Wide tables get a
 * few rows even so, for the vector path, but not so many that memory follows from their width alone. */
enum { BLOCK_CELLS = PM_TUNED(1280, 24), FEWEST_ROWS = PM_TUNED(32, 2), MOST_CELLS = 65536, VALUE_BYTES = 8 };

plymap_status pm_grid_create(const pm_table *table, pm_grid **grid, plymap_error *error) {
    pm_grid *self = *grid = calloc(1, sizeof *self);
    if (!self)
        return pm_fail_memory(error);
    size_t width = table->column_count;
    self->table = table;
    self->capacity = pm_min(pm_max(BLOCK_CELLS / width & ~(size_t)3, FEWEST_ROWS), pm_divide_up(MOST_CELLS, width));
    bool assembled = false;
    for (size_t i = 0; i < width; i++)
        assembled |= table->columns[i].kind == PM_COLUMN_ABSENT || table->columns[i].kind == PM_COLUMN_TEXT;
    self->cells = malloc(self->capacity * width * sizeof *self->cells);
    self->numbers = assembled ? malloc(self->capacity * width * VALUE_BYTES) : NULL;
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
    free(grid->missed);
    free(grid->stats);
    pm_buffer_free(&grid->tokens);
    pm_buffer_free(&grid->lines);
    free(grid);
}

static pm_numeral read_cell(const pm_grid *grid, pm_token token) {
    return pm_read_numeral(pm_span_trim(pm_token_text(grid->text, token)), grid->table->decimal);
}

static pm_numeral count_cell(pm_grid *grid, size_t column, pm_token token) {
    pm_numeral numeral = read_cell(grid, token);
    pm_cell_stats *stats = &grid->stats[column];
    stats->words += numeral.kind == PM_NUMERAL_WORD;
    stats->empties += numeral.kind == PM_NUMERAL_EMPTY;
    stats->missing += numeral.kind == PM_NUMERAL_MISSING;
    stats->not_integers |= numeral.kind != PM_NUMERAL_INTEGER;
    stats->points |= numeral.mark == '.';
    stats->commas |= numeral.mark == ',';
    return numeral;
}

pm_numeral pm_grid_read_number(pm_grid *grid, size_t column, pm_token token) {
    pm_numeral numeral = count_cell(grid, column, token);
    if (numeral.kind == PM_NUMERAL_WORD)
        pm_grid_note(grid, PM_FOUND_WORD, token);
    if (numeral.overflow)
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

static void read_integers(pm_grid *grid, size_t column, const pm_token_batch *batch) {
    pm_parse_plain_integers(batch);
    for (size_t row = 0; row < batch->count; row++) {
        int64_t value;
        memcpy(&value, pm_batch_out(batch, row), sizeof value);
        if (PM_LIKELY(value != PM_NOT_PLAIN))
            continue;
        value = pm_grid_read_number(grid, column, pm_batch_token(batch, row)).integer;
        memcpy(pm_batch_out(batch, row), &value, sizeof value);
    }
}

/* Every integer up to 2^53 is exact. */
static void note_rounded(pm_grid *grid, const pm_token_batch *batch) {
    for (size_t row = 0; row < batch->count; row++) {
        double value;
        memcpy(&value, pm_batch_out(batch, row), sizeof value);
        if (PM_LIKELY(!(fabs(value) >= 0x1p53)))
            continue;
        pm_token token = pm_batch_token(batch, row);
        if (token.end - token.start >= strlen("9007199254740993") && read_cell(grid, token).rounded)
            pm_grid_note(grid, PM_FOUND_ROUNDED, token);
    }
}

static void read_reals(pm_grid *grid, size_t column, const pm_token_batch *batch) {
    char mark = grid->table->usual_mark;
    size_t count = mark ? pm_parse_reals(batch, mark, PLYMAP_REAL64, grid->missed) : batch->count;
    for (size_t i = 0; i < count; i++) {
        size_t row = mark ? grid->missed[i] : i;
        double value = pm_grid_read_number(grid, column, pm_batch_token(batch, row)).real;
        memcpy(pm_batch_out(batch, row), &value, sizeof value);
    }
    note_rounded(grid, batch);
}

static void read_columns(pm_grid *grid, uint8_t *values) {
    size_t width = grid->table->column_count;
    for (size_t column = 0; column < width; column++) {
        pm_token_batch batch = {.text = grid->text,
                                .tokens = grid->cells + column,
                                .token_stride = width,
                                .count = grid->held,
                                .out = values + column * VALUE_BYTES,
                                .out_stride = width * VALUE_BYTES};
        pm_column_kind kind = grid->table->columns[column].kind;
        /* Once a column has proved not to be integers, the pass will be repeated, so only speed matters. */
        if (kind == PM_COLUMN_INTEGER && !grid->stats[column].not_integers)
            read_integers(grid, column, &batch);
        else if (kind == PM_COLUMN_INTEGER || kind == PM_COLUMN_REAL)
            read_reals(grid, column, &batch);
        else
            for (size_t row = 0; grid->table->separator && row < batch.count; row++)
                count_cell(grid, column, pm_batch_token(&batch, row));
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
    size_t width = grid->table->column_count;
    for (size_t cell = 0; cell < grid->held * width;) {
        for (size_t column = 0; column < width; column++, cell++) {
            if (columns[column].kind == PM_COLUMN_TEXT) {
                PM_TRY(append_text(grid, grid->cells[cell], out, error));
            } else if (columns[column].kind != PM_COLUMN_ABSENT) {
                PM_TRY(pm_buffer_reserve(out, VALUE_BYTES, error));
                memcpy(out->data + out->size, grid->numbers + cell * VALUE_BYTES, VALUE_BYTES);
                out->size += VALUE_BYTES;
            }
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
