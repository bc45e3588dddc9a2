/* Brings selected rows that are not in memory there together. */
#pragma once

#include "access/selection.h"
#include "layout/layout.h"

static inline uint64_t pm_mean_row_size(const pm_layout *layout) {
    return pm_max(layout->run_count ? layout->stride : (layout->end - layout->begin) / pm_max(layout->row_count, 1), 1);
}

/* A scan is one long line, or a line that starts where the last call ended. The kernel reads ahead of it best. */
bool pm_is_scan(const pm_layout *layout, const pm_selection *selection);

/* Starts reading the rows at positions `begin` to `end` if they seem cold, and with `wait` may see that done. */
void pm_fetch_cold(const pm_layout *layout, const pm_selection *selection, uint64_t begin, uint64_t end, bool wait);
