/* Walks the lines of a chunk whose values are separated by white space, on tokens that vector code has found. */
#include "formats/table/word_cursor.h"

plymap_status pm_word_cursor_begin(pm_word_cursor *cursor, pm_grid *grid, const char *stops, plymap_error *error) {
    const char marks[4] = {'\n', '\r', stops[0], stops[strlen(stops) - 1]};
    PM_TRY(pm_split_cells(grid->text, marks, &grid->lines, error));
    PM_TRY(pm_split_words(grid->text, &grid->tokens, error));
    const pm_token *parts = (const pm_token *)grid->lines.data;
    pm_token *words = (pm_token *)grid->tokens.data;
    *cursor = (pm_word_cursor){.text = grid->text,
                               .part = parts,
                               .parts_end = parts + grid->lines.size / sizeof *parts,
                               .word = words,
                               .words_end = words + grid->tokens.size / sizeof *words};
    return PLYMAP_OK;
}
