/* An open octree. It comes from the cache (stored.h) or from its file's node table (node_table.h), and is used alike.
 */
#pragma once

#include "cache/cache.h"
#include "spatial/codes.h"
#include "spatial/positions.h"

#include <plymap/spatial.h>
#include <stdatomic.h>

/* Threads call its functions at once. */
typedef struct pm_octree_origin {
    const char *kind;
    /* As pm_octree_rows. NULL where the rows are in the order of the points. */
    plymap_status (*list_rows)(const plymap_octree *octree, uint64_t first_point, size_t count, uint64_t *rows,
                               plymap_error *error);
    /* Gives the sound patches of a node that has points: pm_patch_count of them, or one for all. */
    plymap_status (*find_patches)(const plymap_octree *octree, uint64_t node, const pm_patch **patches,
                                  plymap_error *error);
    bool owns_patches; /* they are from malloc */
} pm_octree_origin;

/* Points from `first_point` up to the next run's lie from position `stored_at` on in the region. The last run only
 * marks the end. */
typedef struct pm_point_run {
    uint64_t first_point;
    uint64_t stored_at;
} pm_point_run;

/* Its nodes lie in private memory and are checked, so that they can be trusted. */
struct plymap_octree {
    const plymap_element *element;
    pm_positions positions;
    const pm_octree_origin *origin; /* NULL until there is a tree */
    plymap_octree_info info;
    void *memory; /* from malloc, or NULL where `entry` has the nodes */
    plymap_node *nodes;
    uint64_t *patch_starts;             /* where the origin has each node's patches, and their end */
    _Atomic(const pm_patch *) *patches; /* of each node; NULL before their first use */

    /* If it was built. */
    pm_entry *entry; /* NULL where a sink holds it */
    pm_region region;
    pm_point_run *runs;
    size_t run_count;

    /* If it is a node table. */
    const plymap_element *table;
    uint64_t table_seed;
};

static inline size_t pm_row_bytes(const pm_positions *positions) {
    uint64_t last_row = pm_max(positions->row_count, 2) - 1;
    return pm_divide_up(64 - (uint64_t)__builtin_clzll(last_row), 8);
}

static inline uint64_t pm_child_count(const plymap_node *node) {
    return (uint64_t)__builtin_popcount(node->child_mask);
}

static inline size_t pm_patch_count(const plymap_octree *octree, uint64_t node) {
    return octree->patch_starts[node + 1] - octree->patch_starts[node];
}

/* "octree" or "node table". */
static inline const char *pm_octree_kind(const plymap_octree *octree) {
    return octree->origin->kind;
}

/* Whether each point's number is that of its row. */
static inline bool pm_octree_is_in_order(const plymap_octree *octree) {
    return !octree->origin->list_rows;
}

/* As plymap_octree_open over all frames, but `*octree` is NULL where it would have to be built. */
plymap_status pm_octree_find(const plymap_element *element, plymap_octree **octree, plymap_error *error);

/* As plymap_octree_rows, for points that exist, and without pm_file_result. */
plymap_status pm_octree_rows(const plymap_octree *octree, uint64_t first_point, size_t count, uint64_t *rows,
                             plymap_error *error);

/* ---- For origins ---- */

/* Finds `info.node_count` nodes and then their patch_starts in `nodes`, or makes room for those if that is NULL. */
plymap_status pm_octree_place(plymap_octree *octree, plymap_node *nodes, plymap_error *error);

/* Leaves only the element and the positions. */
void pm_octree_clear(plymap_octree *octree);
