/* Places rows in a cube: turns their positions into integer keys. */
#pragma once

#include "spatial/positions.h"

enum {
    PM_GRID_LEVELS = PM_TUNED(6, 2), /* a node's grid has the cubes that lie this many levels below it as its cells */
    PM_KEY_LEVELS = PM_TUNED(21, 7),
    PM_KEY_FIELD = 21 /* the bits of a key for each axis */
};

/* The size is a power of two, and `min` a multiple of the size of a cell, so that halving is exact. */
typedef struct pm_cube {
    double min[3];
    double size;
} pm_cube;

/* Empty while min is above max. */
typedef struct pm_bounds {
    double min[3];
    double max[3];
} pm_bounds;

/* A cube of the tree, and how many more levels the keys of its points can resolve. */
typedef struct pm_branch {
    pm_cube cube;
    uint32_t level;
    uint32_t key_levels; /* below this cube */
    bool coincide;       /* all points are known to have one position */
    bool stacked;        /* halving cannot part the points, so keys are hashes and children keep the cube */
} pm_branch;

pm_bounds pm_bounds_empty(void);
void pm_bounds_join(pm_bounds *bounds, const pm_bounds *other);
bool pm_bounds_is_point(const pm_bounds *bounds);

/* Widens `bounds` by the finite positions among `count` rows, and unless `digest` is NULL, adds their hashes to it. */
plymap_status pm_bounds_add_rows(const pm_positions *positions, uint64_t first, uint64_t count, pm_bounds *bounds,
                                 uint64_t *digest, plymap_error *error);

/* The root of the tree around `bounds`, whose points have no keys yet. */
plymap_status pm_branch_root(const pm_bounds *bounds, pm_branch *branch, plymap_error *error);

pm_branch pm_branch_child(const pm_branch *branch, unsigned octant);

/* Returns true if the keys are too short to sample this cube. `branch` then describes those of pm_make_keys. */
bool pm_branch_renew_keys(pm_branch *branch);

/* Makes the keys of points whose rows ascend, and drops those whose position is not finite. It widens `bounds` by
 * the others, except at the root, whose bounds are known. */
plymap_status pm_make_keys(const pm_positions *positions, const pm_branch *branch, pm_point *points, size_t *count,
                           pm_bounds *bounds, plymap_error *error);

/* The cell of a point among those that lie `levels` below a cube that has `key_levels`. For one level it is the octant.
 * The product moves the three fields side by side; its other terms fall outside the result. */
PM_INLINE uint32_t pm_key_cell(uint64_t key, unsigned key_levels, unsigned levels) {
    PM_ASSERT(levels <= PM_GRID_LEVELS && levels <= key_levels);
    uint64_t field = (1U << levels) - 1;
    uint64_t fields = key >> (key_levels - levels) & (field | field << PM_KEY_FIELD | field << 2 * PM_KEY_FIELD);
    unsigned gap = PM_KEY_FIELD - levels;
    return (uint32_t)(fields * (1 + (1ULL << gap) + (1ULL << 2 * gap)) >> 2 * gap) & ((1U << 3 * levels) - 1);
}
