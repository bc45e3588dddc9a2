/* The ways to reach a part of an element that is not laid out whole. Each may end with PM_NEEDS_WHOLE. */
#pragma once

#include "access/selection.h"
#include "cache/backing.h"
#include "layout/layout.h"

struct pm_reach;

/* The most bytes of a part that lies in private memory. */
enum { PM_LOAN_BYTES = PM_TUNED(PM_MIB(16), 500) };

/* Rows of unknown sizes that lie closer are reached with those between them. */
enum { PM_NEAR_ROWS = PM_TUNED(4096, 4) };

typedef struct pm_row_part {
    pm_layout layout;
    pm_sink *index;
    pm_region loan;
    pm_buffer ranges;
    pm_buffer rows; /* that were computed */
} pm_row_part;

/* Forgets the part's rows, and gives an empty one. */
plymap_status pm_row_part_reset(struct pm_reach *reach, plymap_error *error);

/* Returns where the positions from `begin` first leave the rows `first` to `stop`, or `end`. */
uint64_t pm_positions_within(const pm_selection *rows, uint64_t begin, uint64_t end, uint64_t first, uint64_t stop);

/* Returns the row after the last that the positions go on to from `first` in small ascending steps, within `most_rows`.
 */
uint64_t pm_near_rows_stop(const pm_selection *rows, uint64_t begin, uint64_t end, uint64_t first, uint64_t most_rows);

/* For a lazy element with one shape, a mirrored one that is laid out, or computed rows that are pinned: the layout
 * says where their rows lie. */
plymap_status pm_reach_even(struct pm_reach *reach, const pm_layout *layout, const pm_selection *rows, uint64_t begin,
                            uint64_t *end, plymap_error *error);

/* For any other: surveys consecutive rows, from the nearest one whose offset is known. */
plymap_status pm_reach_varying(struct pm_reach *reach, const pm_selection *rows, uint64_t begin, uint64_t *end,
                               plymap_error *error);

/* For an element whose rows are computed (access/made.h). They lie in the part's own buffer. */
plymap_status pm_reach_made(struct pm_reach *reach, const pm_selection *rows, uint64_t begin, uint64_t *end,
                            plymap_error *error);

/* Gives a layout for such rows if they have one size, and opens the backing into which they are computed as they are
 * pinned. */
plymap_status pm_kept_layout(const plymap_element *element, const pm_layout **layout, plymap_error *error);
pm_backing *pm_kept_backing(const plymap_element *element);

/* Keeps all such rows in an entry, and makes the element whole. */
plymap_status pm_complete_made(const plymap_element *element, plymap_error *error);
