/* Remembers which cubes of a grid hold a point. The grid has a corner at the origin, and a position lies in the cube
 * floor(position / edge). Cubes are kept in bricks of 4 x 4 x 4, at a bit each. */
#pragma once

#include "base/arithmetic.h"
#include "base/error.h"

/* Where a position lies. */
typedef struct pm_cube_key {
    int64_t brick[3];
    uint64_t hash; /* of the brick */
    unsigned bit;  /* 8 times the octant of the brick, plus the cube within that */
} pm_cube_key;

/* The largest thing that a point is the first to lie in. */
typedef enum pm_novelty { PM_NEW_BRICK, PM_NEW_OCTANT, PM_NEW_CUBE, PM_NOTHING_NEW, PM_NOVELTIES } pm_novelty;

/* A zeroed one is empty. It takes 43 to 86 bytes for each brick, and half as much again while it grows. */
typedef struct pm_cube_set {
    struct pm_brick *slots;
    size_t slot_count; /* a power of two */
    size_t brick_count;
} pm_cube_set;

/* Keys are made for several positions at once, which lets their slots be fetched side by side. */
enum { PM_KEYS_AT_ONCE = 16 };

/* Gives the keys of the first PM_KEYS_AT_ONCE of `count` finite positions. */
void pm_cube_keys(const pm_cube_set *set, double edge, const double *positions, size_t count, pm_cube_key *keys);

plymap_status pm_cube_set_add(pm_cube_set *set, const pm_cube_key *key, pm_novelty *novelty, plymap_error *error);

/* Both leave the set empty and usable. The first keeps its room. */
void pm_cube_set_clear(pm_cube_set *set);
void pm_cube_set_free(pm_cube_set *set);
