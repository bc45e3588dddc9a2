/* An octree as it is built, and as the cache keeps it. Its region has row numbers, counted from the first row and cut
 * to as few bytes as the last needs, and then the patches, node by node. Its notes are a plymap_octree_info, the nodes,
 * their patch_starts, which count patches from the start of the region, and the runs. */
#pragma once

#include "spatial/octree.h"

typedef struct pm_build_request {
    const pm_positions *positions; /* prepared */
    const pm_work *work;
    uint32_t patch_points; /* the most in a patch, unless they crowd */
    uint64_t *digest;      /* NULL, or gets the sum of pm_position_hash over the points */
} pm_build_request;

/* Writes the region and the notes. */
plymap_status pm_octree_build(const pm_build_request *request, pm_sink *sink, pm_buffer *notes, plymap_error *error);

/* Gives a tree to an octree that has only its positions. It borrows the region and the notes. */
plymap_status pm_stored_load(plymap_octree *octree, pm_region region, const uint8_t *notes, size_t notes_size,
                             plymap_error *error);

/* Likewise from the cache. Without `build`, it may be left without one. */
plymap_status pm_stored_open(plymap_octree *octree, bool build, plymap_error *error);
