/* The tree while it is built: nodes and pieces in the order in which threads find them. */
#pragma once

#include "spatial/octree.h"

#define PM_NO_NODE SIZE_MAX

/* Zeroed but for the lock, it is empty. Threads may share it until pm_draft_finish. */
typedef struct pm_draft {
    pthread_mutex_t lock;
    pm_buffer nodes;
    pm_buffer pieces;
} pm_draft;

/* The first node is the root, whose parent is PM_NO_NODE. */
plymap_status pm_draft_add_node(pm_draft *draft, size_t parent, unsigned octant, const pm_branch *branch, size_t *node,
                                plymap_error *error);

/* Gives `count` stored rows to the ancestor of `node` at `level`, which may be its own. */
plymap_status pm_draft_add_piece(pm_draft *draft, size_t node, uint32_t level, uint64_t stored_at, uint64_t count,
                                 plymap_error *error);

/* Drops empty branches and writes the entry's notes, which do not depend on the order of the calls above. */
plymap_status pm_draft_finish(pm_draft *draft, const pm_bounds *bounds, uint64_t row_count, pm_buffer *notes,
                              plymap_error *error);

void pm_draft_free(pm_draft *draft);
