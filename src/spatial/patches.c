/* Walks the patches of an octree's nodes. */
#include "spatial/patches.h"

#include <stdlib.h>

plymap_status pm_node_patches(const plymap_octree *octree, uint64_t node, const pm_patch **patches, uint32_t *count,
                              plymap_error *error) {
    *patches = atomic_load_explicit(&octree->patches[node], memory_order_acquire);
    if (PM_UNLIKELY(!*patches)) {
        const pm_patch *found;
        PM_TRY(octree->origin->find_patches(octree, node, &found, error));
        if (atomic_compare_exchange_strong(&octree->patches[node], patches, found))
            *patches = found;
        else if (octree->origin->owns_patches)
            free((void *)found);
    }
    *count = (*patches)->end == octree->nodes[node].point_count ? 1 : (uint32_t)pm_patch_count(octree, node);
    return PLYMAP_OK;
}

static uint32_t cell_of(const pm_zone *zone) {
    return pm_code_around(zone->patches[0].code, zone->patches[zone->patch_count - 1].code);
}

/* Shrinks the box to the smallest cell around the zone's patches. The lower faces of a cell that has points are exact,
 * and rounding the upper ones cannot cross a point. */
static void shrink(pm_zone *zone) {
    uint32_t cell = cell_of(zone);
    for (unsigned halvings = pm_code_halvings(cell); zone->halvings < halvings; zone->halvings++) {
        unsigned axis = zone->halvings % 3;
        zone->size *= axis == 0 ? 0.5 : 1;
        zone->min[axis] += cell >> (PM_CODE_BITS - zone->halvings) & 1 ? zone->size : 0;
        zone->max[axis] = zone->min[axis] + zone->size;
    }
}

plymap_status pm_node_zone(const plymap_octree *octree, uint64_t node, pm_zone *zone, plymap_error *error) {
    const plymap_node *own = &octree->nodes[node];
    *zone = (pm_zone){.first_point = own->first_point, .point_count = own->point_count, .size = own->size};
    for (int axis = 0; axis < 3; axis++) {
        zone->min[axis] = own->min[axis];
        zone->max[axis] = own->min[axis] + own->size;
    }
    if (own->point_count == 0)
        return PLYMAP_OK;
    PM_TRY(pm_node_patches(octree, node, &zone->patches, &zone->patch_count, error));
    shrink(zone);
    return PLYMAP_OK;
}

bool pm_zone_split(const pm_zone *zone, pm_zone halves[2]) {
    if (zone->patch_count < 2)
        return false;
    uint32_t lower_patches = (uint32_t)pm_patches_below(zone->patches, zone->patch_count, cell_of(zone));
    uint32_t lower_points = zone->patches[lower_patches - 1].end - zone->before;
    pm_zone *lower = &halves[0];
    pm_zone *upper = &halves[1];
    *lower = *upper = *zone;
    lower->patch_count = lower_patches;
    lower->point_count = lower_points;
    upper->patches += lower_patches;
    upper->patch_count -= lower_patches;
    upper->before += lower_points;
    upper->first_point += lower_points;
    upper->point_count -= lower_points;
    shrink(lower);
    shrink(upper);
    return true;
}

/* ---- The points near a box ---- */

typedef struct range_search {
    const double *box;
    pm_buffer *ranges;
    uint64_t point_count;
    pm_buffer nodes; /* the numbers of those that meet the box, level by level */
} range_search;

static bool meets(const double box[6], const double min[3], const double max[3]) {
    bool meets_all = true;
    for (int axis = 0; axis < 3; axis++)
        meets_all &= min[axis] <= box[3 + axis] && max[axis] >= box[axis];
    return meets_all;
}

static bool lies_within(const double box[6], const pm_zone *zone) {
    bool is_within = true;
    for (int axis = 0; axis < 3; axis++)
        is_within &= zone->min[axis] >= box[axis] && zone->max[axis] <= box[3 + axis];
    return is_within;
}

static plymap_status search_zone(range_search *self, const pm_zone *zone, plymap_error *error) {
    if (zone->point_count == 0 || !meets(self->box, zone->min, zone->max))
        return PLYMAP_OK;
    pm_zone halves[2];
    if (!lies_within(self->box, zone) && pm_zone_split(zone, halves)) {
        PM_TRY(search_zone(self, &halves[0], error));
        return search_zone(self, &halves[1], error);
    }
    pm_point_range *last = self->point_count ? (pm_point_range *)(self->ranges->data + self->ranges->size) - 1 : NULL;
    self->point_count += zone->point_count;
    if (!last || last->first_point + last->point_count != zone->first_point)
        return pm_buffer_append(self->ranges, &(pm_point_range){zone->first_point, zone->point_count}, sizeof *last,
                                error);
    last->point_count += zone->point_count;
    return PLYMAP_OK;
}

static plymap_status search_nodes(range_search *self, const plymap_octree *octree, uint64_t most, plymap_error *error) {
    if (meets(self->box, octree->info.min, octree->info.max))
        PM_TRY(pm_buffer_append(&self->nodes, &(uint64_t){0}, sizeof(uint64_t), error));
    for (size_t i = 0; i < self->nodes.size / sizeof(uint64_t) && self->point_count <= most; i++) {
        uint64_t number = ((const uint64_t *)self->nodes.data)[i];
        const plymap_node *node = &octree->nodes[number];
        pm_zone zone;
        PM_TRY(pm_node_zone(octree, number, &zone, error));
        PM_TRY(search_zone(self, &zone, error));
        for (uint64_t child = node->first_child; child < node->first_child + pm_child_count(node); child++) {
            const double *min = octree->nodes[child].min;
            double size = octree->nodes[child].size;
            if (meets(self->box, min, (double[]){min[0] + size, min[1] + size, min[2] + size}))
                PM_TRY(pm_buffer_append(&self->nodes, &child, sizeof child, error));
        }
    }
    return PLYMAP_OK;
}

plymap_status pm_octree_ranges(const plymap_octree *octree, const double box[6], uint64_t most, pm_buffer *ranges,
                               uint64_t *point_count, plymap_error *error) {
    range_search self = {.box = box, .ranges = ranges};
    plymap_status status = search_nodes(&self, octree, most, error);
    pm_buffer_free(&self.nodes);
    *point_count = self.point_count;
    return status;
}
