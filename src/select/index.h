/* Narrows a box by an index in NumPy's notation, such as "0:512:2,-1". */
#pragma once

#include "access/box.h"

/* A box, and the shape that NumPy gives its rows: an integer in the index drops its dimension. */
typedef struct pm_indexed {
    plymap_slice box[PLYMAP_MAX_RANK]; /* no step is 0 */
    size_t rank;
    uint64_t shape[PLYMAP_MAX_RANK]; /* {1} for a rank of 0 */
} pm_indexed;

/* `within` and `index` may be NULL. A mistake is PLYMAP_ERROR_ARGUMENT. */
plymap_status pm_apply_index(const plymap_element *element, const plymap_slice *within, const char *index,
                             pm_indexed *indexed, plymap_error *error);

/* The slice that has `count` of another's rows, from its `first` on and `step` apart. */
static inline plymap_slice pm_slice_part(plymap_slice whole, int64_t first, uint64_t count, int64_t step) {
    int64_t start = count > 0 ? whole.start + first * whole.step : 0;
    step = count > 1 ? step * whole.step : 1;
    return (plymap_slice){start, start + ((int64_t)count - 1) * step + (step > 0 ? 1 : -1), step};
}
