/* Copies rows into columns on the current thread, for callers that spread the work themselves. */
#pragma once

#include "access/columns.h"
#include "access/selection.h"
#include "layout/layout.h"

/* As plymap_read_rows and plymap_gather, but with no threads, no batched reads and no pm_file_result. */
plymap_status pm_copy_rows(const pm_layout *layout, uint64_t first_row, size_t row_count, const plymap_column *columns,
                           size_t column_count, plymap_error *error);
plymap_status pm_copy_listed(const pm_layout *layout, const uint64_t *rows, size_t row_count,
                             const plymap_column *columns, size_t column_count, plymap_error *error);

/* Copies the rows at positions `begin` to `end` of the selection. Ragged columns need the positions in order. */
plymap_status pm_copy_part(const pm_layout *layout, const pm_selection *selection, uint64_t begin, uint64_t end,
                           const pm_columns *columns, plymap_error *error);
