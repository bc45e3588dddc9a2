/* Cuts selected rows into batches of bounded size. Cutting is cheap and goes in order, while any number of threads may
 * each gather a batch. */
#pragma once

#include "access/fetch.h"
#include "access/reach.h"
#include "base/buffer.h"

/* A zeroed one has no rows left. */
typedef struct pm_batcher {
    pm_reach reach;
    pm_selection rows;
    uint64_t position; /* of the next batch in `rows` */
    uint64_t reached;  /* the positions before it are within reach */
    bool is_scan;
} pm_batcher;

/* It borrows from its batcher until that starts again, or reaches further. */
typedef struct pm_batch {
    const pm_batcher *batcher;
    uint64_t position;
    uint64_t row_count;
    size_t size;         /* of its packed rows */
    const uint8_t *data; /* those, if the selection is one range; else NULL, and they must be gathered */
} pm_batch;

/* Starts at the first of `rows`, which the caller has just set. */
void pm_batcher_start(pm_batcher *batcher, const plymap_element *element);

static inline void pm_batcher_free(pm_batcher *batcher) {
    pm_reach_free(&batcher->reach);
}

/* Makes sure that some rows are within reach, if any are left. No batch may be in use. */
plymap_status pm_batcher_reach(pm_batcher *batcher, plymap_error *error);

static inline uint64_t pm_batcher_within_reach(const pm_batcher *batcher) {
    return batcher->reached - batcher->position;
}

static inline uint64_t pm_batcher_left(const pm_batcher *batcher) {
    return batcher->rows.box.row_count - batcher->position;
}

static inline bool pm_is_one_range(const pm_selection *rows) {
    return !rows->listed && rows->box.rank == 1 && rows->box.row_steps[0] == 1;
}

/* Gives at least one of the rows that are within reach, and at most twice `bytes` of them unless it is just one. */
plymap_status pm_batcher_next(pm_batcher *batcher, uint64_t most_rows, size_t bytes, pm_batch *batch,
                              plymap_error *error);

/* These replace what `out` holds: with the batch's packed rows, and with a uint64_t for each row. */
plymap_status pm_batch_gather(const pm_batch *batch, pm_buffer *out, plymap_error *error);
plymap_status pm_batch_row_numbers(const pm_batch *batch, pm_buffer *out, plymap_error *error);
