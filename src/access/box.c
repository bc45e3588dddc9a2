/* Checks an nD box against an element, and lists its row numbers. */
#include "access/box.h"

#include "base/arithmetic.h"

#include <inttypes.h>
#include <stdio.h>

pm_phrase pm_shape_text(const uint64_t *shape, size_t rank) {
    pm_phrase phrase = {{0}};
    for (size_t i = 0, used = 0; i < rank && used < sizeof phrase.text; i++)
        used += (size_t)snprintf(phrase.text + used, sizeof phrase.text - used, "%s%" PRIu64, i ? " x " : "", shape[i]);
    return phrase;
}

/* Gives how many indices a slice has, or returns false if it reaches outside 0 to `length`. */
static bool measure(plymap_slice slice, int64_t length, uint64_t *count) {
    bool forward = slice.step > 0;
    int64_t low = forward ? 0 : -1;
    int64_t high = forward ? length : length - 1;
    if (slice.start < low || slice.start > high || slice.stop < low || slice.stop > high)
        return false;
    int64_t distance = forward ? slice.stop - slice.start : slice.start - slice.stop;
    *count =
        distance > 0 ? pm_divide_up((uint64_t)distance, forward ? (uint64_t)slice.step : -(uint64_t)slice.step) : 0;
    return true;
}

plymap_status pm_box_resolve(const plymap_element *element, const plymap_slice *slices, pm_box *box,
                             plymap_error *error) {
    box->rank = element->rank;
    box->first_row = 0;
    box->row_count = 1;
    int64_t rows_per_step = 1;
    for (size_t d = element->rank; d-- > 0;) {
        int64_t length = (int64_t)element->shape[d];
        plymap_slice slice = slices ? slices[d] : (plymap_slice){0, length, 1};
        slice.step += slice.step == 0;
        if (!measure(slice, length, &box->shape[d]))
            return pm_fail_argument(
                error, "slice %" PRId64 ":%" PRId64 " of dimension %zu is out of range: element \"%s\" has shape %s",
                slice.start, slice.stop, d, element->name, pm_shape_text(element->shape, element->rank).text);
        /* A step that is never taken may be of any size, and must not overflow. */
        box->row_steps[d] = (box->shape[d] > 1 ? slice.step : 1) * rows_per_step;
        box->first_row += box->shape[d] > 0 ? (uint64_t)(slice.start * rows_per_step) : 0;
        box->row_count *= box->shape[d];
        rows_per_step *= length > 0 ? length : 1;
    }
    if (box->row_count == 0)
        box->first_row = 0;
    return PLYMAP_OK;
}

uint64_t pm_box_line(const pm_box *box, uint64_t position, uint64_t *row) {
    uint64_t length = box->shape[box->rank - 1];
    uint64_t remaining = length - (box->rank > 1 ? position % length : position);
    *row = box->first_row;
    for (size_t d = box->rank - 1; d > 0; position /= box->shape[d--])
        *row += position % box->shape[d] * (uint64_t)box->row_steps[d];
    *row += position * (uint64_t)box->row_steps[0];
    return remaining;
}

void pm_box_simplify(pm_box *box) {
    size_t kept = 0;
    for (size_t d = 1; d < box->rank; d++) {
        if (box->shape[d] == 1)
            continue;
        bool goes_on = (uint64_t)box->row_steps[kept] == box->shape[d] * (uint64_t)box->row_steps[d];
        if (box->shape[kept] == 1 || goes_on)
            box->shape[kept] *= box->shape[d];
        else
            box->shape[++kept] = box->shape[d];
        box->row_steps[kept] = box->row_steps[d];
    }
    box->rank = kept + 1;
}
