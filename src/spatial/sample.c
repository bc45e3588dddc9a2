/* Turns a part into nodes, in memory. From the top down, each node takes the first point of each of its cells. */
#include "spatial/cut.h"
#include "spatial/part.h"

typedef struct sampler {
    pm_build *build;
    uint64_t stored_at;
    uint64_t *rows; /* in the order in which they are stored */
    size_t row_count;
    uint64_t *taken; /* a bit for each cell */
    pm_buffer patches;
} sampler;

enum { TAKEN_BYTES = (1 << 3 * PM_GRID_LEVELS) / 8 };

size_t pm_sample_scratch_size(uint64_t count) {
    return count * (2 * sizeof(pm_point) + sizeof(uint64_t)) + TAKEN_BYTES;
}

/* Gives points of `branch`, which is the cube of `node`, to the node at `level` on the path to that. `spare` has room
 * for as many. */
static plymap_status add_run(sampler *s, size_t node, uint32_t level, const pm_branch *branch, const pm_point *points,
                             pm_point *spare, size_t count, plymap_error *error) {
    if (count == 0)
        return PLYMAP_OK;
    pm_tree_builder *tree = &s->build->tree;
    pm_cut cut = {.key_levels = branch->stacked ? 0 : branch->key_levels,
                  .patch_points = tree->patch_points,
                  .room = (uint64_t *)spare,
                  .rows = s->rows + s->row_count,
                  .patches = &s->patches};
    PM_TRY(pm_cut_points(&cut, points, count, error));
    s->row_count += count;
    return pm_tree_add_run(tree, node, level, s->stored_at + s->row_count - count, &s->patches, error);
}

/* Moves the first point of each cell that lies `levels` below `branch` to `sample`, and closes up the rest. Returns how
 * many it took. Whether a cell is free cannot be predicted, so both outcomes are written. */
static size_t take_sample(sampler *s, const pm_branch *branch, unsigned levels, pm_point *points, pm_point *sample,
                          size_t count) {
    uint64_t *taken = memset(s->taken, 0, pm_divide_up(1U << 3 * levels, 64) * sizeof *taken);
    unsigned key_levels = branch->key_levels;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        pm_point point = points[i];
        uint32_t cell = pm_key_cell(point.key, key_levels, levels);
        uint64_t word = taken[cell / 64];
        taken[cell / 64] = word | 1ULL << cell % 64;
        sample[i - kept] = point;
        points[kept] = point;
        kept += word >> cell % 64 & 1;
    }
    return count - kept;
}

static plymap_status renew_keys(sampler *s, pm_branch *branch, pm_point *points, size_t *count, plymap_error *error) {
    if (!pm_branch_renew_keys(branch))
        return PLYMAP_OK;
    pm_bounds bounds = pm_bounds_empty();
    PM_TRY(pm_make_keys(s->build->positions, branch, points, count, &bounds, error));
    branch->coincide |= pm_bounds_is_point(&bounds);
    return PLYMAP_OK;
}

/* Copies the points to `sorted` by octant, keeping their order, and gives where each octant ends. */
static void sort_octants(const pm_point *points, size_t count, unsigned key_levels, pm_point *sorted, size_t ends[8]) {
    size_t counts[8] = {0};
    for (size_t i = 0; i < count; i++)
        counts[pm_key_cell(points[i].key, key_levels, 1)]++;
    pm_point *next[8] = {sorted};
    for (unsigned octant = 1; octant < 8; octant++)
        next[octant] = next[octant - 1] + counts[octant - 1];
    for (size_t i = 0; i < count; i++)
        *next[pm_key_cell(points[i].key, key_levels, 1)]++ = points[i];
    for (unsigned octant = 0; octant < 8; octant++)
        ends[octant] = (size_t)(next[octant] - sorted);
}

/* `spare` has room for as many points. */
static plymap_status fill_node(sampler *s, size_t node, pm_branch branch, pm_point *points, pm_point *spare,
                               size_t count, plymap_error *error) {
    if (count <= PM_LEAF_POINTS)
        return add_run(s, node, branch.level, &branch, points, spare, count, error);
    PM_TRY(renew_keys(s, &branch, points, &count, error));
    size_t taken = take_sample(s, &branch, PM_GRID_LEVELS, points, spare, count);
    PM_TRY(add_run(s, node, branch.level, &branch, spare, points + count - taken, taken, error));
    size_t ends[8];
    sort_octants(points, count - taken, branch.key_levels, spare, ends);
    for (size_t octant = 0, start = 0; octant < 8; start = ends[octant++]) {
        if (ends[octant] == start)
            continue;
        pm_branch below = pm_branch_child(&branch, (unsigned)octant);
        size_t child;
        PM_TRY(pm_tree_add_node(&s->build->tree, node, (unsigned)octant, &below, &child, error));
        PM_TRY(fill_node(s, child, below, spare + start, points + start, ends[octant] - start, error));
    }
    return PLYMAP_OK;
}

static plymap_status store_rows(const sampler *s, plymap_error *error) {
    size_t width = pm_row_bytes(s->build->positions);
    uint8_t *bytes = (uint8_t *)s->rows;
    for (size_t i = 0; i < s->row_count; i++) {
        uint64_t row = s->rows[i];
        memcpy(bytes + i * width, &row, sizeof row);
    }
    return pm_sink_write(s->build->sink, s->stored_at * width, bytes, s->row_count * width, error);
}

static plymap_status sample_part(sampler *s, const pm_part *part, pm_point *points, pm_point *spare,
                                 plymap_error *error) {
    size_t count = part->count;
    pm_branch branch = part->branch;
    PM_TRY(pm_part_read(&(pm_part_reader){.part = part}, points, count, error));
    PM_TRY(renew_keys(s, &branch, points, &count, error));
    for (uint32_t level = part->top_level; level < branch.level; level++) {
        uint32_t cell_level = level + PM_GRID_LEVELS;
        unsigned levels = cell_level > branch.level ? cell_level - branch.level : 0;
        size_t taken = take_sample(s, &branch, levels, points, spare, count);
        count -= taken;
        PM_TRY(add_run(s, part->node, level, &branch, spare, points + count, taken, error));
    }
    PM_TRY(fill_node(s, part->node, branch, points, spare, count, error));
    return store_rows(s, error);
}

plymap_status pm_part_sample(pm_build *build, const pm_part *part, void *room, plymap_error *error) {
    PM_ASSERT(part->count <= PM_PART_POINTS);
    pm_point *points = room;
    pm_point *spare = points + part->count;
    uint64_t *rows = (uint64_t *)(spare + part->count);
    sampler s = {.build = build, .stored_at = part->stored_at, .rows = rows, .taken = rows + part->count};
    plymap_status status = sample_part(&s, part, points, spare, error);
    pm_buffer_free(&s.patches);
    return status;
}
