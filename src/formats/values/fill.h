/* Carries out the steps that the walk planned: turns a chunk's tokens into packed rows. */
#pragma once

#include "formats/values/chunk_state.h"
#include "text/like_lines.h"

/* It may write this many bytes after the rows. */
enum { PM_FILL_SPARE_BYTES = PM_SPARE_INTEGERS * sizeof(int64_t) };

/* Leaves the first fault and all warnings in the state. */
void pm_fill_rows(pm_chunk_state *state, uint8_t *rows);

/* Needs no steps, for a chunk whose `lines` pm_count_like_lines took for rows. Returns false unless each is one list of
 * plain integers that fit and are not negative, as most faces are. */
bool pm_fill_like_lists(pm_chunk_state *state, const pm_row_plan *plan, pm_like_lines lines, uint8_t *rows);
