/* Reads a CSV file up to its first row: comments, a `sep=` line, titles and the names. */
#pragma once

#include "formats/csv/scans.h"

/* A CSV table's `own`. All but the tally is set by pm_open_csv, and stays as it is. */
typedef struct pm_csv_state {
    bool has_fixed_width; /* the header is a row of the table, so no other may have more cells */
    size_t rest_column;   /* its text takes the rest of the line, and may be lacking; or SIZE_MAX */
    pm_scan_style scans;
    pm_scan_tally tally;
} pm_csv_state;

plymap_status pm_open_csv(pm_table *table, plymap_error *error);
