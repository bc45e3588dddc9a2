/* Brings scattered parts of a mapping into memory together. A page fault would wait for each in turn, and read far
 * around it. All of this is advice: where it fails, the faults still do the work. */
#pragma once

#include "io/region.h"

#include <stdbool.h>
#include <stddef.h>

/* Whether the page of any of these offsets is known not to be in memory. */
bool pm_region_is_cold(const pm_region *region, const uint64_t *offsets, size_t count);

/* Gives the next range of bytes, or returns false after the last. */
typedef bool (*pm_range_fn)(void *context, uint64_t *begin, uint64_t *end);

/* Starts reading all ranges, through io_uring where that is allowed. With `wait` it may also see them done. `next` may
 * run on another thread, while the caller waits. */
void pm_region_fetch(const pm_region *region, pm_range_fn next, void *context, bool wait);

/* Asks for huge pages in memory that is about to be written all over. */
void pm_expect_writes(void *data, size_t size);
