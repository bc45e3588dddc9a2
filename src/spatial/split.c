/* Splits a part that is too large for memory. A sample of its points plans a few levels of the tree, whose leaves are
 * the new parts. Each block of points is then sorted into those bins and written to disk. */
#include "spatial/part.h"

#include "base/hash.h"

#include <stdlib.h>

enum {
    SAMPLE_POINTS = PM_TUNED(1 << 14, 64),
    MAX_FORKS = PM_TUNED(512, 6),
    MAX_BINS = 1 + 8 * MAX_FORKS,
    ROUTE_POINTS = 1024,
    MOST_JUMPED_LEVELS = PM_TUNED(4, 2)
};

/* A block of points on its way through one worker. */
typedef struct point_block {
    uint64_t number;
    size_t count;
    pm_bounds bounds;
    pm_point points[PM_BLOCK_POINTS];
    uint16_t bins[PM_BLOCK_POINTS];
    uint32_t offsets[MAX_BINS + 1];
    uint64_t sorted[PM_BLOCK_POINTS];
} point_block;

/* Bin 0 is the part. A bin that forks has eight consecutive ones below it, and ends up empty. */
typedef struct splitter {
    pm_build *build;
    pm_branch branch;
    bool needs_keys;
    uint16_t below[MAX_BINS][8]; /* by octant; a bin that does not fork leads to itself */
    uint8_t depths[MAX_BINS];
    uint64_t counts[MAX_BINS];
    unsigned depth;
    unsigned jumped_levels;                      /* the first ones, which a point passes in one step */
    uint16_t jumps[1 << 3 * MOST_JUMPED_LEVELS]; /* the bin of each cell at that depth */
    pm_spill spill;
    pm_part_reader reader;
    uint64_t points_read;
    uint64_t points_done;
    pm_bounds bounds;
    point_block *blocks;
} splitter;

/* ---- Points on disk ---- */

/* `key_levels` are those that the key has below its bin. Where they are fewer than `kept`, the rest is padding. */
static uint64_t pack(pm_point point, unsigned key_levels, unsigned kept) {
    unsigned dropped = key_levels > kept ? key_levels - kept : 0;
    uint64_t key = point.key >> dropped;
    uint64_t field = (1U << kept) - 1;
    uint64_t packed = point.row << kept | (key >> 2 * PM_KEY_FIELD & field);
    return (packed << kept | (key >> PM_KEY_FIELD & field)) << kept | (key & field);
}

/* In place: the packed points fill the first half of the room. */
static void unpack(pm_point *points, size_t count, unsigned kept) {
    uint64_t field = (1U << kept) - 1;
    for (size_t i = count; i-- > 0;) {
        uint64_t packed;
        memcpy(&packed, (const char *)points + i * sizeof packed, sizeof packed);
        uint64_t upper = (packed >> 2 * kept & field) << PM_KEY_FIELD | (packed >> kept & field);
        points[i] = (pm_point){upper << PM_KEY_FIELD | (packed & field), packed >> 3 * kept};
    }
}

static uint64_t block_offset(const pm_spill *spill, uint64_t number) {
    return spill->offset + number * ((spill->bin_count + 1) * sizeof(uint32_t) + PM_BLOCK_POINTS * sizeof(uint64_t));
}

static uint64_t points_offset(const pm_spill *spill, uint64_t number) {
    return block_offset(spill, number) + (spill->bin_count + 1) * sizeof(uint32_t);
}

static plymap_status enter_block(pm_part_reader *reader, plymap_error *error) {
    const pm_spill *spill = &reader->part->spill;
    uint32_t range[2];
    uint64_t at = block_offset(spill, reader->next_block) + reader->part->bin * sizeof *range;
    PM_TRY(pm_sink_read(spill->sink, at, range, sizeof range, error));
    reader->next = points_offset(spill, reader->next_block++) + range[0] * sizeof(uint64_t);
    reader->left = range[1] - range[0];
    return PLYMAP_OK;
}

plymap_status pm_part_read(pm_part_reader *reader, pm_point *points, uint64_t count, plymap_error *error) {
    pm_sink *sink = reader->part->spill.sink;
    if (!sink) {
        for (uint64_t i = 0, row = reader->next; points && i < count; i++)
            points[i] = (pm_point){.row = row + i};
        reader->next += count;
        return PLYMAP_OK;
    }
    for (uint64_t done = 0; done < count;) {
        while (reader->left == 0)
            PM_TRY(enter_block(reader, error));
        uint64_t now = pm_min(reader->left, count - done);
        if (points) {
            PM_TRY(pm_sink_read(sink, reader->next, points + done, now * sizeof(uint64_t), error));
            unpack(points + done, now, reader->part->spill.key_levels);
        }
        reader->next += now * sizeof(uint64_t);
        reader->left -= now;
        done += now;
    }
    return PLYMAP_OK;
}

