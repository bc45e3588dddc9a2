/* Opens a query for a layer that may know which rows lie near its box. */
#pragma once

#include "base/buffer.h"

#include <plymap/query.h>

/* Where an index exists and can do so in at most `most` rows, appends the numbers (uint64_t) of distinct rows, in any
 * order, that include each one whose position lies within `box`, bounds included, and sets `*found`. It builds no
 * index. `box` is as in plymap_query_options, and finite. */
typedef plymap_status (*pm_candidates_fn)(const plymap_element *element, const double box[6], uint64_t most,
                                          pm_buffer *rows, bool *found, plymap_error *error);

/* As plymap_query_open, which the octree's layer defines through this. `candidates` may be NULL. */
plymap_status pm_query_open(const plymap_element *element, const plymap_query_options *options,
                            pm_candidates_fn candidates, plymap_query **query, plymap_error *error);
