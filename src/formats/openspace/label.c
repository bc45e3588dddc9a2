/* The rows of a label file: `x y z [id ID] text [-size N] TEXT [# comment]`. */
#include "formats/openspace/label.h"

#include "base/arithmetic.h"
#include "formats/openspace/commands.h"

enum { ID = 3, TEXT = 4 };

static bool word_is(const pm_grid *grid, const pm_word_line *line, size_t index, const char *word) {
    return index < line->count && pm_span_is(pm_token_text(grid->text, line->words[index]), word);
}

/* The words from `first` up to `end`, with the white space between them. */
static pm_token join_words(const pm_word_line *line, size_t first, size_t end) {
    return first < end ? (pm_token){line->words[first].start, line->words[end - 1].end}
                       : (pm_token){line->stop, line->stop};
}

static void fill_row(pm_grid *grid, const pm_word_line *line, pm_token *row) {
    size_t at = 0;
    pm_fill_missing(row, 0, TEXT + 1, line->stop);
    for (; at < pm_min(ID, line->count) && !word_is(grid, line, at, "text") && !word_is(grid, line, at, "id"); at++)
        row[at] = line->words[at];
    if (at < ID)
        pm_grid_note(grid, PM_FOUND_SHORT_ROW, line->whole);
    if (word_is(grid, line, at, "id")) {
        size_t first = ++at;
        /* An id may itself be the word "text". */
        at += word_is(grid, line, at + 1, "text");
        while (at < line->count && !word_is(grid, line, at, "text"))
            at++;
        row[ID] = join_words(line, first, at);
    }
    if (word_is(grid, line, at, "text"))
        at++;
    else
        pm_grid_note(grid, PM_FOUND_NO_TEXT, line->whole);
    if (word_is(grid, line, at, "-size") && at + 1 < line->count &&
        pm_word_is_number(pm_token_text(grid->text, line->words[at + 1])))
        at += 2;
    row[TEXT] = join_words(line, at, line->count);
}

static plymap_status split(pm_grid *grid, plymap_error *error) {
    pm_word_cursor cursor;
    PM_TRY(pm_word_cursor_begin(&cursor, grid, "#", error));
    for (pm_word_line line; pm_word_cursor_next_row(&cursor, grid, TEXT + 1, &line);) {
        fill_row(grid, &line, pm_grid_next_row(grid));
        PM_TRY(pm_grid_add_row(grid, error));
    }
    return PLYMAP_OK;
}

plymap_status pm_table_to_labels(pm_table *table, plymap_error *error) {
    static const pm_table_rules rules = {
        .element = "label", .whole_rows = pm_whole_blocks, .split = split, .judge = pm_table_judge_commas};
    table->rules = &rules;
    table->findings = (pm_findings){.of[PM_FOUND_OPEN_BLOCK] = table->findings.of[PM_FOUND_OPEN_BLOCK]};
    table->column_count = ID;
    PM_TRY(pm_table_add_column(table, "id", PM_COLUMN_TEXT, error));
    return pm_table_add_column(table, "text", PM_COLUMN_TEXT, error);
}
