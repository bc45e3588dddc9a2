/* Cuts a chunk of CSV text into a grid. */
#pragma once

#include "formats/table/table.h"

size_t pm_whole_csv_rows(const pm_table *table, pm_span lines);
plymap_status pm_split_csv(pm_grid *grid, plymap_error *error);
plymap_status pm_append_csv_text(const pm_grid *grid, pm_token token, pm_buffer *out, plymap_error *error);
