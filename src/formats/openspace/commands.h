/* Tells the rows of OpenSpace's files from their commands, and from the blocks that commands open. */
#pragma once

#include "formats/table/word_cursor.h"

/* Whether the words are a row of a SPECK or label file, and not a command. */
bool pm_words_are_row(pm_span text);

/* Whether they are a position and then `text` or `id`. */
bool pm_words_are_label(pm_span text);

/* A command with `{`, such as Partiview's `mesh`, opens a block whose lines are not rows, up to one with `}`. Returns
 * whether a block is open after these words. */
bool pm_words_leave_block_open(pm_span text, bool open);

/* Returns the size of `lines` up to a block that they leave open, or all of it. */
size_t pm_whole_blocks(const pm_table *table, pm_span lines);

/* Notes `line` as skipped, and takes the rest of any block that it opens. */
void pm_word_cursor_skip_command(pm_word_cursor *cursor, pm_grid *grid, const pm_word_line *line);

/* The trimmed text after the line's `stop` character, empty if it has none. */
static inline pm_token pm_word_line_tail(const pm_grid *grid, const pm_word_line *line) {
    if (line->stop == line->whole.end)
        return (pm_token){line->stop, line->stop};
    return pm_grid_token(grid, pm_span_trim(pm_token_text(grid->text, (pm_token){line->stop + 1, line->whole.end})));
}

/* As pm_word_cursor_next, for the rows of a SPECK or label file. Any other line with words is noted as skipped. */
static inline bool pm_word_cursor_next_row(pm_word_cursor *cursor, pm_grid *grid, size_t usual_count,
                                           pm_word_line *line) {
    while (pm_word_cursor_next(cursor, usual_count, line)) {
        if (line->count == 0)
            continue;
        pm_span word = pm_token_text(grid->text, line->words[0]);
        if ((word.data[0] >= '-' && word.data[0] <= '9' && word.data[0] != '/') || pm_words_are_row(word))
            return true;
        pm_word_cursor_skip_command(cursor, grid, line);
    }
    return false;
}
