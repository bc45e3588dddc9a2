/* Walks the lines of a chunk whose values are separated by white space, on tokens that vector code has found. */
#include "formats/table/word_cursor.h"

plymap_status pm_word_cursor_begin(pm_word_cursor *cursor, pm_grid *grid, char stop, plymap_error *error) {
    const char marks[4] = {'\n', '\r', stop, stop};
    PM_TRY(pm_split_cells(grid->text, marks, &grid->lines, error));
    PM_TRY(pm_split_words(grid->text, &grid->tokens, error));
    const pm_token *pieces = (const pm_token *)grid->lines.data;
    pm_token *words = (pm_token *)grid->tokens.data;
    *cursor = (pm_word_cursor){grid->text, stop,
                               pieces,     pieces + grid->lines.size / sizeof *pieces,
                               words,      words + grid->tokens.size / sizeof *words};
    return PLYMAP_OK;
}

void pm_word_cursor_skip_command(pm_word_cursor *cursor, pm_grid *grid, const pm_word_line *line) {
    pm_grid_note(grid, PM_FOUND_COMMAND, line->whole);
    pm_word_line inner = *line;
    for (bool open = false; (open = pm_words_leave_block_open(
                                 pm_token_text(grid->text, (pm_token){inner.whole.start, inner.stop}), open));) {
        if (!pm_word_cursor_next(cursor, 1, &inner)) {
            pm_grid_note(grid, PM_FOUND_OPEN_BLOCK, line->whole);
            return;
        }
    }
}
