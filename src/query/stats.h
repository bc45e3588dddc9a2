/* Keeps an element's statistics and block summaries in the cache. */
#pragma once

#include "cache/cache.h"
#include "query/measure.h"

/* Gives a property's measure over all rows, from the cache or from a new pass. */
plymap_status pm_property_measure(const plymap_element *element, size_t property, pm_measure *measure,
                                  plymap_error *error);

/* Gives the summaries where they were built, else NULL. */
plymap_status pm_find_summaries(const plymap_element *element, const pm_entry **summaries, plymap_error *error);

/* Returns the record at `offset`, or NULL if it is damaged. */
const pm_extent *pm_summary_at(const pm_entry *summaries, const plymap_element *element, uint64_t offset);
