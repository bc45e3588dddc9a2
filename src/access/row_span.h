/* Turns a selection into ranges of rows. */
#pragma once

#include "access/selection.h"
#include "base/arithmetic.h"

/* The rows from `first` to `last` hold those of `count` positions. */
typedef struct pm_row_span {
    uint64_t first;
    uint64_t last;
    uint64_t count;
} pm_row_span;

/* Takes one position, and those after it before `end` whose rows go on in even steps of at most `near_rows`, as far as
 * they stay within `most_rows` rows. */
static inline pm_row_span pm_selection_span(const pm_selection *selection, uint64_t position, uint64_t end,
                                            uint64_t near_rows, uint64_t most_rows) {
    uint64_t row;
    int64_t step;
    uint64_t count = pm_min(pm_selection_line(selection, position, &row, &step), end - position);
    const uint64_t *listed = selection->listed;
    while (listed && position + count < end && count < most_rows && listed[position + count] == row + count)
        count++;
    uint64_t apart = step < 0 ? -(uint64_t)step : (uint64_t)step;
    if (count > 1)
        count = apart > pm_max(near_rows, 1) ? 1 : pm_min(count, (most_rows - 1) / apart + 1);
    uint64_t last = row + (count - 1) * (uint64_t)step;
    return (pm_row_span){pm_min(row, last), pm_max(row, last), count};
}
