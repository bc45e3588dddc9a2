/* Carries out the steps that the walk planned: turns a chunk's tokens into packed rows. */
#pragma once

#include "formats/values/chunk_state.h"

/* It may write this many bytes after the rows. */
enum { PM_FILL_SPARE_BYTES = PM_SPARE_INTEGERS * sizeof(int64_t) };

/* Leaves the first fault and all warnings in the state. */
void pm_fill_rows(pm_chunk_state *state, uint8_t *rows);
