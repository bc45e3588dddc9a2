/* Restart points: the places in a compressed stream at which decoding can begin, kept in the slots of a store. */
#pragma once

#include "codec/point_store.h"
#include "io/stream.h"

typedef struct pm_restart_point {
    uint64_t input_bit;
    uint64_t output;
    uint64_t member_size;  /* the output of this member so far, where the method needs it */
    uint64_t checksum;     /* of this member so far */
    const uint8_t *window; /* the last bytes of `member_size`, as many as the method can refer to */
} pm_restart_point;

/* How a method spaces its points. The cost of a position is its output, plus its input times `input_weight`. */
typedef struct pm_point_spacing {
    uint64_t input_weight;
    uint64_t interval; /* the cost that one slot stands for */
    size_t window_bytes;
    uint64_t most_expansion; /* the output that a byte of input can make */
} pm_point_spacing;

/* One stream's use of a store. A zeroed one has no slots: it wants no point and finds none. */
typedef struct pm_restart_points {
    const pm_point_store *store;
    const pm_point_spacing *spacing;
    uint64_t input_start;
    uint64_t input_end;
    size_t slot_size;
    uint64_t slot_count;
    uint64_t settled; /* the last slot that the decoder has dealt with on its way */
    pm_buffer slot;
} pm_restart_points;

/* `stream` is a filter directly over a source. `store` may be NULL for a caller that only wants the slots' measures. */
pm_restart_points pm_restart_points_of(const pm_stream *stream, const pm_point_spacing *spacing,
                                       const pm_point_store *store);

void pm_restart_points_free(pm_restart_points *points);

/* Returns the cost from a position to where the next point is wanted: 0 if one is due, UINT64_MAX if none will be. */
uint64_t pm_restart_points_distance(const pm_restart_points *points, uint64_t input, uint64_t output);

/* Stores a point, if one is due and its slot has none. */
plymap_status pm_restart_points_offer(pm_restart_points *points, const pm_restart_point *point, plymap_error *error);

/* Moves `point`, of which only the position counts, on to the last stored one whose output is beyond its own and at
 * most `goal`. If there is one, the decoder must go on from there. Its window lives until the next call. */
plymap_status pm_restart_points_find(pm_restart_points *points, uint64_t goal, pm_restart_point *point, bool *found,
                                     plymap_error *error);
