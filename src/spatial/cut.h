/* Sorts a node's points into patches. */
#pragma once

#include "base/buffer.h"
#include "spatial/codes.h"
#include "spatial/keys.h"

typedef struct pm_cut {
    unsigned key_levels;   /* that the keys have below the cube */
    uint32_t patch_points; /* the most in a patch that can still be halved */
    uint64_t *room;        /* for twice as many numbers as there are points */
    uint64_t *rows;        /* gets those of the points, patch by patch */
    pm_buffer *patches;    /* its content is replaced */
} pm_cut;

plymap_status pm_cut_points(const pm_cut *cut, const pm_point *points, size_t count, plymap_error *error);

/* Joins, in place, patches that have the same cell, and neighbours that have at most `patch_points` together. Returns
 * how many are left. */
size_t pm_join_patches(pm_patch *patches, size_t count, uint32_t patch_points);
