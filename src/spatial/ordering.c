/* Finds the spatial order of an element's rows, and makes its node table. */
#include "spatial/ordering.h"

#include "spatial/patches.h"
#include "spatial/stored.h"

enum {
    /* A patch of bare positions takes two or three pages, and the table a five-hundredth of such a file. */
    TABLE_PATCH_POINTS = PM_TUNED(1024, 6),
    TABLE_ROWS_AT_ONCE = PM_TUNED(1 << 16, 20)
};

/* ---- The order ---- */

typedef struct left_out_search {
    const pm_ordering *ordering;
    const pm_work *work;
} left_out_search;

/* The rows' numbers take the place of positions that were looked at. */
static plymap_status note_left_out(void *context, pm_position_batch *batch, plymap_error *error) {
    const left_out_search *self = context;
    pm_sink *sink = self->ordering->left_out;
    size_t count = 0;
    for (size_t i = 0; i < batch->count; i++)
        if (!pm_all_finite(batch->values + 3 * i, 3))
            memcpy(batch->values + count++, &(uint64_t){batch->done + i}, sizeof(uint64_t));
    PM_TRY(pm_sink_write(sink, pm_sink_size(sink), batch->values, count * sizeof(uint64_t), error));
    return pm_progress(self->work, "finding rows without a position", batch->done,
                       self->ordering->octree.positions.row_count, error);
}

static plymap_status find_left_out(pm_ordering *self, const pm_work *work, plymap_error *error) {
    const plymap_octree *octree = &self->octree;
    if (octree->info.left_out == 0)
        return PLYMAP_OK;
    PM_TRY(pm_sink_create_scratch(self->stored, &self->left_out, error));
    PM_TRY(pm_visit_positions(&octree->positions, NULL, 0, octree->positions.row_count, note_left_out,
                              &(left_out_search){self, work}, error));
    if (pm_sink_size(self->left_out) != octree->info.left_out * sizeof(uint64_t))
        return pm_fail(error, PLYMAP_ERROR_CHANGED, "the source changed while it was read");
    return PLYMAP_OK;
}

static plymap_status build_octree(pm_ordering *self, const pm_work *work, plymap_error *error) {
    pm_build_request request = {.positions = &self->octree.positions,
                                .work = work,
                                .patch_points = TABLE_PATCH_POINTS,
                                .digest = &self->head.facts.point_sum};
    pm_region region;
    PM_TRY(pm_positions_prepare(request.positions, error));
    pm_buffer notes = {0};
    plymap_status status = pm_octree_build(&request, self->stored, &notes, error);
    self->octree.memory = notes.data; /* the nodes stay in it */
    PM_TRY(status);
    PM_TRY(pm_sink_map(self->stored, &region, error));
    return pm_stored_load(&self->octree, region, notes.data, notes.size, error);
}

static plymap_status make_head(pm_ordering *self, plymap_error *error) {
    const plymap_octree *octree = &self->octree;
    pm_table_head *head = &self->head;
    head->facts.row_count = octree->positions.row_count;
    head->facts.node_count = octree->info.node_count;
    head->facts.grid = octree->info.grid;
    head->facts.cube.size = octree->nodes[0].size;
    /* Adding 0 turns -0 into 0, so that the bounds do not depend on which of the two a thread met first. */
    for (int axis = 0; axis < 3; axis++) {
        head->facts.cube.min[axis] = octree->nodes[0].min[axis] + 0.0;
        head->facts.bounds.min[axis] = octree->info.min[axis] + 0.0;
        head->facts.bounds.max[axis] = octree->info.max[axis] + 0.0;
    }
    uint64_t rows[PM_MOST_PROBE_ROWS];
    for (size_t i = pm_probe_rows(head->facts.row_count, rows); i-- > 0;)
        PM_TRY(pm_ordering_rows(self, rows[i], 1, &rows[i], error));
    return pm_probe_sum(&octree->positions, rows, &head->facts.probe_sum, error);
}

