/* The cmap format: a count, then a colour on each line. */
#include "base/arithmetic.h"
#include "formats/openspace/commands.h"
#include "formats/table/detect.h"
#include "formats/table/preamble.h"

#include <inttypes.h>

enum { CHANNELS = 4, ALPHA = 3 };

typedef struct cmap_state {
    bool started; /* by the count or a colour */
    bool counted;
    int64_t count;
} cmap_state;

/* Returns the spelling of a keyword that metadata has, or NULL for any other word. */
static const char *special_color(pm_span word) {
    static const char *const keys[] = {"nan", "belowRange", "aboveRange"};
    for (size_t i = 0; i < PM_LENGTH(keys); i++)
        if (pm_span_is(word, keys[i]))
            return keys[i];
    return NULL;
}

static plymap_status open_table(pm_table *table, plymap_error *error) {
    static const char *const names[CHANNELS] = {"red", "green", "blue", "alpha"};
    for (size_t i = 0; i < CHANNELS; i++)
        PM_TRY(pm_table_add_column(table, names[i], PM_COLUMN_REAL, error));
    for (;;) {
        pm_span line;
        PM_TRY(pm_preamble_peek(table->reader, &line, error));
        pm_span rest = line;
        if (line.size == 0 || pm_take_words(&rest).text.size > 0)
            return PLYMAP_OK;
        PM_TRY(pm_preamble_take(table->reader, line, error));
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
    cmap_state *seen = grid->table->own;
    pm_span first = pm_token_text(grid->text, line->words[0]);
    const char *key = special_color(first);
    double color[CHANNELS] = {[ALPHA] = 1};
    size_t count = read_channels(grid, line, key != NULL, color);
    if (count == 1 && !key && !seen->started && pm_read_numeral(first, 0).kind == PM_NUMERAL_INTEGER) {
        *seen = (cmap_state){.started = true, .counted = true, .count = pm_read_numeral(first, 0).integer};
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
    PM_TRY(pm_word_cursor_begin(&cursor, grid, "#", error));
    for (pm_word_line line; pm_word_cursor_next(&cursor, CHANNELS, &line);)
        if (line.count > 0)
            PM_TRY(add_line(grid, &line, error));
    return PLYMAP_OK;
}

static plymap_status judge(pm_table *table, plymap_error *error) {
    const cmap_state *seen = table->own;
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
    static const pm_table_rules rules = {.element = "color",
                                         .open = open_table,
                                         .whole_rows = pm_whole_blocks,
                                         .split = split,
                                         .judge = judge,
                                         .serial = true};
    cmap_state seen = {0};
    return pm_table_decode(&rules, &seen, reader, sink, error);
}

static bool is_plain_color(pm_span text) {
    for (int i = 0; i < 4; i++) {
        double channel = pm_read_numeral(pm_span_word(&text), 0).real;
        if (!(channel >= 0 && channel <= 1))
            return false;
    }
    return !pm_word_is_number(pm_span_word(&text));
}

static pm_match detect(pm_span head) {
    if (!pm_seems_text(head) || pm_is_other_text_format(head))
        return PM_MATCH_NO;
    pm_span ahead = head;
    if (head.size >= PM_DETECT_BYTES && pm_next_words(&ahead).text.size == 0)
        return PM_MATCH_POSSIBLE;
    bool counted = false;
    int colors = 0;
    int plain = 0;
    for (int i = 0; i < PM_DETECT_ROWS && head.size > 0; i++) {
        pm_span text = pm_next_words(&head).text;
        pm_span rest = text;
        if (special_color(pm_span_word(&rest)))
            text = rest;
        else if (colors == 0 && pm_read_numeral(text, 0).kind == PM_NUMERAL_INTEGER)
            counted = true;
        plain += is_plain_color(text);
        colors += pm_take_numbers(&text, 3);
    }
    if (counted && colors > 0 && plain == colors)
        return PM_MATCH_LIKELY;
    return counted || colors > 0 ? PM_MATCH_POSSIBLE : PM_MATCH_NO;
}

const pm_decoder pm_cmap_decoder = {.detect = detect, .decode = decode};
