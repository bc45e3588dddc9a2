/* Prints aligned columns for people. Cells wait until the flush, and columns keep their widths for later ones. */
#pragma once

#include "print/json.h"

/* Zeroed but for its first two fields, it is empty. */
typedef struct pm_aligned {
    size_t column_count;
    size_t indent;
    pm_buffer text;   /* of the cells that wait, end to end */
    pm_buffer cells;  /* their extents */
    pm_buffer widths; /* a byte for each column */
} pm_aligned;

/* Adds the next cell, row by row. A number is aligned to the right. */
void pm_aligned_value(pm_aligned *table, plymap_kind kind, const plymap_value *value);
void pm_aligned_string(pm_aligned *table, const char *text, bool to_the_right);

/* Prints the rows that wait. */
void pm_aligned_flush(pm_aligned *table, pm_buffer *out);

void pm_aligned_free(pm_aligned *table);
