/* The rows that a copying call was asked for. */
#include "access/selection.h"

#include "base/arithmetic.h"

plymap_status pm_select_box(const plymap_element *element, const plymap_slice *slices, pm_selection *selection,
                            plymap_error *error) {
    selection->listed = NULL;
    PM_TRY(pm_box_resolve(element, slices, &selection->box, error));
    pm_box_simplify(&selection->box);
    return PLYMAP_OK;
}

static void select_line(pm_selection *selection, const uint64_t *listed, uint64_t first_row, uint64_t row_count) {
    selection->listed = listed;
    selection->box.rank = 1;
    selection->box.row_steps[0] = 1;
    selection->box.first_row = first_row;
    selection->box.shape[0] = selection->box.row_count = row_count;
}

#define refuse_row(element, row, error)                                                                                \
    pm_fail_argument(error, "row %s is out of range: element \"%s\" has shape %s", PM_COUNT(row), (element)->name,     \
                     pm_shape_text((element)->shape, (element)->rank).text)

plymap_status pm_select_range(const plymap_element *element, uint64_t first_row, uint64_t row_count,
                              pm_selection *selection, plymap_error *error) {
    if (pm_add_saturated(first_row, row_count) > element->row_count)
        return refuse_row(element, pm_max(first_row, element->row_count), error);
    select_line(selection, NULL, first_row, row_count);
    return PLYMAP_OK;
}

plymap_status pm_select_listed(const plymap_element *element, const uint64_t *rows, uint64_t row_count,
                               pm_selection *selection, plymap_error *error) {
    /* The top bit is set by any row past the last. With no branch, this is vectorised. */
    uint64_t last = element->row_count - 1;
    uint64_t beyond = last;
    for (uint64_t i = 0; i < row_count; i++)
        beyond |= rows[i] | (last - rows[i]);
    for (uint64_t i = 0; beyond > INT64_MAX && i < row_count; i++)
        if (rows[i] >= element->row_count)
            return refuse_row(element, rows[i], error);
    select_line(selection, rows, 0, row_count);
    return PLYMAP_OK;
}
