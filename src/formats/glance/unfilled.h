/* Finds the rows behind a count of 0, which a writer leaves when it stops before it comes back to its header. */
#pragma once

#include "formats/glance/sample.h"

/* The rows exist, but counting them would take more than a glance. */
#define PM_UNCOUNTED UINT64_MAX

/* Up to two elements: one with rows of one size, and one with lists behind it. */
typedef struct pm_unfilled {
    const plymap_element *elements[2]; /* NULL where the header's count stands */
    uint64_t row_counts[2];
} pm_unfilled;

/* For a whole body. Unless it is `thorough`, it walks no more than a long window. */
pm_unfilled pm_find_unfilled(const pm_packed_body *body, bool thorough);

/* Likewise gives the number of sound rows that lie exactly between two offsets, or 0. */
uint64_t pm_count_lists(const pm_packed_body *body, const plymap_element *element, uint64_t begin, uint64_t end,
                        uint64_t vertex_count, bool thorough);
