/* Copies a few values out of each of many wide rows, at the speed of memory. */
#pragma once

#include "access/columns.h"
#include "access/selection.h"
#include "layout/layout.h"

/* As pm_copy_part, for listed rows or for a line of a box that lies in one run. Returns false, having copied nothing,
 * unless the rows are many, wide and evenly spaced, and the columns are few and need no cast. */
bool pm_copy_from_wide_rows(const pm_layout *layout, const pm_selection *selection, uint64_t begin, uint64_t end,
                            const pm_columns *columns);
