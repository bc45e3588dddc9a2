/* Lists or counts the rows that a program selects, in file order, among those that a plan leaves to it. */
#pragma once

#include "query/scan.h"
#include "query/stats.h"

/* The plan sets the first three fields, and rewinds. A zeroed matcher may be freed. */
typedef struct pm_matcher {
    pm_buffer listed;  /* ascending row numbers to search, where there are no ranges */
    pm_buffer ranges;  /* ascending pm_judged_rows */
    bool lists_few;    /* only very short ranges count as short */
    bool joins_ranges; /* short ranges are listed, so that they are fetched together and searched on all cores */

    pm_scan scan;
    const pm_entry *summaries; /* or NULL */
    size_t next_range;
    bool all_match;    /* at the positions up to `stop` */
    uint64_t next;     /* the first position that was not given or counted */
    uint64_t searched; /* the positions from `next` up to here are in `bitmaps` */
    uint64_t stop;
    pm_match_bitmap *bitmaps;
    uint64_t first_group; /* of `bitmaps` */
    uint64_t group_count; /* of the next search */
    uint64_t most_groups;
} pm_matcher;

/* Borrows `program`, and finds the summaries. */
plymap_status pm_matcher_begin(pm_matcher *matcher, const pm_program *program, plymap_error *error);
void pm_matcher_free(pm_matcher *matcher);

/* Goes to the first of the rows to search. */
void pm_matcher_rewind(pm_matcher *matcher);

/* As plymap_query_next. `wanted` is how many more rows the caller may ever take, and UINT64_MAX for all. */
plymap_status pm_matcher_next(pm_matcher *matcher, uint64_t wanted, uint64_t *rows, size_t capacity, size_t *count,
                              plymap_error *error);

/* Counts the rows that are left, up to `wanted`. */
plymap_status pm_matcher_count(pm_matcher *matcher, uint64_t wanted, uint64_t *count, plymap_error *error);
