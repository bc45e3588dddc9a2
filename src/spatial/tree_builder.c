/* The tree while it is built: nodes and runs in the order in which threads find them. */
#include "spatial/tree_builder.h"

#include "spatial/cut.h"

#include <stdlib.h>

enum { WRITE_BYTES = PM_TUNED(PM_KIB(512), 100) };

typedef struct pending_node {
    plymap_node node;
    size_t parent;
    unsigned octant;
    size_t children[8]; /* 0 for none */
    size_t number;      /* in the finished tree */
    bool needed;        /* it or a descendant has points */
} pending_node;

typedef struct pending_run {
    size_t node;
    uint64_t stored_at;
    uint64_t count;
    uint32_t cell; /* the code of the cube that its patches divide, within the node's */
    uint64_t patches_at;
    size_t patches_size;
} pending_run;

plymap_status pm_tree_add_node(pm_tree_builder *tree, size_t parent, unsigned octant, const pm_branch *branch,
                               size_t *node, plymap_error *error) {
    pending_node added = {
        .node = {.size = branch->cube.size, .level = branch->level}, .parent = parent, .octant = octant};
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

plymap_status pm_tree_add_run(pm_tree_builder *tree, size_t node, uint32_t level, uint64_t stored_at,
                              const pm_buffer *patches, plymap_error *error) {
    pending_run added = {.node = node,
                         .stored_at = stored_at,
                         .count = ((const pm_patch *)(patches->data + patches->size))[-1].end,
                         .cell = PM_WHOLE_CUBE,
                         .patches_size = patches->size};
    pthread_mutex_lock(&tree->lock);
    pending_node *nodes = (pending_node *)tree->nodes.data;
    for (const pending_node *at = &nodes[node]; at->node.level > level; at = &nodes[added.node]) {
        added.node = at->parent;
        if (at->node.size != nodes[at->parent].node.size)
            added.cell = pm_code_within(pm_octant_code(at->octant), added.cell);
    }
    nodes[added.node].node.point_count += added.count;
    for (size_t above = added.node; above != PM_NO_NODE && !nodes[above].needed; above = nodes[above].parent)
        nodes[above].needed = true;
    added.patches_at = tree->patches_size;
    tree->patches_size += patches->size;
    plymap_status status = pm_buffer_append(&tree->runs, &added, sizeof added, error);
    pthread_mutex_unlock(&tree->lock);
    PM_TRY(status);
    return pm_sink_write(tree->patches, added.patches_at, patches->data, patches->size, error);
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
    if (a->cell != b->cell)
        return a->cell < b->cell ? -1 : 1;
    return (a->stored_at > b->stored_at) - (a->stored_at < b->stored_at);
}

static void sort_runs(pm_tree_builder *tree) {
    pending_run *runs = (pending_run *)tree->runs.data;
    size_t count = tree->runs.size / sizeof *runs;
    for (size_t i = 0; i < count; i++)
        runs[i].node = ((pending_node *)tree->nodes.data)[runs[i].node].number;
    if (count > 0)
        qsort(runs, count, sizeof *runs, compare_runs);
}

static plymap_status write_runs(const pm_tree_builder *tree, pm_buffer *notes, plymap_error *error) {
    const pending_run *runs = (const pending_run *)tree->runs.data;
    uint64_t point = 0;
    for (size_t i = 0; i < tree->runs.size / sizeof *runs; point += runs[i++].count)
        PM_TRY(pm_buffer_append(notes, &(pm_point_run){point, runs[i].stored_at}, sizeof(pm_point_run), error));
    return pm_buffer_append(notes, &(pm_point_run){point, 0}, sizeof(pm_point_run), error);
}

/* Appends the patches of a node, whose runs start at `*next`, and moves that past them. */
static plymap_status collect_patches(const pm_tree_builder *tree, size_t node, size_t *next, pm_buffer *out,
                                     plymap_error *error) {
    const pending_run *runs = (const pending_run *)tree->runs.data;
    size_t start = out->size;
    size_t first = *next;
    for (uint32_t before = 0; *next < tree->runs.size / sizeof *runs && runs[*next].node == node; ++*next) {
        const pending_run *run = &runs[*next];
        PM_TRY(pm_buffer_reserve(out, run->patches_size, error));
        pm_patch *patches = (pm_patch *)(out->data + out->size);
        PM_TRY(pm_sink_read(tree->patches, run->patches_at, patches, run->patches_size, error));
        for (size_t i = 0; i < run->patches_size / sizeof *patches; i++)
            patches[i] = (pm_patch){pm_code_within(run->cell, patches[i].code), before + patches[i].end};
        out->size += run->patches_size;
        before += (uint32_t)run->count;
    }
    if (*next > first && (*next - first > 1 || runs[first].cell != PM_WHOLE_CUBE))
        out->size =
            start + sizeof(pm_patch) * pm_join_patches((pm_patch *)(out->data + start),
                                                       (out->size - start) / sizeof(pm_patch), tree->patch_points);
    return PLYMAP_OK;
}

static plymap_status write_patches(const pm_tree_builder *tree, uint64_t node_count, pm_sink *sink, pm_buffer *waiting,
                                   pm_buffer *notes, plymap_error *error) {
    uint64_t offset = pm_divide_up(pm_sink_size(sink), sizeof(pm_patch)) * sizeof(pm_patch);
    for (size_t node = 0, run = 0; node <= node_count; node++) {
        uint64_t start = (offset + waiting->size) / sizeof(pm_patch);
        PM_TRY(pm_buffer_append(notes, &start, sizeof start, error));
        PM_TRY(collect_patches(tree, node, &run, waiting, error));
        if (waiting->size < WRITE_BYTES && node < node_count)
            continue;
        PM_TRY(pm_sink_write(sink, offset, waiting->data, waiting->size, error));
        offset += waiting->size;
        waiting->size = 0;
    }
    return PLYMAP_OK;
}

plymap_status pm_tree_finish(pm_tree_builder *tree, const pm_bounds *bounds, uint64_t row_count, pm_sink *sink,
                             pm_buffer *notes, plymap_error *error) {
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
    PM_TRY(status);
    sort_runs(tree);
    pm_buffer waiting = {0};
    status = write_patches(tree, info.node_count, sink, &waiting, notes, error);
    pm_buffer_free(&waiting);
    return status == PLYMAP_OK ? write_runs(tree, notes, error) : status;
}

void pm_tree_free(pm_tree_builder *tree) {
    pm_sink_free(tree->patches);
    pm_buffer_free(&tree->nodes);
    pm_buffer_free(&tree->runs);
    pthread_mutex_destroy(&tree->lock);
}