/* ---- Planning ---- */

/* One point from each interval of the part, at a place that no pattern in the rows follows. */
static plymap_status draw_sample(splitter *s, const pm_part *part, point_block *sample, plymap_error *error) {
    pm_part_reader reader = {.part = part};
    uint64_t interval = part->count / SAMPLE_POINTS;
    for (uint64_t i = 0; i < SAMPLE_POINTS; i++) {
        uint64_t before = pm_hash(&i, sizeof i, 0) % interval;
        PM_TRY(pm_part_read(&reader, NULL, before, error));
        PM_TRY(pm_part_read(&reader, &sample->points[i], 1, error));
        PM_TRY(pm_part_read(&reader, NULL, interval - before - 1, error));
    }
    sample->count = SAMPLE_POINTS;
    sample->bounds = pm_bounds_empty();
    if (!s->needs_keys)
        return PLYMAP_OK;
    return pm_make_keys(s->build->positions, &s->branch, sample->points, &sample->count, &sample->bounds, error);
}

/* Moves points one level down, from `depth`. Without branches, the lookups of many points overlap. */
static void descend(const splitter *s, unsigned depth, const pm_point *points, uint16_t *bins, size_t count) {
    unsigned key_levels = s->branch.key_levels - depth;
    for (size_t i = 0; i < count; i++)
        bins[i] = s->below[bins[i]][pm_key_cell(points[i].key, key_levels, 1)];
}

static void fork_bin(splitter *s, size_t bin) {
    for (unsigned octant = 0; octant < 8; octant++) {
        uint16_t added = (uint16_t)s->spill.bin_count++;
        s->below[bin][octant] = added;
        s->depths[added] = s->depths[bin] + 1;
        for (unsigned i = 0; i < 8; i++)
            s->below[added][i] = added;
    }
}

/* Forks the fullest bins, level by level. It aims well below a part's limit, since the counts are estimates; a part
 * that turns out too large is split again. */
static void plan_bins(splitter *s, uint64_t point_count, point_block *sample) {
    uint64_t most = pm_max(PM_PART_POINTS / 4 / (point_count / SAMPLE_POINTS), SAMPLE_POINTS / 256);
    memset(sample->bins, 0, sample->count * sizeof *sample->bins);
    s->spill.bin_count = 1;
    fork_bin(s, 0);
    for (size_t first = 1; ++s->depth < s->branch.key_levels;) {
        descend(s, s->depth - 1, sample->points, sample->bins, sample->count);
        size_t end = s->spill.bin_count;
        memset(sample->offsets, 0, end * sizeof *sample->offsets);
        for (size_t i = 0; i < sample->count; i++)
            sample->offsets[sample->bins[i]]++;
        for (; first < end && s->spill.bin_count < MAX_BINS; first++)
            if (sample->offsets[first] > most)
                fork_bin(s, first);
        if (s->spill.bin_count == end)
            break;
    }
}

static void plan_jumps(splitter *s) {
    unsigned levels = s->jumped_levels = (unsigned)pm_min(s->depth, MOST_JUMPED_LEVELS);
    for (unsigned cell = 0; cell < 1U << 3 * levels; cell++)
        for (unsigned bit = levels; bit-- > 0;) {
            unsigned octant =
                (cell >> (2 * levels + bit) & 1) << 2 | (cell >> (levels + bit) & 1) << 1 | (cell >> bit & 1);
            s->jumps[cell] = s->below[s->jumps[cell]][octant];
        }
}

/* ---- Sorting blocks ---- */

static void find_bins(const splitter *s, const pm_point *points, uint16_t *bins, size_t count) {
    for (size_t i = 0; i < count; i++)
        bins[i] = s->jumps[pm_key_cell(points[i].key, s->branch.key_levels, s->jumped_levels)];
    for (unsigned depth = s->jumped_levels; depth < s->depth; depth++)
        descend(s, depth, points, bins, count);
}

static plymap_status take_block(void *context, unsigned worker, bool *taken, plymap_error *error) {
    splitter *s = context;
    point_block *next = &s->blocks[worker];
    next->number = s->points_read / PM_BLOCK_POINTS;
    next->count = pm_min(PM_BLOCK_POINTS, s->reader.part->count - s->points_read);
    next->bounds = pm_bounds_empty();
    s->points_read += next->count;
    *taken = next->count > 0;
    return pm_part_read(&s->reader, next->points, next->count, error);
}

