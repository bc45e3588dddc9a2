/* Turns a mesh's faces and triangle strips into triangles. */
#include "access/copy.h"
#include "access/file.h"
#include "base/tuning.h"
#include "io/paging.h"
#include "model/conventions.h"
#include "model/polygon.h"
#include "model/references.h"

enum { ITEM_ROWS = PM_TUNED(1 << 18, 16), BATCH_ROWS = PM_TUNED(2048, 4), BATCH_CORNERS = PM_TUNED(1 << 14, 9) };

/* A polygon that waits for the positions of its corners, and where its triangles go. */
typedef struct waiting_polygon {
    size_t corner_count;
    uint32_t *indices;
} waiting_polygon;

typedef struct triangulator {
    const pm_layout *layout;
    size_t property;
    bool is_strip;
    uint64_t vertex_count;
    uint32_t *indices; /* NULL to count only */
    size_t capacity;
    size_t count;
    const plymap_element *vertices;
    bool has_position;
    size_t position[3];
    pm_buffer polygons; /* of waiting_polygon */
    pm_buffer corners;  /* their vertex numbers, as uint64_t */
    pm_buffer positions;
    pm_buffer scratch;
} triangulator;

#define refuse_room(self, error)                                                                                       \
    pm_fail_argument(error, "the mesh has more than the %s triangles that there is room for",                          \
                     PM_COUNT((self)->capacity))

#define refuse_vertex(self, row, error)                                                                                \
    pm_fail(error, PLYMAP_ERROR_RANGE, "element \"%s\", row %s names a vertex that is not among the %s",               \
            (self)->layout->element->name, PM_COUNT(row), PM_COUNT((self)->vertex_count))

/* ---- Faces that are all triangles are copied as they are ---- */

static plymap_status copy_batch(const triangulator *self, uint64_t first, size_t count, plymap_error *error) {
    uint32_t *indices = self->indices + 3 * (self->count + first);
    plymap_column column = {.property = self->property,
                            .type = PLYMAP_NAT32,
                            .data = indices,
                            .size = count * 3 * sizeof *indices,
                            .length = 3};
    uint32_t limit = (uint32_t)self->vertex_count;
    /* A negative int32 is a large nat32, so the test below finds it too. */
    if (self->layout->element->properties[self->property].type == PLYMAP_INT32 && limit <= INT32_MAX)
        column.type = PLYMAP_INT32;
    PM_TRY(pm_copy_rows(self->layout, first, count, &column, 1, error));
    uint32_t faults = 0;
    for (size_t i = 0; i < 3 * count; i++)
        faults |= indices[i] >= limit;
    for (size_t i = 0; faults && i < 3 * count; i++)
        if (indices[i] >= limit)
            return refuse_vertex(self, first + i / 3, error);
    return PLYMAP_OK;
}

static plymap_status copy_item(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    const triangulator *self = context;
    (void)worker;
    uint64_t end = pm_min((item + 1) * ITEM_ROWS, self->layout->element->row_count);
    for (uint64_t first = item * ITEM_ROWS; first < end; first += BATCH_ROWS)
        PM_TRY(copy_batch(self, first, pm_min(BATCH_ROWS, end - first), error));
    return PLYMAP_OK;
}

static plymap_status copy_triangles(triangulator *self, const pm_work *work, plymap_error *error) {
    uint64_t row_count = self->layout->element->row_count;
    if (self->indices) {
        if (row_count > self->capacity - self->count)
            return refuse_room(self, error);
        pm_expect_writes(self->indices + 3 * self->count, row_count * 3 * sizeof *self->indices);
        uint64_t items = pm_divide_up(row_count, ITEM_ROWS);
        PM_TRY(pm_parallel_for(work, pm_work_threads(work, items), "reading", items, copy_item, self, error));
    }
    self->count += row_count;
    return PLYMAP_OK;
}

/* ---- Polygons are cut in batches, so that their positions are fetched together ---- */

static plymap_status gather_positions(triangulator *self, plymap_error *error) {
    size_t count = self->corners.size / sizeof(uint64_t);
    size_t size = count * sizeof(double[3]);
    PM_TRY(pm_buffer_reserve(&self->positions, size, error));
    if (!self->has_position) { /* every polygon is then a fan */
        memset(self->positions.data, 0, size);
        return PLYMAP_OK;
    }
    plymap_column columns[3];
    for (size_t i = 0; i < 3; i++)
        columns[i] = (plymap_column){.property = self->position[i],
                                     .type = PLYMAP_REAL64,
                                     .data = self->positions.data + i * sizeof(double),
                                     .size = size - i * sizeof(double),
                                     .stride = sizeof(double[3])};
    return plymap_gather(self->vertices, (uint64_t *)self->corners.data, count, columns, 3, error);
}

static plymap_status cut_waiting(triangulator *self, plymap_error *error) {
    if (self->polygons.size == 0)
        return PLYMAP_OK;
    PM_TRY(gather_positions(self, error));
    const double(*positions)[3] = (const double(*)[3])self->positions.data;
    const uint64_t *corners = (uint64_t *)self->corners.data;
    for (size_t i = 0; i < self->polygons.size / sizeof(waiting_polygon); i++) {
        waiting_polygon polygon = ((waiting_polygon *)self->polygons.data)[i];
        const size_t(*triangles)[3];
        PM_TRY(pm_cut_polygon(positions, polygon.corner_count, &self->scratch, &triangles, error));
        for (size_t triangle = 0; triangle + 2 < polygon.corner_count; triangle++)
            for (size_t corner = 0; corner < 3; corner++)
                *polygon.indices++ = (uint32_t)corners[triangles[triangle][corner]];
        positions += polygon.corner_count;
        corners += polygon.corner_count;
    }
    self->polygons.size = self->corners.size = 0;
    return PLYMAP_OK;
}

