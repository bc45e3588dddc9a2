/* The tree while it is built: nodes and runs in the order in which threads find them. */
#include "spatial/tree_builder.h"

#include <stdlib.h>

typedef struct pending_node {
    plymap_node node;
    size_t parent;
    size_t children[8]; /* 0 for none */
    size_t number;      /* in the finished tree */
    bool needed;        /* it or a descendant has points */
} pending_node;

typedef struct pending_run {
    size_t node;
    uint64_t stored_at;
    uint64_t count;
} pending_run;

plymap_status pm_tree_add_node(pm_tree_builder *tree, size_t parent, unsigned octant, const pm_branch *branch,
                               size_t *node, plymap_error *error) {
    pending_node added = {.node = {.size = branch->cube.size, .level = branch->level}, .parent = parent};
    memcpy(added.node.min, branch->cube.min, sizeof added.node.min);
    pthread_mutex_lock(&tree->lock);
    *node = tree->nodes.size / sizeof added;
    PM_ASSERT((*node == 0) == (parent == PM_NO_NODE));
    plymap_status status = pm_buffer_append(&tree->nodes, &added, sizeof added, error);
    if (status == PLYMAP_OK && parent != PM_NO_NODE)
        ((pending_node *)tree->nodes.data)[parent].children[octant] = *node;
    pthread_mutex_unlock(&tree->lock);
    return status;
}

plymap_status pm_tree_add_run(pm_tree_builder *tree, size_t node, uint32_t level, uint64_t stored_at, uint64_t count,
                              plymap_error *error) {
    if (count == 0)
        return PLYMAP_OK;
    pthread_mutex_lock(&tree->lock);
    pending_node *nodes = (pending_node *)tree->nodes.data;
    while (nodes[node].node.level > level)
        node = nodes[node].parent;
    nodes[node].node.point_count += count;
    for (size_t above = node; above != PM_NO_NODE && !nodes[above].needed; above = nodes[above].parent)
        nodes[above].needed = true;
    pending_run added = {node, stored_at, count};
    plymap_status status = pm_buffer_append(&tree->runs, &added, sizeof added, error);
    pthread_mutex_unlock(&tree->lock);
    return status;
}

/* Lists the needed nodes level by level in `order`, links them, and counts them in `info`. */
static void number_nodes(pending_node *nodes, size_t *order, plymap_octree_info *info) {
    order[info->node_count++] = 0;
    for (size_t number = 0; number < info->node_count; number++) {
        pending_node *next = &nodes[order[number]];
        next->number = number;
        next->node.first_point = info->point_count;
        next->node.first_child = info->node_count;
        for (unsigned octant = 0; octant < 8; octant++)
            if (next->children[octant] && nodes[next->children[octant]].needed) {
                next->node.child_mask |= 1U << octant;
                order[info->node_count++] = next->children[octant];
            }
        info->point_count += next->node.point_count;
        info->max_node_points = pm_max(info->max_node_points, next->node.point_count);
        info->depth = next->node.level;
    }
}

static int compare_runs(const void *first, const void *second) {
    const pending_run *a = first;
    const pending_run *b = second;
    if (a->node != b->node)
        return a->node < b->node ? -1 : 1;
    return (a->stored_at > b->stored_at) - (a->stored_at < b->stored_at);
}

static plymap_status write_runs(pm_tree_builder *tree, pm_buffer *notes, plymap_error *error) {
    pending_run *runs = (pending_run *)tree->runs.data;
    size_t count = tree->runs.size / sizeof *runs;
    for (size_t i = 0; i < count; i++)
        runs[i].node = ((pending_node *)tree->nodes.data)[runs[i].node].number;
    if (count > 0)
        qsort(runs, count, sizeof *runs, compare_runs);
    uint64_t point = 0;
    for (size_t i = 0; i < count; point += runs[i++].count)
        PM_TRY(pm_buffer_append(notes, &(pm_point_run){point, runs[i].stored_at}, sizeof(pm_point_run), error));
    return pm_buffer_append(notes, &(pm_point_run){point, 0}, sizeof(pm_point_run), error);
}

plymap_status pm_tree_finish(pm_tree_builder *tree, const pm_bounds *bounds, uint64_t row_count, pm_buffer *notes,
                             plymap_error *error) {
    pending_node *nodes = (pending_node *)tree->nodes.data;
    size_t *order = malloc(tree->nodes.size / sizeof *nodes * sizeof *order);
    if (!order)
        return pm_fail_memory(error);
    plymap_octree_info info = {.grid = 1U << PM_GRID_LEVELS};
    number_nodes(nodes, order, &info);
    info.left_out = row_count - info.point_count;
    memcpy(info.min, bounds->min, sizeof info.min);
    memcpy(info.max, bounds->max, sizeof info.max);
    plymap_status status = pm_buffer_append(notes, &info, sizeof info, error);
    for (size_t i = 0; status == PLYMAP_OK && i < info.node_count; i++)
        status = pm_buffer_append(notes, &nodes[order[i]].node, sizeof(plymap_node), error);
    free(order);
    return status == PLYMAP_OK ? write_runs(tree, notes, error) : status;
}

void pm_tree_free(pm_tree_builder *tree) {
    pm_buffer_free(&tree->nodes);
    pm_buffer_free(&tree->runs);
    pthread_mutex_destroy(&tree->lock);
}
