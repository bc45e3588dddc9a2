/* Gives the faces, edges and other rows that name points the points' new numbers. */
#pragma once

#include "base/buffer.h"
#include "convert/plan.h"

/* The new number of each row of an element. */
typedef struct pm_new_numbers {
    const uint8_t *data;
    size_t width; /* 4 or 8 */
    uint64_t count;
} pm_new_numbers;

static inline uint64_t pm_new_number(const pm_new_numbers *numbers, uint64_t row) {
    return numbers->width == sizeof(uint32_t) ? ((const uint32_t *)numbers->data)[row]
                                              : ((const uint64_t *)numbers->data)[row];
}

/* Gives a `renumbering` to each route that writes row numbers of `points`, and tells whether any does. `numbers` is
 * borrowed, and may be filled in later. */
plymap_status pm_renumber_begin(pm_plan *plan, const plymap_element *points, const pm_new_numbers *numbers,
                                bool *is_needed, plymap_error *error);

/* Changes rows as they are written, which lie at `data`. A number that names no point stays. */
plymap_status pm_renumber(const pm_route *route, const pm_schema *schema, const pm_rows *rows, uint8_t *data,
                          plymap_error *error);

/* Stores a row number or a length as a `type`, which may not hold it. */
void pm_store_number(uint64_t number, plymap_type type, bool big_endian, uint8_t *to);
