/* Lays out one element, wherever its body lies. */
#pragma once

#include "access/file.h"

/* Surveys all rows from `begin` on, or finds their survey in the cache. The layout is freed whatever this returns. */
plymap_status pm_place_rows(const plymap_element *element, pm_region body, uint64_t origin, uint64_t begin,
                            pm_layout *layout, plymap_error *error);

/* Gives where the rows of a mapped element begin, without surveying them. That lays out the elements before it. */
plymap_status pm_mapped_begin(const plymap_element *element, uint64_t *begin, plymap_error *error);

/* Whether the cache has the survey of an element with arrays or strings. */
plymap_status pm_find_survey(const plymap_element *element, bool *found, plymap_error *error);
