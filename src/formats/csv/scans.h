/* Tables that a laser scanner writes scan by scan, each under a head of its own: Leica's PTS and PTX. */
#pragma once

#include "formats/csv/dialect.h"
#include "formats/table/grid.h"

typedef enum pm_scan_style {
    PM_NO_SCANS,
    PM_SCANS_PTS, /* a head is one line, which counts the rows */
    PM_SCANS_PTX  /* it is ten: the columns and rows of a grid, the scanner's position and axes, and a matrix */
} pm_scan_style;

/* The scans that a pass has met so far. No row's values depend on it. */
typedef struct pm_scan_tally {
    uint64_t count;
    uint64_t first_row; /* these three are of the last */
    uint64_t rows;
    uint64_t line;
    uint64_t wrong_count; /* of those with more or fewer rows than their heads say; the next three are of the first */
    uint64_t wrong_line;
    uint64_t wrong_rows;
    uint64_t wrong_found;
    uint64_t moved_count; /* of those whose matrix is not the identity */
    uint64_t moved_line;
    pm_buffer sizes, poses, matrices; /* of PTX, for the metadata */
} pm_scan_tally;

/* Gives the style and the dialect of a table that starts with `sample`. With scans, that is the dialect of the first
 * one's rows, and they start with its head. */
pm_scan_style pm_find_scans(pm_span sample, pm_dialect_hints hints, pm_dialect *dialect);

/* Gives the style of a file of this `extension` that ends before its first row, and so shows no dialect. */
pm_scan_style pm_find_empty_scans(pm_span sample, pm_span extension, pm_dialect *dialect);

/* Returns the size of `lines` up to a head of PTX that they leave open, or all of it. */
size_t pm_whole_scan_heads(pm_span lines);

/* If a head starts `rest`, takes it off, and marks it in the grid. */
plymap_status pm_take_scan_head(pm_grid *grid, pm_scan_style style, pm_span *rest, bool *taken, plymap_error *error);

/* Takes in the marks of a chunk. */
plymap_status pm_tally_scans(pm_scan_tally *tally, pm_scan_style style, const pm_grid *grid, plymap_error *error);

/* Warns of wrong counts and of poses, and adds the metadata. */
plymap_status pm_judge_scans(pm_scan_tally *tally, pm_table *table, plymap_error *error);

/* Leaves the tally empty. */
void pm_scan_tally_free(pm_scan_tally *tally);
