/* Visits the patches of an octree (spatial/patches.h) that lie near a point, roughly the nearest first. */
#pragma once

#include "search/box_judge.h"
#include "spatial/patches.h"

typedef struct pm_near_walk {
    const plymap_octree *octree;
    const double *point;
    const double *most_square; /* of a distance that matters; a visit may lower it, and ends the walk with -1 */
    pm_box_judge *judge;       /* NULL, or what else rules boxes out */
    plymap_status (*visit)(void *context, const pm_zone *patch, plymap_error *error);
    void *context;
} pm_near_walk;

plymap_status pm_walk_near(const pm_near_walk *walk, plymap_error *error);

/* No point of the box has a smaller pm_squared_distance. */
double pm_squared_gap(const double point[3], const double min[3], const double max[3]);

static inline void pm_node_far_corner(const plymap_node *node, double max[3]) {
    for (size_t axis = 0; axis < 3; axis++)
        max[axis] = node->min[axis] + node->size;
}
