/* The spatial order of an element's rows, and its node table. It is an octree in temporary space, which has larger
 * patches than the cache's, followed by the rows whose position is not finite. */
#pragma once

#include "io/sink.h"
#include "spatial/octree.h"
#include "spatial/table_head.h"

/* A zeroed one may be freed. */
typedef struct pm_ordering {
    plymap_octree octree;
    pm_table_head head; /* without its names */
    pm_sink *stored;
    pm_sink *left_out; /* a uint64_t for each such row */
} pm_ordering;

/* `positions` are those of all rows. Temporary data lies beside `place`. */
plymap_status pm_ordering_make(pm_ordering *ordering, const pm_positions *positions, const pm_work *work,
                               const pm_sink *place, plymap_error *error);
void pm_ordering_free(pm_ordering *ordering);

/* Gives the element's rows that become the `count` from `first` on. Threads may call it at once. */
plymap_status pm_ordering_rows(const pm_ordering *ordering, uint64_t first, size_t count, uint64_t *rows,
                               plymap_error *error);

uint64_t pm_ordering_table_size(const pm_ordering *ordering);

/* Takes the next rows of the table, from `first` on, and may change them. */
typedef plymap_status (*pm_table_rows_fn)(void *context, pm_table_row *rows, uint64_t first, size_t count,
                                          plymap_error *error);

plymap_status pm_ordering_table(const pm_ordering *ordering, pm_table_rows_fn take, void *context, plymap_error *error);
