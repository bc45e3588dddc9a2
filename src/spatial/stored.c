/* The origin of an octree that was built: a cache entry, or a sink. */
#include "spatial/stored.h"

#include "access/file.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { CACHED_PATCH_POINTS = PM_TUNED(64, 3) };

static plymap_status fail_damaged(plymap_error *error) {
    return pm_fail(error, PLYMAP_ERROR_FORMAT, "its octree in the cache is damaged; `plymap cache clear` removes it");
}

/* ---- Rows and patches ---- */

static plymap_status verify(const plymap_octree *octree, uint64_t offset, uint64_t size, plymap_error *error) {
    return octree->entry ? pm_entry_verify(octree->entry, offset, size, error) : PLYMAP_OK;
}

static plymap_status read_stored(const plymap_octree *octree, uint64_t stored_at, size_t count, uint64_t *rows,
                                 plymap_error *error) {
    size_t width = pm_row_bytes(&octree->positions);
    PM_TRY(verify(octree, stored_at * width, count * width, error));
    const uint8_t *bytes = octree->region.data + stored_at * width;
    uint64_t mask = UINT64_MAX >> (64 - 8 * width);
    uint64_t first_row = octree->positions.first_row;
    uint64_t last = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t row = 0;
        if (PM_LIKELY(count - i >= sizeof row))
            memcpy(&row, bytes + i * width, sizeof row);
        else
            memcpy(&row, bytes + i * width, width);
        last = pm_max(last, row & mask);
        rows[i] = first_row + (row & mask);
    }
    return last < octree->positions.row_count ? PLYMAP_OK : fail_damaged(error);
}

static plymap_status list_rows(const plymap_octree *octree, uint64_t first_point, size_t count, uint64_t *rows,
                               plymap_error *error) {
    const pm_point_run *run = octree->runs;
    for (size_t left = octree->run_count; left > 1; left -= left / 2)
        run += run[left / 2].first_point <= first_point ? left / 2 : 0;
    for (size_t done = 0; done < count; run++) {
        uint64_t point = first_point + done;
        size_t now = pm_min(count - done, run[1].first_point - point);
        PM_TRY(read_stored(octree, run->stored_at + point - run->first_point, now, rows + done, error));
        done += now;
    }
    return PLYMAP_OK;
}

static plymap_status find_patches(const plymap_octree *octree, uint64_t node, const pm_patch **patches,
                                  plymap_error *error) {
    uint64_t offset = octree->patch_starts[node] * sizeof **patches;
    size_t count = pm_patch_count(octree, node);
    PM_TRY(verify(octree, offset, count * sizeof **patches, error));
    *patches = (const pm_patch *)(octree->region.data + offset);
    return pm_patches_are_sound(*patches, count, octree->nodes[node].point_count) ? PLYMAP_OK : fail_damaged(error);
}

static const pm_octree_origin stored_origin = {.kind = "octree", .list_rows = list_rows, .find_patches = find_patches};

/* ---- The notes ---- */

/* The nodes must be a tree in level order, whose points follow one another. */
static bool nodes_are_sound(const plymap_octree *octree) {
    uint64_t point = 0;
    uint64_t child = 1;
    for (uint64_t i = 0; i < octree->info.node_count; i++) {
        const plymap_node *node = &octree->nodes[i];
        if (i >= child || node->first_child != child || node->child_mask > 0xff || node->first_point != point ||
            node->point_count > octree->info.max_node_points || !pm_add(point, node->point_count, &point))
            return false;
        if (octree->patch_starts[i] > octree->patch_starts[i + 1] ||
            (node->point_count > 0 && octree->patch_starts[i + 1] > octree->region.size / sizeof(pm_patch)))
            return false;
        child += pm_child_count(node);
    }
    return child == octree->info.node_count && point == octree->info.point_count &&
           point <= octree->positions.row_count && octree->info.max_node_points <= point;
}

static bool runs_are_sound(const plymap_octree *octree) {
    const pm_point_run *runs = octree->runs;
    uint64_t stored = octree->region.size / pm_row_bytes(&octree->positions);
    for (size_t i = 0; i < octree->run_count; i++)
        if (runs[i + 1].first_point <= runs[i].first_point ||
            pm_add_saturated(runs[i].stored_at, runs[i + 1].first_point - runs[i].first_point) > stored)
            return false;
    return runs[0].first_point == 0 && runs[octree->run_count].first_point == octree->info.point_count;
}

plymap_status pm_stored_load(plymap_octree *octree, pm_region region, const uint8_t *notes, size_t notes_size,
                             plymap_error *error) {
    const size_t node_size = sizeof(plymap_node) + sizeof(uint64_t);
    const size_t ends_size = sizeof(uint64_t) + sizeof(pm_point_run);
    if (notes_size < sizeof octree->info + ends_size)
        return fail_damaged(error);
    memcpy(&octree->info, notes, sizeof octree->info);
    size_t size = notes_size - sizeof octree->info;
    uint64_t node_count = octree->info.node_count;
    if (node_count > (size - ends_size) / node_size)
        return fail_damaged(error);
    octree->origin = &stored_origin;
    octree->region = region;
    octree->run_count = (size - ends_size - node_count * node_size) / sizeof(pm_point_run);
    PM_ASSERT((uintptr_t)notes % _Alignof(plymap_node) == 0);
    PM_TRY(pm_octree_place(octree, (plymap_node *)(notes + sizeof octree->info), error));
    octree->runs = (pm_point_run *)(octree->patch_starts + node_count + 1);
    return nodes_are_sound(octree) && runs_are_sound(octree) ? PLYMAP_OK : fail_damaged(error);
}

/* ---- The cache ---- */

static plymap_status build_entry(void *context, pm_sink *sink, pm_buffer *notes, plymap_error *error) {
    return pm_octree_build(context, sink, notes, error);
}

static plymap_status get_entry(plymap_octree *octree, const char *name, const pm_work *work, plymap_error *error) {
    const pm_positions *positions = &octree->positions;
    PM_TRY(pm_positions_prepare(positions, error));
    pm_build_request request = {.positions = positions, .work = work, .patch_points = CACHED_PATCH_POINTS};
    pm_recipe recipe = {.name = name,
                        .input_bytes = pm_multiply_saturated(positions->row_count, positions->element->least_row_size),
                        .max_bytes =
                            pm_multiply_saturated(positions->row_count + 1, pm_row_bytes(positions) + sizeof(pm_patch)),
                        .build = build_entry,
                        .context = &request};
    return pm_cache_get(positions->element->file->cache, &recipe, work, &octree->entry, error);
}

plymap_status pm_stored_open(plymap_octree *octree, bool build, plymap_error *error) {
    const pm_positions *positions = &octree->positions;
    const plymap_file *file = positions->element->file;
    pm_work work = pm_work_begin(&file->options);
    char name[160];
    (void)snprintf(name, sizeof name, "octree-%zu-%" PRIu64 "-%" PRIu64 "-%zu-%zu-%zu-%d", positions->element->index,
                   positions->first_row, positions->row_count, positions->properties[0], positions->properties[1],
                   positions->properties[2], CACHED_PATCH_POINTS);
    PM_TRY(pm_cache_find(file->cache, name, &work, &octree->entry, error));
    if (!octree->entry && build)
        PM_TRY(get_entry(octree, name, &work, error));
    const pm_entry *entry = octree->entry;
    plymap_status status =
        entry ? pm_stored_load(octree, entry->region, entry->notes, entry->notes_size, error) : PLYMAP_OK;
    if (status == PLYMAP_ERROR_FORMAT)
        pm_cache_drop(file->cache, name);
    return status;
}
