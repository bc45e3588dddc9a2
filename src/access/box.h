/* Checks an nD box against an element, and lists its row numbers. */
#pragma once

#include "model/schema.h"

/* The row at box index i is first_row + sum(i[d] * row_steps[d]). */
typedef struct pm_box {
    size_t rank;
    uint64_t shape[PLYMAP_MAX_RANK];
    int64_t row_steps[PLYMAP_MAX_RANK];
    uint64_t first_row;
    uint64_t row_count;
} pm_box;

/* `slices` may be NULL. A slice out of range is PLYMAP_ERROR_ARGUMENT, and the error names the shape. */
plymap_status pm_box_resolve(const plymap_element *element, const plymap_slice *slices, pm_box *box,
                             plymap_error *error);

/* Gives the row number at `position` in the box's C order, and returns how many rows follow from there, itself
 * included, at the step of the last dimension. */
uint64_t pm_box_line(const pm_box *box, uint64_t position, uint64_t *row);

/* Merges dimensions whose rows go on at an even step, so that lines are as long as can be. */
void pm_box_simplify(pm_box *box);

/* The shape as "768 x 1024". */
pm_phrase pm_shape_text(const uint64_t *shape, size_t rank);
