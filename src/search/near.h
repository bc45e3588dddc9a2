/* Gives the rows of a query by their distance from a point, a page at a time. */
#pragma once

#include "search/plan.h"
#include "search/point_stream.h"
#include "search/ranking.h"

/* The owner sets the first group and zeroes the rest. */
typedef struct pm_near_search {
    pm_conditions *conditions;
    pm_row_planner *planner;
    pm_point_stream *source;
    pm_point_batch *batch;
    double point[3];
    bool is_direct; /* the source is the matches themselves, so leaving out far rows changes no near one */

    pm_ranking page;
    size_t next;       /* in the page */
    bool has_last;     /* a page was full */
    pm_neighbour last; /* of that page */
    bool has_ended;
} pm_near_search;

/* As pm_matcher_next. */
plymap_status pm_near_next(pm_near_search *search, uint64_t wanted, uint64_t *rows, size_t capacity, size_t *count,
                           plymap_error *error);

/* Tells what a search for `wanted` rows will probably read. */
plymap_status pm_near_describe(pm_near_search *search, uint64_t wanted, plymap_plan *plan, plymap_error *error);

void pm_near_free(pm_near_search *search);
