/* Sorts a node's points into patches: a radix sort from the top, which stops as soon as a cell has few points.
 *
 * An item is a point's Morton code above its position among the points. One round sorts items by as many bits as give
 * a patch several bins. The bins' counts then tell which cells are small enough, and a bin that is not gets a round. */
#include "spatial/cut.h"

enum { CODE_SHIFT = 32, MOST_ROUND_BITS = PM_TUNED(12, 3), SPARE_ROUND_BITS = 2 };

/* For rounds within one another, whose bits add up to a code's at most. */
enum { MOST_STARTS = (PM_CODE_BITS / MOST_ROUND_BITS + 1) * (1 << MOST_ROUND_BITS) + 2 * PM_CODE_BITS };

typedef struct cutter {
    const pm_cut *cut;
    const pm_point *points;
    unsigned most_halvings;
    uint32_t *free_starts;
    plymap_error *error;
} cutter;

/* The items of one round. */
typedef struct cut_round {
    uint64_t *items;
    uint64_t *spare;
    uint32_t *starts; /* of each bin, and the end */
} cut_round;

/* Puts two zeros between each two of ten bits. */
PM_INLINE uint32_t spread(uint32_t bits) {
    bits = (bits | bits << 16) & 0x030000ff;
    bits = (bits | bits << 8) & 0x0300f00f;
    bits = (bits | bits << 4) & 0x030c30c3;
    return (bits | bits << 2) & 0x09249249;
}

static void make_items(const pm_point *restrict points, size_t count, unsigned key_levels, uint64_t *restrict items) {
    unsigned levels = (unsigned)pm_min(key_levels, PM_CODE_LEVELS);
    uint32_t field = (1U << levels) - 1;
    for (size_t i = 0; i < count; i++) {
        uint64_t key = points[i].key >> (key_levels - levels);
        uint32_t code = spread((uint32_t)(key >> 2 * PM_KEY_FIELD) & field) << 2 |
                        spread((uint32_t)(key >> PM_KEY_FIELD) & field) << 1 | spread((uint32_t)key & field);
        items[i] = (uint64_t)(code << 3 * (PM_CODE_LEVELS - levels)) << CODE_SHIFT | i;
    }
}

static plymap_status add_patch(cutter *self, const uint64_t *items, uint32_t begin, uint32_t end, unsigned halvings) {
    uint32_t half = PM_WHOLE_CUBE >> halvings;
    uint32_t code = (uint32_t)(items[begin] >> CODE_SHIFT) << 1;
    for (uint32_t i = begin; i < end; i++)
        self->cut->rows[i] = self->points[(uint32_t)items[i]].row;
    pm_patch patch = {(code & -half) | half, end};
    return pm_buffer_append(self->cut->patches, &patch, sizeof patch, self->error);
}

static plymap_status cut_cell(cutter *self, uint64_t *items, uint64_t *spare, uint32_t begin, uint32_t end,
                              unsigned halvings);

/* Cuts the cell that is `count` bins from `first` on. */
static plymap_status cut_bins(cutter *self, const cut_round *sorted, size_t first, size_t count, unsigned halvings) {
    uint32_t begin = sorted->starts[first];
    uint32_t end = sorted->starts[first + count];
    if (count == 1 || end - begin <= self->cut->patch_points)
        return cut_cell(self, sorted->items, sorted->spare, begin, end, halvings);
    PM_TRY(cut_bins(self, sorted, first, count / 2, halvings + 1));
    return cut_bins(self, sorted, first + count / 2, count / 2, halvings + 1);
}

static plymap_status run_round(cutter *self, uint64_t *items, uint64_t *spare, uint32_t begin, uint32_t end,
                               unsigned halvings) {
    unsigned bits =
        32 - (unsigned)__builtin_clz((end - begin) / (uint32_t)pm_max(self->cut->patch_points, 1)) + SPARE_ROUND_BITS;
    bits = (unsigned)pm_min(pm_min(bits, MOST_ROUND_BITS), self->most_halvings - halvings);
    unsigned shift = CODE_SHIFT + PM_CODE_BITS - halvings - bits;
    size_t bins = (size_t)1 << bits;
    uint32_t *starts = memset(self->free_starts, 0, (bins + 2) * sizeof *starts);
    for (uint32_t i = begin; i < end; i++)
        starts[(items[i] >> shift & (bins - 1)) + 2]++;
    starts[0] = starts[1] = begin;
    for (size_t bin = 1; bin <= bins; bin++)
        starts[bin + 1] += starts[bin];
    for (uint32_t i = begin; i < end; i++)
        spare[starts[(items[i] >> shift & (bins - 1)) + 1]++] = items[i];
    self->free_starts += bins + 2;
    plymap_status status =
        cut_bins(self, &(cut_round){.items = spare, .spare = items, .starts = starts}, 0, bins, halvings);
    self->free_starts = starts;
    return status;
}

static plymap_status cut_cell(cutter *self, uint64_t *items, uint64_t *spare, uint32_t begin, uint32_t end,
                              unsigned halvings) {
    if (begin == end)
        return PLYMAP_OK;
    if (end - begin <= self->cut->patch_points || halvings == self->most_halvings)
        return add_patch(self, items, begin, end, halvings);
    return run_round(self, items, spare, begin, end, halvings);
}

plymap_status pm_cut_points(const pm_cut *cut, const pm_point *points, size_t count, plymap_error *error) {
    uint32_t starts[MOST_STARTS];
    cutter self = {.free_starts = starts,
                   .cut = cut,
                   .points = points,
                   .most_halvings = 3 * (unsigned)pm_min(cut->key_levels, PM_CODE_LEVELS),
                   .error = error};
    cut->patches->size = 0;
    make_items(points, count, cut->key_levels, cut->room);
    return cut_cell(&self, cut->room, cut->room + count, 0, (uint32_t)count, 0);
}

/* The patches from `first` up to `stop` follow the `kept` that are done. Returns how many are done then. */
static size_t join(pm_patch *patches, size_t kept, size_t first, size_t stop, uint32_t patch_points) {
    pm_patch last = patches[stop - 1];
    uint32_t cell = pm_code_around(patches[first].code, last.code);
    if (cell == patches[first].code || last.end - (kept ? patches[kept - 1].end : 0) <= patch_points) {
        patches[kept] = (pm_patch){cell, last.end};
        return kept + 1;
    }
    size_t middle = first + pm_patches_below(patches + first, stop - first, cell);
    return join(patches, join(patches, kept, first, middle, patch_points), middle, stop, patch_points);
}

size_t pm_join_patches(pm_patch *patches, size_t count, uint32_t patch_points) {
    return join(patches, 0, 0, count, patch_points);
}
