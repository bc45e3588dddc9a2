/* Checks that the rows of a walked chunk each have a line of their own. It is exact, and runs side by side. */
#pragma once

#include "formats/values/chunk_state.h"

/* Whether, of the tokens that were walked, just those that start a row or the surplus also start a line. A line end
 * within a string does not count. */
bool pm_rows_are_lines(pm_chunk_state *state);