static plymap_status sort_block(void *context, unsigned worker, plymap_error *error) {
    const splitter *s = context;
    point_block *b = &s->blocks[worker];
    if (s->needs_keys)
        PM_TRY(pm_make_keys(s->build->positions, &s->branch, b->points, &b->count, &b->bounds, error));
    size_t count = b->count;
    size_t offsets_size = (s->spill.bin_count + 1) * sizeof *b->offsets;
    memset(b->offsets, 0, offsets_size);
    for (size_t start = 0; start < count; start += ROUTE_POINTS)
        find_bins(s, b->points + start, b->bins + start, pm_min(ROUTE_POINTS, count - start));
    for (size_t i = 0; i < count; i++)
        b->offsets[b->bins[i]]++;
    for (size_t bin = 1; bin <= s->spill.bin_count; bin++)
        b->offsets[bin] += b->offsets[bin - 1];
    unsigned key_levels = s->branch.key_levels;
    unsigned kept = s->spill.key_levels;
    for (size_t i = count; i-- > 0;)
        b->sorted[--b->offsets[b->bins[i]]] = pack(b->points[i], key_levels - s->depths[b->bins[i]], kept);
    PM_TRY(pm_sink_write(s->spill.sink, block_offset(&s->spill, b->number), b->offsets, offsets_size, error));
    return pm_sink_write(s->spill.sink, points_offset(&s->spill, b->number), b->sorted, count * sizeof *b->sorted,
                         error);
}

static plymap_status count_block(void *context, unsigned worker, plymap_error *error) {
    splitter *s = context;
    const point_block *b = &s->blocks[worker];
    for (size_t bin = 0; bin < s->spill.bin_count; bin++)
        s->counts[bin] += b->offsets[bin + 1] - b->offsets[bin];
    pm_bounds_join(&s->bounds, &b->bounds);
    s->points_done += b->count;
    return pm_progress(s->build->work, "sorting points", s->points_done, s->reader.part->count, error);
}

/* ---- The new parts ---- */

/* An ancestor so high that one of its cells holds several parts takes that cell's point from the fullest branch. */
static plymap_status add_parts(const splitter *s, pm_part part, pm_buffer *parts, plymap_error *error) {
    const uint16_t *below = s->below[part.bin];
    if (below[0] == part.bin) {
        part.branch.key_levels = (uint32_t)pm_min(part.branch.key_levels, s->spill.key_levels);
        return pm_buffer_append(parts, &part, sizeof part, error);
    }
    unsigned fullest = 0;
    for (unsigned octant = 1; octant < 8; octant++)
        fullest = s->counts[below[octant]] > s->counts[below[fullest]] ? octant : fullest;
    for (unsigned octant = 0; octant < 8; octant++) {
        pm_part child = part;
        child.branch = pm_branch_child(&part.branch, octant);
        child.bin = below[octant];
        child.count = s->counts[child.bin];
        if (child.count == 0)
            continue;
        if (octant != fullest && child.branch.level > PM_GRID_LEVELS)
            child.top_level = child.branch.level - PM_GRID_LEVELS;
        PM_TRY(pm_tree_add_node(&s->build->tree, part.node, octant, &child.branch, &child.node, error));
        PM_TRY(add_parts(s, child, parts, error));
    }
    return PLYMAP_OK;
}

static plymap_status split(splitter *s, const pm_part *part, unsigned threads, pm_buffer *parts, plymap_error *error) {
    PM_TRY(draw_sample(s, part, s->blocks, error));
    plan_bins(s, part->count, s->blocks);
    plan_jumps(s);
    static const pm_pipeline pipeline = {.take = take_block, .process = sort_block, .commit = count_block};
    PM_TRY(pm_pipeline_run(&pipeline, threads, s, error));
    for (size_t bin = s->spill.bin_count; bin-- > 0;)
        for (unsigned octant = 0; octant < 8 && s->below[bin][0] != bin; octant++)
            s->counts[bin] += s->counts[s->below[bin][octant]];
    s->branch.coincide |= pm_bounds_is_point(&s->bounds);
    pm_part whole = {.branch = s->branch, .node = part->node, .top_level = part->top_level, .spill = s->spill};
    return add_parts(s, whole, parts, error);
}

plymap_status pm_part_split(pm_build *build, const pm_part *part, pm_sink *scratch, pm_buffer *parts,
                            plymap_error *error) {
    unsigned threads = pm_build_threads(build, pm_divide_up(part->count, PM_BLOCK_POINTS), sizeof(point_block));
    splitter *s = calloc(1, sizeof *s);
    point_block *blocks = malloc(threads * sizeof *blocks);
    plymap_status status = s && blocks ? PLYMAP_OK : pm_fail_memory(error);
    if (status == PLYMAP_OK) {
        s->build = build;
        s->branch = part->branch;
        s->needs_keys = pm_branch_renew_keys(&s->branch);
        s->spill = (pm_spill){.sink = scratch, .offset = pm_sink_size(scratch)};
        unsigned bits_beside_row = (unsigned)__builtin_clzll(build->positions->row_count);
        s->spill.key_levels = bits_beside_row / 3;
        s->reader.part = part;
        s->bounds = pm_bounds_empty();
        s->blocks = blocks;
        status = split(s, part, threads, parts, error);
    }
    free(blocks);
    free(s);
    return status;
}
