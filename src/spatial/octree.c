/* An open octree, whatever its origin: its nodes, and their rows. */
#include "spatial/octree.h"

#include "access/file.h"

#include <stdlib.h>

plymap_status pm_octree_place(plymap_octree *octree, plymap_node *nodes, plymap_error *error) {
    size_t count = octree->info.node_count;
    if (!nodes)
        nodes = octree->memory = malloc(count * sizeof *nodes + (count + 1) * sizeof *octree->patch_starts);
    octree->nodes = nodes;
    octree->patches = calloc(count + 1, sizeof *octree->patches);
    if (!octree->nodes || !octree->patches)
        return pm_fail_memory(error);
    octree->patch_starts = (uint64_t *)(octree->nodes + count);
    return PLYMAP_OK;
}

void pm_octree_clear(plymap_octree *octree) {
    for (uint64_t i = 0; octree->patches && octree->origin->owns_patches && i < octree->info.node_count; i++)
        free((void *)octree->patches[i]);
    pm_entry_close(octree->entry);
    free((void *)octree->patches);
    free(octree->memory);
    *octree = (plymap_octree){.element = octree->element, .positions = octree->positions};
}

void plymap_octree_close(plymap_octree *octree) {
    if (!octree)
        return;
    pm_octree_clear(octree);
    free(octree);
}

const plymap_octree_info *plymap_octree_describe(const plymap_octree *octree) {
    return &octree->info;
}

const plymap_node *plymap_node_at(const plymap_octree *octree, uint64_t index) {
    return index < octree->info.node_count ? &octree->nodes[index] : NULL;
}

/* ---- Rows ---- */

plymap_status pm_octree_rows(const plymap_octree *octree, uint64_t first_point, size_t count, uint64_t *rows,
                             plymap_error *error) {
    if (!pm_octree_is_in_order(octree))
        return octree->origin->list_rows(octree, first_point, count, rows, error);
    for (size_t i = 0; i < count; i++)
        rows[i] = first_point + i;
    return PLYMAP_OK;
}

plymap_status plymap_octree_rows(const plymap_octree *octree, uint64_t first_point, size_t count, uint64_t *rows,
                                 plymap_error *error) {
    plymap_status status =
        pm_add_saturated(first_point, count) > octree->info.point_count
            ? pm_fail_argument(error, "%s points from point %s on are past the octree's %s", PM_COUNT(count),
                               PM_COUNT(first_point), PM_COUNT(octree->info.point_count))
            : pm_octree_rows(octree, first_point, count, rows, error);
    return pm_file_result(octree->element->file, status, error);
}

/* Replaces the content of `rows` by the row numbers of a node. */
static plymap_status list_node(const plymap_octree *octree, uint64_t index, pm_buffer *rows, plymap_error *error) {
    const plymap_node *node = plymap_node_at(octree, index);
    if (!node)
        return pm_fail_argument(error, "there is no node %s; the octree has %s", PM_COUNT(index),
                                PM_COUNT(octree->info.node_count));
    PM_TRY(pm_buffer_reserve(rows, node->point_count * sizeof(uint64_t), error));
    return pm_octree_rows(octree, node->first_point, node->point_count, (uint64_t *)rows->data, error);
}

plymap_status plymap_read_node(const plymap_octree *octree, uint64_t node, const plymap_column *columns,
                               size_t column_count, plymap_error *error) {
    pm_buffer rows = {0};
    plymap_status status = pm_file_result(octree->element->file, list_node(octree, node, &rows, error), error);
    if (status == PLYMAP_OK)
        status = plymap_gather(octree->element, (uint64_t *)rows.data, octree->nodes[node].point_count, columns,
                               column_count, error);
    pm_buffer_free(&rows);
    return status;
}

plymap_status plymap_prefetch_nodes(const plymap_octree *octree, const uint64_t *nodes, size_t count,
                                    plymap_error *error) {
    pm_buffer rows = {0};
    plymap_status status = PLYMAP_OK;
    for (size_t i = 0; status == PLYMAP_OK && i < count; i++) {
        status = pm_file_result(octree->element->file, list_node(octree, nodes[i], &rows, error), error);
        if (status == PLYMAP_OK)
            status = plymap_prefetch_rows(octree->element, (uint64_t *)rows.data, octree->nodes[nodes[i]].point_count,
                                          error);
    }
    pm_buffer_free(&rows);
    return status;
}
