/* Opens a query, with the octree's help where there is one. */
#include "query/query.h"
#include "spatial/octree.h"

/* Adds up the points in and below a node whose cubes meet the box, and appends their rows unless `rows` is NULL. */
static plymap_status collect(const plymap_octree *octree, const plymap_node *node, const double box[6], uint64_t *count,
                             pm_buffer *rows, plymap_error *error) {
    for (int axis = 0; axis < 3; axis++)
        if (node->min[axis] > box[3 + axis] || node->min[axis] + node->size < box[axis])
            return PLYMAP_OK;
    *count += node->point_count;
    if (rows) {
        size_t size = node->point_count * sizeof(uint64_t);
        PM_TRY(pm_buffer_reserve(rows, size, error));
        PM_TRY(
            pm_octree_rows(octree, node->first_point, node->point_count, (uint64_t *)(rows->data + rows->size), error));
        rows->size += size;
    }
    for (uint64_t i = 0; i < pm_child_count(node); i++)
        PM_TRY(collect(octree, &octree->nodes[node->first_child + i], box, count, rows, error));
    return PLYMAP_OK;
}

plymap_status pm_octree_candidates(const plymap_element *element, const double box[6], uint64_t most, pm_buffer *rows,
                                   bool *found, plymap_error *error) {
    plymap_octree *octree;
    PM_TRY(pm_octree_find(element, &octree, error));
    uint64_t count = 0;
    *found = octree && collect(octree, octree->nodes, box, &count, NULL, error) == PLYMAP_OK && count <= most;
    plymap_status status = *found ? collect(octree, octree->nodes, box, &count, rows, error) : PLYMAP_OK;
    plymap_octree_close(octree);
    return status;
}

plymap_status plymap_query_open(const plymap_element *element, const plymap_query_options *options,
                                plymap_query **query, plymap_error *error) {
    return pm_query_open(element, options, pm_octree_candidates, query, error);
}
