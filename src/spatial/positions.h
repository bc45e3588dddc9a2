/* Reads the positions of many rows as doubles, in bounded room, wherever the rows come from. */
#pragma once

#include "base/arithmetic.h"
#include "base/tuning.h"
#include "model/schema.h"

#include <string.h>

/* The rows of an octree, and where their positions are. */
typedef struct pm_positions {
    const plymap_element *element;
    size_t properties[3];
    uint64_t first_row;
    uint64_t row_count;
} pm_positions;

/* The key has a field each for x, y and z, from the top: one bit for each level below the cube that it was made in. */
typedef struct pm_point {
    uint64_t key;
    uint64_t row; /* counted from the first of pm_positions */
} pm_point;

/* Comes before passes over all rows. A body that must be decoded or fetched is then so only once, if there is room. */
plymap_status pm_positions_prepare(const pm_positions *positions, plymap_error *error);

/* Columns that fill x, y and z in turn, in room for `count` rows, which is at least 1. */
void pm_position_columns(const pm_positions *positions, double *values, size_t count, plymap_column columns[3]);

/* A visitor may change it. */
typedef struct pm_position_batch {
    double *values; /* x, y and z in turn */
    size_t count;
    uint64_t done; /* rows before it */
} pm_position_batch;

typedef plymap_status (*pm_position_fn)(void *context, pm_position_batch *batch, plymap_error *error);

/* Visits the rows of `count` points, or if `points` is NULL, those from `first` on. Any worker may call it. A visitor
 * may overwrite the points of its batch and of those before. */
plymap_status pm_visit_positions(const pm_positions *positions, const pm_point *points, uint64_t first, uint64_t count,
                                 pm_position_fn visit, void *context, plymap_error *error);

/* Adds one to each exponent. Only that of an infinity or NaN, which is all ones, carries into the sign bit. */
static inline bool pm_all_finite(const double *values, size_t count) {
    uint64_t carries = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t bits;
        memcpy(&bits, &values[i], sizeof bits);
        carries |= (bits & 0x7ffULL << 52) + (1ULL << 52);
    }
    return !(carries >> 63);
}

/* Adds up the hashes of `count` finite positions, as a node table's checks do. */
uint64_t pm_position_sum(const double *values, size_t count, uint64_t seed);
