/* Keeps an element's statistics and block summaries in the cache. */
#pragma once

#include "cache/cache.h"
#include "query/evaluate.h"
#include "query/measure.h"

/* Gives a property's measure over all rows, from the cache or from a new pass. */
plymap_status pm_property_measure(const plymap_element *element, size_t property, pm_measure *measure,
                                  plymap_error *error);

/* Gives the summaries where they were built, else NULL. */
plymap_status pm_find_summaries(const plymap_element *element, const pm_entry **summaries, plymap_error *error);

/* Returns the record at `offset`, or NULL if it is damaged. */
const pm_extent *pm_summary_at(const pm_entry *summaries, const plymap_element *element, uint64_t offset);

/* Gives a measure for each property if the cache has them, else NULL. They live as long as the file. */
plymap_status pm_find_measures(const plymap_element *element, const pm_measure **measures, plymap_error *error);

/* ---- Rows that lie in other files ---- */

typedef struct pm_judged_rows {
    uint64_t first;
    uint64_t stop;
    bool all_match; /* otherwise some may */
} pm_judged_rows;

typedef struct pm_row_filter {
    /* Takes an extent for each property. It is called on any thread, but on one at a time. */
    pm_verdict (*judge)(void *context, const pm_extent *extents);
    void *context;
    const double *box; /* NULL, or bounds within which the position of every match lies; they may be infinite */
} pm_row_filter;

/* Where an element's rows lie in other files, appends ascending pm_judged_rows outside which no row can match, and sets
 * `*narrowed`. It reads no rows and builds nothing. */
plymap_status pm_narrow_rows(const plymap_element *element, const pm_row_filter *filter, pm_buffer *ranges,
                             bool *narrowed, plymap_error *error);

/* Whether some of those files are fetched, so that ranges are better read together than one by one. */
bool pm_has_remote_members(const plymap_element *element);

/* How a dataset answers from the statistics and summaries of its members, for the elements that it `covers`. */
typedef struct pm_member_index {
    bool (*covers)(const plymap_element *element);
    bool (*is_remote)(const plymap_element *element);
    plymap_status (*measure)(const plymap_element *element, pm_measure *totals, plymap_error *error);
    plymap_status (*summarise)(const plymap_element *element, plymap_error *error);
    plymap_status (*narrow)(const plymap_element *element, const pm_row_filter *filter, pm_buffer *ranges,
                            plymap_error *error);
} pm_member_index;
