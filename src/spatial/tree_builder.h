/* The tree while it is built: nodes and runs in the order in which threads find them. */
#pragma once

#include "io/sink.h"
#include "spatial/keys.h"
#include "spatial/octree.h"

#define PM_NO_NODE SIZE_MAX

/* The owner sets the first group, and zeroes the rest. Threads may share it until pm_tree_finish. */
typedef struct pm_tree_builder {
    pthread_mutex_t lock;
    uint32_t patch_points;
    pm_sink *patches; /* of the runs; the builder frees it */

    pm_buffer nodes;
    pm_buffer runs;
    uint64_t patches_size;
} pm_tree_builder;

/* The first node is the root, whose parent is PM_NO_NODE. */
plymap_status pm_tree_add_node(pm_tree_builder *tree, size_t parent, unsigned octant, const pm_branch *branch,
                               size_t *node, plymap_error *error);

/* Gives stored rows to the ancestor of `node` at `level`, which may be its own. `patches` are theirs in the cube of
 * `node`. */
plymap_status pm_tree_add_run(pm_tree_builder *tree, size_t node, uint32_t level, uint64_t stored_at,
                              const pm_buffer *patches, plymap_error *error);

/* Drops empty branches, appends each node's patches to `sink`, and writes the notes (spatial/stored.h). Which points a
 * node has, and in which order, does not depend on the order of the calls above. */
plymap_status pm_tree_finish(pm_tree_builder *tree, const pm_bounds *bounds, uint64_t row_count, pm_sink *sink,
                             pm_buffer *notes, plymap_error *error);

void pm_tree_free(pm_tree_builder *tree);
