/* Tells the rows of OpenSpace's files from their commands, and from the blocks that commands open. */
#include "formats/openspace/commands.h"

bool pm_words_are_row(pm_span text) {
    pm_span word = pm_span_word(&text);
    return word.size > 0 && ((word.data[0] && strchr("0123456789+-.", word.data[0])) || pm_word_is_number(word));
}

bool pm_words_are_label(pm_span text) {
    for (int i = 0; i < 3; i++)
        pm_span_word(&text);
    pm_span word = pm_span_word(&text);
    return pm_span_is(word, "text") || pm_span_is(word, "id");
}

bool pm_words_leave_block_open(pm_span text, bool open) {
    if (memchr(text.data, '}', text.size))
        return false;
    return open || (memchr(text.data, '{', text.size) && !pm_words_are_row(text));
}

size_t pm_whole_blocks(const pm_table *table, pm_span lines) {
    (void)table;
    if (!memchr(lines.data, '{', lines.size))
        return lines.size;
    size_t whole = 0;
    bool open = false;
    for (pm_span rest = lines; rest.size > 0;) {
        open = pm_words_leave_block_open(pm_take_words(&rest).text, open);
        whole = open ? whole : lines.size - rest.size;
    }
    return whole;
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