plymap_status pm_ordering_make(pm_ordering *ordering, const pm_positions *positions, const pm_work *work,
                               const pm_sink *place, plymap_error *error) {
    *ordering = (pm_ordering){.octree = {.element = positions->element, .positions = *positions}};
    PM_TRY(pm_sink_create_scratch(place, &ordering->stored, error));
    PM_TRY(build_octree(ordering, work, error));
    PM_TRY(find_left_out(ordering, work, error));
    return make_head(ordering, error);
}

void pm_ordering_free(pm_ordering *ordering) {
    pm_octree_clear(&ordering->octree);
    pm_sink_free(ordering->stored);
    pm_sink_free(ordering->left_out);
}

plymap_status pm_ordering_rows(const pm_ordering *ordering, uint64_t first, size_t count, uint64_t *rows,
                               plymap_error *error) {
    uint64_t point_count = ordering->octree.info.point_count;
    size_t points = first < point_count ? pm_min(count, point_count - first) : 0;
    PM_TRY(pm_octree_rows(&ordering->octree, first, points, rows, error));
    if (points == count)
        return PLYMAP_OK;
    return pm_sink_read(ordering->left_out, (first + points - point_count) * sizeof *rows, rows + points,
                        (count - points) * sizeof *rows, error);
}

/* ---- The table ---- */

uint64_t pm_ordering_table_size(const pm_ordering *ordering) {
    const plymap_octree *octree = &ordering->octree;
    return octree->info.node_count + octree->patch_starts[octree->info.node_count] - octree->patch_starts[0];
}

typedef struct table_maker {
    const plymap_octree *octree;
    uint64_t seed;
    uint64_t size; /* in rows */
    uint64_t made;
    pm_buffer waiting;
    pm_table_rows_fn take;
    void *context;
} table_maker;

static plymap_status add_row(table_maker *self, pm_table_row row, plymap_error *error) {
    row.check = pm_table_check(&row, self->made++, self->seed);
    PM_TRY(pm_buffer_append(&self->waiting, &row, sizeof row, error));
    size_t count = self->waiting.size / sizeof row;
    if (count < TABLE_ROWS_AT_ONCE && self->made < self->size)
        return PLYMAP_OK;
    self->waiting.size = 0;
    return self->take(self->context, (pm_table_row *)self->waiting.data, self->made - count, count, error);
}

static plymap_status add_rows(table_maker *self, plymap_error *error) {
    const plymap_octree *octree = self->octree;
    for (uint64_t i = 0; i < octree->info.node_count; i++) {
        const plymap_node *node = &octree->nodes[i];
        bool has_same_cube = node->child_mask && octree->nodes[node->first_child].size == node->size;
        pm_table_row row = {.code = node->child_mask | (has_same_cube ? PM_TABLE_SAME_CUBE : 0),
                            .points = (uint32_t)node->point_count,
                            .patches = (uint32_t)pm_patch_count(octree, i)};
        PM_TRY(add_row(self, row, error));
    }
    for (uint64_t node = 0; node < octree->info.node_count; node++) {
        const pm_patch *patches = NULL;
        uint32_t count = 0;
        if (octree->nodes[node].point_count > 0)
            PM_TRY(pm_node_patches(octree, node, &patches, &count, error));
        for (uint32_t i = 0, before = 0; i < count; before = patches[i++].end)
            PM_TRY(add_row(self, (pm_table_row){.code = patches[i].code, .points = patches[i].end - before}, error));
    }
    return PLYMAP_OK;
}

plymap_status pm_ordering_table(const pm_ordering *ordering, pm_table_rows_fn take, void *context,
                                plymap_error *error) {
    table_maker self = {.octree = &ordering->octree,
                        .seed = pm_table_seed(&ordering->head),
                        .size = pm_ordering_table_size(ordering),
                        .take = take,
                        .context = context};
    plymap_status status = add_rows(&self, error);
    pm_buffer_free(&self.waiting);
    return status;
}
