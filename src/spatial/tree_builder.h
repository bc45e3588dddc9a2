/* The tree while it is built: nodes and runs in the order in which threads find them. */
#pragma once

#include "spatial/octree.h"

#define PM_NO_NODE SIZE_MAX

/* Zeroed but for the lock, it is empty. Threads may share it until pm_tree_finish. */
typedef struct pm_tree_builder {
    pthread_mutex_t lock;
    pm_buffer nodes;
    pm_buffer runs;
} pm_tree_builder;

/* The first node is the root, whose parent is PM_NO_NODE. */
plymap_status pm_tree_add_node(pm_tree_builder *tree, size_t parent, unsigned octant, const pm_branch *branch,
                               size_t *node, plymap_error *error);

/* Gives `count` stored rows to the ancestor of `node` at `level`, which may be its own. */
plymap_status pm_tree_add_run(pm_tree_builder *tree, size_t node, uint32_t level, uint64_t stored_at, uint64_t count,
                              plymap_error *error);

/* Drops empty branches and writes the entry's notes, which do not depend on the order of the calls above. */
plymap_status pm_tree_finish(pm_tree_builder *tree, const pm_bounds *bounds, uint64_t row_count, pm_buffer *notes,
                             plymap_error *error);

void pm_tree_free(pm_tree_builder *tree);
