/* Lays out one element, wherever its body lies. */
#pragma once

#include "access/file.h"

/* Surveys all rows from `begin` on, or finds their survey in the cache. The layout is freed whatever this returns. */
plymap_status pm_place_rows(const plymap_element *element, pm_region body, uint64_t origin, uint64_t begin,
                            pm_layout *layout, plymap_error *error);

/* As pm_file_prepare, but of a mirrored body it fetches only what the layouts take: the rows with arrays or strings. */
plymap_status pm_file_lay_out(const plymap_file *file, size_t element_count, plymap_error *error);

/* Makes one element whole. Of a mirrored body, that spares the rows of one size before it. */
plymap_status pm_element_complete(const plymap_element *element, plymap_error *error);

/* Gives where the rows of a mapped element begin, without surveying them. That lays out the elements before it. */
plymap_status pm_mapped_begin(const plymap_element *element, uint64_t *begin, plymap_error *error);

/* Whether the cache has the survey of an element with arrays or strings. */
plymap_status pm_find_survey(const plymap_element *element, bool *found, plymap_error *error);