/* ---- Any other list is taken a vertex at a time ---- */

static bool is_vertex(const triangulator *self, int64_t index) {
    return (uint64_t)index < self->vertex_count;
}

/* Counts further triangles, and gives where they go, which is NULL if they are only counted. */
static plymap_status take_room(triangulator *self, uint64_t count, uint32_t **indices, plymap_error *error) {
    if (self->indices && count > self->capacity - self->count)
        return refuse_room(self, error);
    *indices = self->indices ? self->indices + 3 * self->count : NULL;
    self->count += count;
    return PLYMAP_OK;
}

static plymap_status add_strips(triangulator *self, uint64_t row, const plymap_value *list, plymap_error *error) {
    pm_strip strip = {0};
    for (uint64_t i = 0; i < list->count; i++) {
        int64_t index = pm_index_at(list, i);
        uint64_t triangle[3];
        uint32_t *indices = NULL;
        if (pm_restarts_strip(index))
            strip.length = 0;
        else if (!is_vertex(self, index))
            return refuse_vertex(self, row, error);
        else if (pm_strip_add(&strip, (uint64_t)index, triangle))
            PM_TRY(take_room(self, 1, &indices, error));
        for (size_t corner = 0; indices && corner < 3; corner++)
            indices[corner] = (uint32_t)triangle[corner];
    }
    return PLYMAP_OK;
}

static plymap_status add_face(triangulator *self, uint64_t row, const plymap_value *list, plymap_error *error) {
    uint32_t *indices = NULL;
    if (list->count >= 3)
        PM_TRY(take_room(self, list->count - 2, &indices, error));
    bool waits = indices && list->count > 3;
    for (uint64_t i = 0; i < list->count; i++) {
        int64_t index = pm_index_at(list, i);
        if (!is_vertex(self, index))
            return refuse_vertex(self, row, error);
        if (waits)
            PM_TRY(pm_buffer_append(&self->corners, &(uint64_t){(uint32_t)index}, sizeof(uint64_t), error));
        else if (indices)
            indices[i] = (uint32_t)index;
    }
    if (waits)
        PM_TRY(pm_buffer_append(&self->polygons, &(waiting_polygon){list->count, indices}, sizeof(waiting_polygon),
                                error));
    return self->corners.size >= BATCH_CORNERS * sizeof(uint64_t) ? cut_waiting(self, error) : PLYMAP_OK;
}

static plymap_status triangulate(triangulator *self, const pm_work *work, plymap_error *error) {
    const plymap_element *element = self->layout->element;
    const uint8_t *at = self->layout->body.data + self->layout->begin;
    for (uint64_t row = 0; row < element->row_count; row++) {
        if (row % ITEM_ROWS == ITEM_ROWS - 1)
            PM_TRY(pm_progress(work, "reading", row, element->row_count, error));
        for (size_t p = 0; p < element->property_count; p++) {
            plymap_value value;
            PM_TRY(pm_layout_next_value(self->layout, p, &at, &value, error));
            if (p == self->property)
                PM_TRY((self->is_strip ? add_strips : add_face)(self, row, &value, error));
        }
    }
    return cut_waiting(self, error);
}

static plymap_status read_triangles(const plymap_file *file, triangulator *self, plymap_error *error) {
    static const char *const names[] = {"face", "tristrips"};
    const plymap_element *vertices;
    PM_TRY(pm_find_element(&file->schema, "vertex", &vertices, error));
    if (vertices->row_count > UINT32_MAX)
        return pm_fail(error, PLYMAP_ERROR_RANGE, "the mesh has too many vertices for 32-bit numbers");
    self->vertices = vertices;
    self->vertex_count = vertices->row_count;
    self->has_position = pm_find_position(vertices, file->options.position, self->position, NULL) == PLYMAP_OK;
    pm_work work = pm_work_begin(&file->options);
    for (size_t i = 0; i < PM_LENGTH(names); i++) {
        const plymap_element *element = pm_schema_element(&file->schema, names[i]);
        self->property = element ? pm_find_vertex_indices(element) : SIZE_MAX;
        if (self->property == SIZE_MAX)
            continue;
        self->is_strip = i == 1;
        PM_TRY(pm_element_layout(element, &self->layout, error));
        bool plain = !self->is_strip && self->layout->run_count > 0 && self->layout->item_counts[self->property] == 3;
        PM_TRY(plain ? copy_triangles(self, &work, error) : triangulate(self, &work, error));
    }
    if (self->layout)
        return PLYMAP_OK;
    return pm_fail(error, PLYMAP_ERROR_NOT_FOUND,
                   "no element \"face\" or \"tristrips\" has a list \"vertex_indices\" or \"vertex_index\"");
}

plymap_status plymap_read_triangles(const plymap_file *file, uint32_t *indices, size_t capacity, size_t *count,
                                    plymap_error *error) {
    triangulator self = {.indices = indices, .capacity = capacity};
    plymap_status status = read_triangles(file, &self, error);
    *count = self.count;
    pm_buffer *buffers[] = {&self.polygons, &self.corners, &self.positions, &self.scratch};
    for (size_t i = 0; i < PM_LENGTH(buffers); i++)
        pm_buffer_free(buffers[i]);
    return pm_file_result(file, status, error);
}
