/* The cmap format: a count, then a colour on each line. */
#include "base/arithmetic.h"
#include "formats/table/detect.h"
#include "formats/table/numeral.h"
#include "formats/table/opening.h"
#include "formats/table/word_cursor.h"

#include <inttypes.h>

enum { CHANNELS = 4, ALPHA = 3 };

typedef struct colors {
    bool started; /* by the count or a colour */
    bool counted;
    int64_t count;
} colors;

static plymap_status open_table(pm_table *table, plymap_error *error) {
    static const char *const names[CHANNELS] = {"red", "green", "blue", "alpha"};
    for (size_t i = 0; i < CHANNELS; i++)
        PM_TRY(pm_table_add_column(table, names[i], PM_COLUMN_REAL, error));
    for (;;) {
        pm_span line;
        PM_TRY(pm_opening_peek(table->reader, &line, error));
        pm_span rest = line;
        if (line.size == 0 || pm_take_words(&rest).text.size > 0)
            return PLYMAP_OK;
        PM_TRY(pm_opening_take(table->reader, line, error));
    }
}

/* Reads the numbers that the words from `first` on start with, up to a colour's, and returns how many there are. */
static size_t read_channels(pm_grid *grid, const pm_word_line *line, size_t first, double color[CHANNELS]) {
    size_t count = 0;
    for (; count < pm_min(CHANNELS, line->count - first); count++) {
        pm_token word = line->words[first + count];
        if (!pm_word_is_number(pm_token_text(grid->text, word)))
            break;
        color[count] = pm_grid_read_number(grid, count, word).real;
    }
    return count;
}

static plymap_status add_special(pm_grid *grid, const char *key, pm_token line, const double color[CHANNELS],
                                 plymap_error *error) {
    pm_schema *schema = grid->table->reader->schema;
    const uint64_t length = CHANNELS;
    for (size_t i = 0; i < schema->meta_count; i++) {
        if (strcmp(schema->meta[i].item.key, key) == 0) {
            pm_grid_note(grid, PM_FOUND_REDECLARED, line);
            memcpy((void *)schema->meta[i].item.value.data, color, CHANNELS * sizeof *color);
            return PLYMAP_OK;
        }
    }
    return pm_schema_add_meta(schema, pm_span_of(key), pm_list(PLYMAP_NAT8, PLYMAP_REAL64), &length, color, error);
}

static plymap_status add_line(pm_grid *grid, const pm_word_line *line, plymap_error *error) {
    colors *seen = grid->table->own;
    pm_span first = pm_token_text(grid->text, line->words[0]);
    const char *key = pm_special_color(first);
    double color[CHANNELS] = {[ALPHA] = 1};
    size_t count = read_channels(grid, line, key != NULL, color);
    if (count == 1 && !key && !seen->started && pm_read_numeral(first, 0).kind == PM_NUMERAL_INTEGER) {
        *seen = (colors){.started = true, .counted = true, .count = pm_read_numeral(first, 0).integer};
        return PLYMAP_OK;
    }
    pm_span text = pm_token_text(grid->text, line->whole);
    if (count < ALPHA)
        return pm_fail(pm_grid_fault(grid, text.data), PLYMAP_ERROR_FORMAT,
                       "%s is not a colour; expected numbers for red, green, blue and alpha",
                       PM_QUOTE(text.data, text.size));
    if (count == ALPHA)
        pm_grid_note(grid, PM_FOUND_NO_ALPHA, line->whole);
    if (key)
        return add_special(grid, key, line->whole, color, error);
    seen->started = true;
    grid->row_count++;
    return pm_buffer_append(&grid->chunk->rows, color, sizeof color, error);
}

/* A line's numbers decide what it is, so they are read at once, and not through the grid's cells. */
static plymap_status split(pm_grid *grid, plymap_error *error) {
    pm_word_cursor cursor;
    PM_TRY(pm_word_cursor_begin(&cursor, grid, '#', error));
    for (pm_word_line line; pm_word_cursor_next(&cursor, CHANNELS, &line);)
        if (line.count > 0)
            PM_TRY(add_line(grid, &line, error));
    return PLYMAP_OK;
}

static plymap_status judge(pm_table *table, plymap_error *error) {
    const colors *seen = table->own;
    pm_warnings *warnings = table->reader->warnings;
    if (!seen->counted)
        PM_TRY(
            pm_warn(warnings, error, "no count comes before the colours; all %s are read", PM_COUNT(table->row_count)));
    else if ((uint64_t)seen->count != table->row_count)
        PM_TRY(pm_warn(warnings, error, "the count is %" PRId64 ", but there are %s colours; all are read", seen->count,
                       PM_COUNT(table->row_count)));
    return pm_table_judge_commas(table, error);
}

static plymap_status decode(pm_reader *reader, pm_sink *sink, plymap_error *error) {
    static const pm_table_rules rules = {
        .element = "color", .open = open_table, .split = split, .judge = judge, .serial = true};
    colors seen = {0};
    return pm_table_decode(&rules, &seen, reader, sink, error);
}

const pm_decoder pm_cmap_decoder = {.detect = pm_detect_cmap, .decode = decode};
