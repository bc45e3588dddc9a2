/* Opens an octree from the cache, and reads its nodes. */
#include "spatial/octree.h"

#include "access/file.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct octree_request {
    plymap_octree *octree;
    pm_work work;
    char name[128];
} octree_request;

static plymap_status build_entry(void *context, pm_sink *sink, pm_buffer *notes, plymap_error *error) {
    octree_request *r = context;
    return pm_octree_build(&r->octree->positions, &r->work, sink, notes, error);
}

/* Finds the rows and positions, and names their entry. */
static plymap_status describe_request(octree_request *r, uint64_t frame, plymap_error *error) {
    const plymap_element *element = r->octree->element;
    pm_positions *positions = &r->octree->positions;
    plymap_slice rows = {0, (int64_t)element->row_count, 1};
    if (frame != PLYMAP_ALL_FRAMES)
        PM_TRY(plymap_frame_rows(element, frame, &rows, error));
    positions->first_row = (uint64_t)rows.start;
    positions->row_count = (uint64_t)(rows.stop - rows.start);
    PM_TRY(plymap_find_position(element, positions->properties, error));
    (void)snprintf(r->name, sizeof r->name, "octree-%zu-%" PRIu64 "-%" PRIu64 "-%zu-%zu-%zu", element->index,
                   positions->first_row, positions->row_count, positions->properties[0], positions->properties[1],
                   positions->properties[2]);
    return PLYMAP_OK;
}

/* The nodes must be a tree in level order, whose points follow one another. */
static bool nodes_are_sound(const plymap_octree *octree) {
    uint64_t point = 0;
    uint64_t child = 1;
    for (uint64_t i = 0; i < octree->info.node_count; i++) {
        const plymap_node *node = &octree->nodes[i];
        if (i >= child || node->first_child != child || node->child_mask > 0xff || node->first_point != point ||
            node->point_count > octree->info.max_node_points || !pm_add(point, node->point_count, &point))
            return false;
        child += pm_child_count(node);
    }
    return child == octree->info.node_count && point == octree->info.point_count &&
           point <= octree->positions.row_count && octree->info.max_node_points <= point;
}

static bool runs_are_sound(const plymap_octree *octree) {
    const pm_point_run *runs = octree->runs;
    uint64_t stored = octree->entry->region.size / pm_row_bytes(&octree->positions);
    for (size_t i = 0; i < octree->run_count; i++)
        if (runs[i + 1].first_point <= runs[i].first_point ||
            pm_add_saturated(runs[i].stored_at, runs[i + 1].first_point - runs[i].first_point) > stored)
            return false;
    return runs[0].first_point == 0 && runs[octree->run_count].first_point == octree->info.point_count;
}

static plymap_status fail_damaged(plymap_error *error) {
    return pm_fail(error, PLYMAP_ERROR_FORMAT, "its octree in the cache is damaged; `plymap cache clear` removes it");
}

static plymap_status load_notes(plymap_octree *octree, plymap_error *error) {
    const pm_entry *entry = octree->entry;
    if (entry->notes_size < sizeof octree->info + sizeof(pm_point_run))
        return fail_damaged(error);
    memcpy(&octree->info, entry->notes, sizeof octree->info);
    size_t size = entry->notes_size - sizeof octree->info;
    if (octree->info.node_count > (size - sizeof(pm_point_run)) / sizeof(plymap_node))
        return fail_damaged(error);
    octree->nodes = malloc(size);
    if (!octree->nodes)
        return pm_fail_memory(error);
    memcpy(octree->nodes, entry->notes + sizeof octree->info, size);
    octree->runs = (pm_point_run *)(octree->nodes + octree->info.node_count);
    octree->run_count = (size - octree->info.node_count * sizeof(plymap_node)) / sizeof(pm_point_run) - 1;
    return nodes_are_sound(octree) && runs_are_sound(octree) ? PLYMAP_OK : fail_damaged(error);
}

static plymap_status load(octree_request *r, bool build, plymap_error *error) {
    plymap_octree *octree = r->octree;
    pm_cache *cache = octree->element->file->cache;
    if (build) {
        pm_positions *positions = &octree->positions;
        PM_TRY(pm_element_layout(octree->element, &positions->layout, error));
        pm_recipe recipe = {.name = r->name,
                            .input_bytes = pm_multiply_saturated(positions->row_count, octree->element->least_row_size),
                            .max_bytes = pm_multiply_saturated(positions->row_count + 1, pm_row_bytes(positions)),
                            .build = build_entry,
                            .context = r};
        PM_TRY(pm_cache_get(cache, &recipe, &r->work, &octree->entry, error));
    } else {
        PM_TRY(pm_cache_find(cache, r->name, &r->work, &octree->entry, error));
    }
    plymap_status status = octree->entry ? load_notes(octree, error) : PLYMAP_OK;
    if (status == PLYMAP_ERROR_FORMAT)
        pm_cache_drop(cache, r->name);
    return status;
}

