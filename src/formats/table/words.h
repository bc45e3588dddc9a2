/* The lines of SPECK, label and cmap files: words between white space, and a comment after the first `#`. */
#pragma once

#include "formats/table/lines.h"

typedef struct pm_words {
    pm_span text;    /* trimmed, like the comment */
    pm_span comment; /* its data is NULL where the line has no `#` */
} pm_words;

pm_words pm_take_words(pm_span *rest);

bool pm_word_is_number(pm_span word);

/* Whether the words are a row of a SPECK or label file, and not a command. */
bool pm_words_are_row(pm_span text);

/* Whether they are a position and then `text` or `id`. */
bool pm_words_are_label(pm_span text);

/* A command with `{`, such as Partiview's `mesh`, opens a block whose lines are not rows, up to one with `}`. Returns
 * whether a block is open after these words. */
bool pm_words_leave_block_open(pm_span text, bool open);

/* Returns the size of `lines` up to a block that they leave open, or all of it. */
size_t pm_whole_blocks(pm_span lines);

/* Returns the spelling of a colour map's keyword that metadata has, or NULL for any other word. */
const char *pm_special_color(pm_span word);
