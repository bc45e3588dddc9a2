/* An octree as the cache keeps it. The entry's region is row numbers, counted from the first row and cut to as few
 * bytes as the last needs. Its notes are a plymap_octree_info, the nodes and the runs. */
#pragma once

#include "cache/cache.h"
#include "spatial/keys.h"

#include <plymap/spatial.h>

/* Points from `first_point` up to the next run's lie from position `stored_at` on in the region. The last run only
 * marks the end. */
typedef struct pm_point_run {
    uint64_t first_point;
    uint64_t stored_at;
} pm_point_run;

/* The notes are copied and checked, so that they can be trusted. */
struct plymap_octree {
    const plymap_element *element;
    pm_positions positions;
    pm_entry *entry;
    plymap_octree_info info;
    plymap_node *nodes;
    pm_point_run *runs;
    size_t run_count;
};

static inline size_t pm_row_bytes(const pm_positions *positions) {
    uint64_t last_row = pm_max(positions->row_count, 2) - 1;
    return pm_divide_up(64 - (uint64_t)__builtin_clzll(last_row), 8);
}

static inline uint64_t pm_child_count(const plymap_node *node) {
    return (uint64_t)__builtin_popcount(node->child_mask);
}

/* Writes the entry of `positions`. */
plymap_status pm_octree_build(const pm_positions *positions, const pm_work *work, pm_sink *sink, pm_buffer *notes,
                              plymap_error *error);

/* As plymap_octree_open over all frames, but `*octree` is NULL where the cache has none. */
plymap_status pm_octree_find(const plymap_element *element, plymap_octree **octree, plymap_error *error);

/* A pm_candidates_fn: the rows of the nodes that meet the box. */
plymap_status pm_octree_candidates(const plymap_element *element, const double box[6], uint64_t most, pm_buffer *rows,
                                   bool *found, plymap_error *error);

/* As plymap_octree_rows, for points that exist, and without pm_file_result. */
plymap_status pm_octree_rows(const plymap_octree *octree, uint64_t first_point, size_t count, uint64_t *rows,
                             plymap_error *error);
