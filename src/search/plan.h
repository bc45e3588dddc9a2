/* Picks the cheapest way to a query's rows, and hands the matcher the rows that this leaves. */
#pragma once

#include "query/conditions.h"
#include "query/matches.h"
#include "search/box_judge.h"

#include <plymap/spatial.h>

/* The owner sets the first group and zeroes the rest. */
typedef struct pm_row_planner {
    const pm_conditions *conditions;
    pm_matcher *matcher;
    uint64_t first; /* the rows of the query */
    uint64_t stop;

    const char *name;      /* as in plymap_plan */
    plymap_octree *octree; /* NULL unless there is one, and it may help */
    pm_box_judge judge;    /* zeroed unless the conditions concern positions */
} pm_row_planner;

/* Opens the octree or node table, if the conditions concern positions. It builds nothing. */
plymap_status pm_plan_begin(pm_row_planner *planner, plymap_error *error);
void pm_plan_free(pm_row_planner *planner);

/* These plan for the conditions as they are now, and rewind the matcher: by the cheapest means, by the octree wherever
 * that beats reading every row, and without the octree. */
plymap_status pm_plan_cheapest(pm_row_planner *planner, plymap_error *error);
plymap_status pm_plan_octree(pm_row_planner *planner, plymap_error *error);
plymap_status pm_plan_scan(pm_row_planner *planner, plymap_error *error);

/* Whether a scan may leave rows out, by summaries or as a dataset's. */
bool pm_plan_can_narrow(const pm_row_planner *planner);

/* Counts the rows that the last plan reads, or stops somewhere past `most`. */
plymap_status pm_plan_count_rows(pm_row_planner *planner, uint64_t most, uint64_t *rows, plymap_error *error);

/* The most points that are quicker to read through the octree than so many rows are to scan. */
uint64_t pm_plan_allowance(const pm_row_planner *planner, uint64_t scanned_rows);

/* Appends the rows of some of the octree's points to a list, as far as they are among those of the query. */
plymap_status pm_plan_list_points(const pm_row_planner *planner, uint64_t first_point, uint64_t count, pm_buffer *rows,
                                  plymap_error *error);

/* If `status` says that the octree is damaged, closes it and returns true. A scan then gives the same rows. */
bool pm_plan_drops_octree(pm_row_planner *planner, plymap_status status);

/* Tells what the last plan reads. */
plymap_status pm_plan_describe(pm_row_planner *planner, plymap_plan *plan, plymap_error *error);
