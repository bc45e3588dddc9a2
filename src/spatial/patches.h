/* The structure within a node, so that a search reads tens of its points and not all.
 *
 * A node's cube is halved along x, y, z, x and so on, until each cell has few of the node's points. Those of one cell
 * are a patch, and are numbered consecutively. A zone is some patches that follow one another, and a box around them:
 * splitting zones walks a k-d tree of the node. */
#pragma once

#include "spatial/octree.h"

typedef struct pm_zone {
    double min[3]; /* both are included */
    double max[3];
    uint64_t first_point;
    uint64_t point_count;

    const pm_patch *patches;
    uint32_t patch_count;
    uint32_t before;   /* points of the node */
    unsigned halvings; /* from the node's cube to the box */
    double size;       /* of the box along x */
} pm_zone;

/* Gives the patches of a node that has points. They live as long as the octree. */
plymap_status pm_node_patches(const plymap_octree *octree, uint64_t node, const pm_patch **patches, uint32_t *count,
                              plymap_error *error);

/* The zone of all points of a node itself, which may be none. The first call for a node may read. Any thread may make
 * it, and later ones cost little. */
plymap_status pm_node_zone(const plymap_octree *octree, uint64_t node, pm_zone *zone, plymap_error *error);

/* Gives two zones that share the points out, neither empty. Returns false for a single patch. */
bool pm_zone_split(const pm_zone *zone, pm_zone halves[2]);

typedef struct pm_point_range {
    uint64_t first_point;
    uint64_t point_count;
} pm_point_range;

/* Appends ascending pm_point_ranges, joined where they touch, that include each point within `box`, and gives their
 * number of points. It stops early once that is above `most`. `box` is as in plymap_query_options, and may be
 * infinite. */
plymap_status pm_octree_ranges(const plymap_octree *octree, const double box[6], uint64_t most, pm_buffer *ranges,
                               uint64_t *point_count, plymap_error *error);
