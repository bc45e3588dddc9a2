/* Builds an octree out of core.
 *
 * Every point belongs to one node. An inner node lays a grid over its cube and keeps the first point of each cell, so
 * it is a coarse picture of the cube. The other points go down to its children, until few enough are left for a leaf.
 * 1. One pass finds the bounds, and so the root's cube. All rows together are the first part (spatial/part.h).
 * 2. A part that is too large for memory is split, on disk, into the parts of smaller cubes (split.c).
 * 3. A part that fits is sampled (sample.c): it gives points to its ancestors, makes its own nodes from the rest, and
 *    writes their row numbers to the entry, sorted into patches (cut.c). Steps 2 and 3 repeat until no part is left.
 * 4. The nodes are numbered level by level (tree_builder.c). Each gets a list of the runs in which its rows lie, and
 *    the patches of those runs are joined. */
#include "spatial/part.h"
#include "spatial/stored.h"

#include <stdlib.h>

typedef struct bounds_job {
    const pm_positions *positions;
    bool digests;
    pm_bounds bounds[PM_MAX_THREADS];
    atomic_uint_fast64_t digest;
} bounds_job;

static plymap_status measure_block(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    bounds_job *m = context;
    uint64_t first = item * PM_BLOCK_POINTS;
    uint64_t count = pm_min(PM_BLOCK_POINTS, m->positions->row_count - first);
    pm_bounds bounds = m->bounds[worker];
    uint64_t digest = 0;
    PM_TRY(pm_bounds_add_rows(m->positions, first, count, &bounds, m->digests ? &digest : NULL, error));
    m->digest += digest;
    m->bounds[worker] = bounds;
    return PLYMAP_OK;
}

static plymap_status find_bounds(const pm_build *build, pm_bounds *bounds, uint64_t *digest, plymap_error *error) {
    uint64_t blocks = pm_divide_up(build->positions->row_count, PM_BLOCK_POINTS);
    unsigned threads = pm_work_threads(build->work, blocks);
    bounds_job m = {.positions = build->positions, .digests = digest != NULL};
    for (unsigned i = 0; i < threads; i++)
        m.bounds[i] = pm_bounds_empty();
    PM_TRY(pm_parallel_for(build->work, threads, "measuring points", blocks, measure_block, &m, error));
    for (unsigned i = 1; i < threads; i++)
        pm_bounds_join(&m.bounds[0], &m.bounds[i]);
    *bounds = m.bounds[0].min[0] <= m.bounds[0].max[0] ? m.bounds[0] : (pm_bounds){0};
    if (digest)
        *digest = m.digest;
    return PLYMAP_OK;
}

typedef struct sample_job {
    pm_build *build;
    const pm_part *parts;
    uint8_t *room;
    size_t room_size; /* for each worker */
} sample_job;

static plymap_status sample_part(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    const sample_job *s = context;
    if (s->parts[item].count > PM_PART_POINTS)
        return PLYMAP_OK;
    return pm_part_sample(s->build, &s->parts[item], s->room + worker * s->room_size, error);
}

/* Samples the parts that fit in memory, and stores their rows from `*stored` on. */
static plymap_status sample_small(pm_build *build, pm_part *parts, size_t count, uint64_t *stored,
                                  plymap_error *error) {
    uint64_t largest = 0;
    for (size_t i = 0; i < count; i++)
        if (parts[i].count <= PM_PART_POINTS) {
            parts[i].stored_at = *stored;
            *stored += parts[i].count;
            largest = pm_max(largest, parts[i].count);
        }
    if (largest == 0)
        return PLYMAP_OK;
    sample_job s = {.build = build, .parts = parts, .room_size = pm_sample_scratch_size(largest)};
    unsigned threads = pm_build_threads(build, count, s.room_size);
    s.room = malloc(threads * s.room_size);
    if (!s.room)
        return pm_fail_memory(error);
    plymap_status status = pm_parallel_for(build->work, threads, "indexing points", count, sample_part, &s, error);
    free(s.room);
    return status;
}

/* The parts that one round of splits made, and the disk space behind them. */
typedef struct generation {
    pm_buffer parts;
    pm_sink *scratch;
} generation;

static plymap_status advance(pm_build *build, const generation *now, generation *next, uint64_t *stored,
                             plymap_error *error) {
    pm_part *parts = (pm_part *)now->parts.data;
    size_t count = now->parts.size / sizeof *parts;
    PM_TRY(sample_small(build, parts, count, stored, error));
    for (size_t i = 0; i < count; i++) {
        if (parts[i].count <= PM_PART_POINTS)
            continue;
        if (!next->scratch)
            PM_TRY(pm_sink_create_scratch(build->sink, &next->scratch, error));
        PM_TRY(pm_part_split(build, &parts[i], next->scratch, &next->parts, error));
    }
    return PLYMAP_OK;
}

static void free_generation(generation *old) {
    pm_buffer_free(&old->parts);
    pm_sink_free(old->scratch);
}

static plymap_status build_tree(pm_build *build, const pm_bounds *bounds, plymap_error *error) {
    pm_part root = {.count = build->positions->row_count};
    PM_TRY(pm_branch_root(bounds, &root.branch, error));
    PM_TRY(pm_tree_add_node(&build->tree, PM_NO_NODE, 0, &root.branch, &root.node, error));
    generation now = {0};
    plymap_status status = pm_buffer_append(&now.parts, &root, sizeof root, error);
    for (uint64_t stored = 0; status == PLYMAP_OK && now.parts.size > 0;) {
        generation next = {0};
        status = advance(build, &now, &next, &stored, error);
        free_generation(&now);
        now = next;
    }
    free_generation(&now);
    return status;
}

plymap_status pm_octree_build(const pm_build_request *request, pm_sink *sink, pm_buffer *notes, plymap_error *error) {
    pm_build build = {.positions = request->positions,
                      .work = request->work,
                      .sink = sink,
                      .tree = {.lock = PTHREAD_MUTEX_INITIALIZER, .patch_points = request->patch_points}};
    pm_bounds bounds;
    PM_TRY(find_bounds(&build, &bounds, request->digest, error));
    PM_TRY(pm_sink_create_scratch(sink, &build.tree.patches, error));
    plymap_status status = build_tree(&build, &bounds, error);
    if (status == PLYMAP_OK)
        status = pm_tree_finish(&build.tree, &bounds, request->positions->row_count, sink, notes, error);
    pm_tree_free(&build.tree);
    return status;
}
