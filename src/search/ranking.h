/* Keeps the nearest of the points that it is offered. */
#pragma once

#include "base/arithmetic.h"
#include "base/buffer.h"

typedef struct pm_neighbour {
    double square; /* of its distance */
    uint64_t row;
} pm_neighbour;

static inline bool pm_is_nearer(pm_neighbour a, pm_neighbour b) {
    return a.square < b.square || (a.square == b.square && a.row < b.row);
}

/* A zeroed one may be reset, and its `kept` freed. */
typedef struct pm_ranking {
    pm_buffer kept; /* of neighbours; until they are sorted, in no order and perhaps too many */
    uint64_t capacity;
    pm_neighbour bar; /* an offer must be nearer than this, and none that is farther can be among the nearest */
} pm_ranking;

/* Empties it. `capacity` is at least 1. */
static inline void pm_ranking_reset(pm_ranking *ranking, uint64_t capacity, double most_square) {
    ranking->kept.size = 0;
    ranking->capacity = capacity;
    ranking->bar = (pm_neighbour){most_square, UINT64_MAX};
}

static inline size_t pm_ranking_count(const pm_ranking *ranking) {
    return ranking->kept.size / sizeof(pm_neighbour);
}

/* Takes a neighbour that is nearer than the bar. */
plymap_status pm_ranking_add(pm_ranking *ranking, pm_neighbour neighbour, plymap_error *error);

/* Puts the nearest first, and returns them. Nothing may be added afterwards. */
const pm_neighbour *pm_ranking_sort(pm_ranking *ranking);
