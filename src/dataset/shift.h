/* Makes the row numbers that a member holds, such as a face's vertices, count through the whole dataset. */
#pragma once

#include "dataset/dataset.h"

typedef struct pm_row_shift {
    const plymap_element *target; /* NULL for a property that holds no row numbers */
    plymap_type type;
    uint64_t first_row; /* the member's share of the target */
    uint64_t row_count;
} pm_row_shift;

pm_row_shift pm_row_shift_of(const plymap_element *element, size_t property, size_t member);

/* The type as which to read a member's own. Unsigned numbers keep their bits in an int32, so that all ones is -1. */
static inline plymap_type pm_row_shift_reads(const pm_row_shift *self, plymap_type own) {
    return self->target && own == PLYMAP_NAT32 && self->type == PLYMAP_INT32 ? PLYMAP_NAT32 : self->type;
}

/* Changes native scalars in place, and returns how many came before one that names no row of the member. What stands
 * for none, or restarts a strip, stays. */
uint64_t pm_shift_numbers(const pm_row_shift *self, uint8_t *items, uint64_t count, size_t stride);

/* Words why pm_shift_numbers stopped at `item`, which is of a row of the member's `own` element. */
plymap_status pm_row_shift_fail(const pm_row_shift *self, const uint8_t *item, const plymap_element *own, uint64_t row,
                                const char *property, plymap_error *error);
