/* Visits the patches of an octree that lie near a point, depth first and the nearer part first.
 *
 * A node's nearest child comes before its own points. The deepest node is the densest, so its patch gives a tight
 * bound, and each coarser level then needs little more than the one patch that holds the point. */
#include "search/near_walk.h"

#include "query/conditions.h"
#include "spatial/octree.h"

double pm_squared_gap(const double point[3], const double min[3], const double max[3]) {
    double nearest[3];
    for (size_t axis = 0; axis < 3; axis++) {
        double above = point[axis] > min[axis] ? point[axis] : min[axis];
        nearest[axis] = above < max[axis] ? above : max[axis];
    }
    return pm_squared_distance(nearest, point);
}

static bool is_ruled_out(const pm_near_walk *walk, const double min[3], const double max[3]) {
    return walk->judge && pm_judge_box(walk->judge, min, max) == PM_NO_ROW;
}

static plymap_status walk_zone(const pm_near_walk *walk, const pm_zone *zone, double gap, plymap_error *error) {
    pm_zone halves[2];
    if (gap > *walk->most_square || is_ruled_out(walk, zone->min, zone->max))
        return PLYMAP_OK;
    if (!pm_zone_split(zone, halves))
        return walk->visit(walk->context, zone, error);
    double gaps[] = {pm_squared_gap(walk->point, halves[0].min, halves[0].max),
                     pm_squared_gap(walk->point, halves[1].min, halves[1].max)};
    bool nearer = gaps[1] < gaps[0];
    PM_TRY(walk_zone(walk, &halves[nearer], gaps[nearer], error));
    return walk_zone(walk, &halves[!nearer], gaps[!nearer], error);
}

typedef struct child_gap {
    double gap;
    uint64_t node;
} child_gap;

/* Returns their number. */
static size_t sort_children(const pm_near_walk *walk, const plymap_node *node, child_gap children[8]) {
    size_t count = pm_child_count(node);
    for (size_t i = 0; i < count; i++) {
        const plymap_node *child = &walk->octree->nodes[node->first_child + i];
        double max[3];
        pm_node_far_corner(child, max);
        child_gap added = {pm_squared_gap(walk->point, child->min, max), node->first_child + i};
        size_t at = i;
        for (; at > 0 && children[at - 1].gap > added.gap; at--)
            children[at] = children[at - 1];
        children[at] = added;
    }
    return count;
}

static plymap_status walk_own_points(const pm_near_walk *walk, uint64_t node, plymap_error *error) {
    pm_zone zone;
    if (walk->octree->nodes[node].point_count == 0 || *walk->most_square < 0)
        return PLYMAP_OK;
    PM_TRY(pm_node_zone(walk->octree, node, &zone, error));
    return walk_zone(walk, &zone, pm_squared_gap(walk->point, zone.min, zone.max), error);
}

static plymap_status walk_node(const pm_near_walk *walk, uint64_t index, plymap_error *error) {
    const plymap_node *node = &walk->octree->nodes[index];
    child_gap children[8];
    double max[3];
    pm_node_far_corner(node, max);
    if (is_ruled_out(walk, node->min, max))
        return PLYMAP_OK;
    size_t count = sort_children(walk, node, children);
    if (count > 0 && children[0].gap <= *walk->most_square)
        PM_TRY(walk_node(walk, children[0].node, error));
    PM_TRY(walk_own_points(walk, index, error));
    for (size_t i = 1; i < count && children[i].gap <= *walk->most_square; i++)
        PM_TRY(walk_node(walk, children[i].node, error));
    return PLYMAP_OK;
}

plymap_status pm_walk_near(const pm_near_walk *walk, plymap_error *error) {
    return walk_node(walk, 0, error);
}
