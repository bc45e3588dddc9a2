/* Lists ranges of bytes, and spreads them over a filler's threads. */
#pragma once

#include "base/buffer.h"
#include "io/filler.h"

/* Appends a range to a list, or extends the last one if the two touch. */
plymap_status pm_ranges_add(pm_buffer *list, pm_byte_range range, plymap_error *error);

/* Sorts ranges and joins those that touch. Returns how many are left. */
size_t pm_ranges_merge(pm_byte_range *ranges, size_t count);

/* Fills ranges that lie far apart side by side, and those that one start serves in one go. */
plymap_status pm_fill_ranges(const pm_filler *filler, pm_fill *fill, plymap_error *error);
