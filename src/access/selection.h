/* The rows that a copying call was asked for. */
#pragma once

#include "access/box.h"

/* Rows that exist, in some order: those listed, or else those of the box. `box.row_count` counts them either way. */
typedef struct pm_selection {
    const uint64_t *listed;
    pm_box box;
} pm_selection;

plymap_status pm_select_box(const plymap_element *element, const plymap_slice *slices, pm_selection *selection,
                            plymap_error *error);
plymap_status pm_select_range(const plymap_element *element, uint64_t first_row, uint64_t row_count,
                              pm_selection *selection, plymap_error *error);
plymap_status pm_select_listed(const plymap_element *element, const uint64_t *rows, uint64_t row_count,
                               pm_selection *selection, plymap_error *error);

/* As pm_box_line, with the step. A listed row is a line of its own. */
static inline uint64_t pm_selection_line(const pm_selection *selection, uint64_t position, uint64_t *row,
                                         int64_t *step) {
    if (selection->listed) {
        *row = selection->listed[position];
        *step = 1;
        return 1;
    }
    *step = selection->box.row_steps[selection->box.rank - 1];
    return pm_box_line(&selection->box, position, row);
}
