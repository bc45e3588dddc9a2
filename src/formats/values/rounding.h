/* Finds positions whose text has more digits than their real32 keeps, as survey coordinates do. */
#pragma once

#include "formats/values/chunk_state.h"
#include "layout/layout.h"

/* The properties of an element that are positions of type real32; SIZE_MAX for the rest. */
typedef struct pm_narrow_positions {
    size_t properties[3];
} pm_narrow_positions;

pm_narrow_positions pm_find_narrow_positions(const plymap_element *element, const plymap_options *options);

/* Says whether any is so large that rounding may have moved it, and so whether the text is worth reading again. */
plymap_status pm_may_be_rounded(const pm_layout *layout, pm_narrow_positions positions, const pm_work *work, bool *may,
                                plymap_error *error);

/* Counts those of a walked chunk in its state. There are `positions` for each element. */
void pm_count_rounded(pm_chunk_state *state, const pm_narrow_positions *positions);

plymap_status pm_warn_of_rounded(const pm_body_cases *cases, pm_warnings *warnings, plymap_error *error);
