/* Finds the rows that a program selects, on all cores, and leaves out the blocks that their summaries decide. */
#pragma once

#include "access/reach.h"
#include "query/evaluate.h"

/* A position is a row number, or where there are candidates an index into them. Positions are cut into groups at the
 * multiples of PM_GROUP_ROWS. The owner sets the first four fields and zeroes the rest. */
typedef struct pm_scan {
    const pm_program *program;  /* its result depends on the rows */
    pm_reach reach;             /* with the element */
    const pm_entry *summaries;  /* NULL if there are none, or if there are candidates */
    const uint64_t *candidates; /* NULL, or ascending row numbers */
    pm_evaluator *workers[PM_MAX_THREADS];
} pm_scan;

/* The matches among the positions of one group. */
typedef struct pm_match_bitmap {
    uint64_t count;
    pm_truths bits[PM_GROUP_ROWS / PM_BUNDLE]; /* by position within the group; not set where the count is 0 */
} pm_match_bitmap;

typedef struct pm_search {
    uint64_t first;
    uint64_t stop;
    uint64_t wanted;          /* the search may end anywhere after this many matches */
    uint64_t total;           /* of all positions, for the progress */
    pm_match_bitmap *bitmaps; /* NULL to count only; else one for each group that the search touches */
} pm_search;

/* Gives the number of matches that were found. A search with bitmaps may lower its `stop`, but not to `first`. */
plymap_status pm_scan_run(pm_scan *scan, pm_search *search, uint64_t *count, plymap_error *error);

/* Whether some groups or blocks may be decided without their rows: by their summaries, or by their row numbers. */
static inline bool pm_scan_can_skip(const pm_scan *scan) {
    return scan->summaries || (!scan->candidates && scan->program->uses_row_numbers);
}

/* These tell what those say of a group and of a block, on the calling thread. */
plymap_status pm_scan_judge(pm_scan *scan, uint64_t group, pm_verdict *verdict, plymap_error *error);
plymap_status pm_scan_judge_block(pm_scan *scan, uint64_t block, pm_verdict *verdict, plymap_error *error);

/* Gives the evaluator of a worker, which the scan owns. That of worker 0 is free between searches. */
plymap_status pm_scan_evaluator(pm_scan *scan, unsigned worker, pm_evaluator **found, plymap_error *error);

void pm_scan_free(pm_scan *scan);