static plymap_status open_octree(const plymap_element *element, uint64_t frame, bool build, plymap_octree **octree,
                                 plymap_error *error) {
    *octree = NULL;
    octree_request r = {.octree = calloc(1, sizeof **octree), .work = pm_work_begin(&element->file->options)};
    if (!r.octree)
        return pm_fail_memory(error);
    r.octree->element = element;
    plymap_status status = describe_request(&r, frame, error);
    if (status == PLYMAP_OK)
        status = build ? pm_file_result(element->file, load(&r, true, error), error) : load(&r, false, error);
    if (status == PLYMAP_OK && r.octree->entry)
        *octree = r.octree;
    else
        plymap_octree_close(r.octree);
    return status;
}

plymap_status plymap_octree_open(const plymap_element *element, uint64_t frame, plymap_octree **octree,
                                 plymap_error *error) {
    return open_octree(element, frame, true, octree, error);
}

plymap_status pm_octree_find(const plymap_element *element, plymap_octree **octree, plymap_error *error) {
    return open_octree(element, PLYMAP_ALL_FRAMES, false, octree, error);
}

void plymap_octree_close(plymap_octree *octree) {
    if (!octree)
        return;
    pm_entry_close(octree->entry);
    free(octree->nodes);
    free(octree);
}

const plymap_octree_info *plymap_octree_describe(const plymap_octree *octree) {
    return &octree->info;
}

const plymap_node *plymap_node_at(const plymap_octree *octree, uint64_t index) {
    return index < octree->info.node_count ? &octree->nodes[index] : NULL;
}

/* ---- Rows ---- */

static plymap_status read_stored(const plymap_octree *octree, uint64_t stored_at, size_t count, uint64_t *rows,
                                 plymap_error *error) {
    size_t width = pm_row_bytes(&octree->positions);
    PM_TRY(pm_entry_verify(octree->entry, stored_at * width, count * width, error));
    const uint8_t *bytes = octree->entry->region.data + stored_at * width;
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

plymap_status pm_octree_rows(const plymap_octree *octree, uint64_t first_point, size_t count, uint64_t *rows,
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

plymap_status plymap_octree_rows(const plymap_octree *octree, uint64_t first_point, size_t count, uint64_t *rows,
                                 plymap_error *error) {
    plymap_status status =
        pm_add_saturated(first_point, count) > octree->info.point_count
            ? pm_fail_argument(error, "%s points from point %s on are past the octree's %s", PM_COUNT(count),
                               PM_COUNT(first_point), PM_COUNT(octree->info.point_count))
            : pm_octree_rows(octree, first_point, count, rows, error);
    return pm_file_result(octree->element->file, status, error);
}

/* Replaces the content of `rows` by the row numbers of a node. */
static plymap_status list_node(const plymap_octree *octree, uint64_t index, pm_buffer *rows, plymap_error *error) {
    const plymap_node *node = plymap_node_at(octree, index);
    if (!node)
        return pm_fail_argument(error, "there is no node %s; the octree has %s", PM_COUNT(index),
                                PM_COUNT(octree->info.node_count));
    PM_TRY(pm_buffer_reserve(rows, node->point_count * sizeof(uint64_t), error));
    return pm_octree_rows(octree, node->first_point, node->point_count, (uint64_t *)rows->data, error);
}

plymap_status plymap_read_node(const plymap_octree *octree, uint64_t node, const plymap_column *columns,
                               size_t column_count, plymap_error *error) {
    pm_buffer rows = {0};
    plymap_status status = pm_file_result(octree->element->file, list_node(octree, node, &rows, error), error);
    if (status == PLYMAP_OK)
        status = plymap_gather(octree->element, (uint64_t *)rows.data, octree->nodes[node].point_count, columns,
                               column_count, error);
    pm_buffer_free(&rows);
    return status;
}

plymap_status plymap_prefetch_nodes(const plymap_octree *octree, const uint64_t *nodes, size_t count,
                                    plymap_error *error) {
    pm_buffer rows = {0};
    plymap_status status = PLYMAP_OK;
    for (size_t i = 0; status == PLYMAP_OK && i < count; i++) {
        status = pm_file_result(octree->element->file, list_node(octree, nodes[i], &rows, error), error);
        if (status == PLYMAP_OK)
            status = plymap_prefetch_rows(octree->element, (uint64_t *)rows.data, octree->nodes[nodes[i]].point_count,
                                          error);
    }
    pm_buffer_free(&rows);
    return status;
}
