/* Rows with their positions, in batches and in file order. The matches of a query are one such stream, and thinning and
 * sampling each make one from another. */
#pragma once

#include "query/matches.h"
#include "spatial/positions.h"

enum { PM_STREAM_POINTS = PM_TUNED(1 << 16, 50) };

typedef struct pm_point_batch {
    size_t count; /* 0 only at the end */
    uint64_t rows[PM_STREAM_POINTS];
    double positions[PM_STREAM_POINTS][3];
} pm_point_batch;

/* The first member of whatever makes it. */
typedef struct pm_point_stream {
    plymap_status (*next)(struct pm_point_stream *stream, pm_point_batch *batch, plymap_error *error);
    void (*rewind)(struct pm_point_stream *stream);
} pm_point_stream;

typedef struct pm_match_stream {
    pm_point_stream stream;
    pm_matcher *matcher;
    pm_positions positions;
} pm_match_stream;

plymap_status pm_match_stream_begin(pm_match_stream *matches, pm_matcher *matcher, plymap_error *error);

/* Makes the point at `index` of a batch its next one to be kept. */
static inline void pm_keep_point(pm_point_batch *batch, size_t index, size_t *kept) {
    batch->rows[*kept] = batch->rows[index];
    memmove(batch->positions[(*kept)++], batch->positions[index], sizeof *batch->positions);
}
