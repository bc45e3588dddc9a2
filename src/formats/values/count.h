/* Counts the rows of a text body without decoding them, for as long as each line holds exactly one. It counts values,
 * and reads every length, so lines that make up for each other are not taken for rows. Blank lines are passed. */
#pragma once

#include "formats/advance.h"
#include "formats/values/chunk_state.h"
#include "text/like_lines.h"

/* A place in a chunk, whose words and lines are found only where a count needs them. */
typedef struct pm_line_counter {
    pm_chunk_state *state; /* holds the words, once its `chunk` is set */
    const pm_chunk *chunk;
    pm_buffer lines;
    size_t line; /* the next in `lines` */
    size_t word;
    size_t size; /* the bytes that were counted: whole lines */
} pm_line_counter;

/* Counts all lines at once if `lines`, which describes `text`, shows them to be like rows. Else it gives no rows. */
pm_counted pm_count_like_lines(const pm_row_plan *plan, pm_span text, pm_like_lines lines);

/* Starts at the first line of a chunk, and finds its words. */
plymap_status pm_line_counter_begin(pm_line_counter *counter, plymap_error *error);

/* Counts up to `most_rows`, and stops before a line that is not one row. */
pm_counted pm_count_lines(pm_line_counter *counter, const pm_row_plan *plan, uint64_t most_rows);

static inline bool pm_line_counter_is_done(const pm_line_counter *counter) {
    return counter->word == counter->state->token_count;
}
