/* The octree is built in parts: the points of one cube each, in the order of their rows. A part that fits in memory
 * is sampled into nodes. A larger one is split into smaller ones on disk. */
#pragma once

#include "spatial/tree_builder.h"

enum {
    PM_LEAF_POINTS = PM_TUNED(1 << 14, 12),  /* the most in a node that is not sampled */
    PM_PART_POINTS = PM_TUNED(1 << 20, 300), /* the most in a part that is sampled */
    PM_BLOCK_POINTS = PM_TUNED(1 << 19, 200)
};

typedef struct pm_build {
    const pm_positions *positions;
    const pm_work *work;
    pm_sink *sink;
    pm_tree_builder tree;
} pm_build;

/* Blocks that a split wrote. Each has `bin_count` + 1 uint32_t offsets, and then its points, sorted into those bins. A
 * point is 64 bits there: its row, and then `key_levels` bits of each field of its key, from its bin's cube down. */
typedef struct pm_spill {
    pm_sink *sink;
    uint64_t offset;
    size_t bin_count;
    unsigned key_levels;
} pm_spill;

typedef struct pm_part {
    pm_branch branch;
    size_t node;
    uint64_t count;
    uint32_t top_level; /* the level of the highest ancestor that takes a sample from it */
    pm_spill spill;     /* without a sink, the part is every row, finite or not */
    size_t bin;
    uint64_t stored_at; /* where its rows go in the entry */
} pm_part;

/* Zeroed but for the part, it is at the start. */
typedef struct pm_part_reader {
    const pm_part *part;
    uint64_t next_block;
    uint64_t next; /* a row, or an offset in the spill */
    uint64_t left; /* points in the block */
} pm_part_reader;

/* Reads the next `count` points, which must exist, or skips them if `points` is NULL. */
plymap_status pm_part_read(pm_part_reader *reader, pm_point *points, uint64_t count, plymap_error *error);

/* How many workers to use where each needs `bytes` of heap. */
static inline unsigned pm_build_threads(const pm_build *build, uint64_t item_count, size_t bytes) {
    return pm_work_threads(build->work, pm_min(item_count, PM_MIB(768) / bytes));
}

/* Appends the part's points to `scratch`, adds the upper nodes to the tree, and appends the new parts to `parts`. */
plymap_status pm_part_split(pm_build *build, const pm_part *part, pm_sink *scratch, pm_buffer *parts,
                            plymap_error *error);

/* The bytes that pm_part_sample needs for `count` points. */
size_t pm_sample_scratch_size(uint64_t count);

/* Stores the part's rows, and adds its nodes and the points that its ancestors take to the tree. */
plymap_status pm_part_sample(pm_build *build, const pm_part *part, void *room, plymap_error *error);
