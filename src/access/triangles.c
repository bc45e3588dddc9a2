/* Turns a mesh's faces and triangle strips into triangles. */
#include "access/copy.h"
#include "access/file.h"
#include "base/tuning.h"
#include "io/paging.h"
#include "model/cast.h"
#include "model/conventions.h"

enum { ITEM_ROWS = PM_TUNED(1 << 18, 16), BATCH_ROWS = PM_TUNED(2048, 4) };

typedef struct triangulator {
    const pm_layout *layout;
    size_t property;
    bool is_strip;
    uint64_t vertex_count;
    uint32_t *indices; /* NULL to count only */
    size_t capacity;
    size_t count;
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

/* ---- Any other list is taken a vertex at a time ---- */

/* The two vertices that the next triangle shares with the last, and how many the fan or strip has had. */
typedef struct open_edge {
    uint32_t first, second;
    uint64_t length;
} open_edge;

static plymap_status add_vertex(triangulator *self, open_edge *edge, uint32_t vertex, plymap_error *error) {
    bool flipped = self->is_strip && edge->length % 2 == 1;
    bool degenerate =
        self->is_strip && (edge->first == edge->second || edge->first == vertex || edge->second == vertex);
    if (edge->length >= 2 && !degenerate) {
        if (self->indices && self->count == self->capacity)
            return refuse_room(self, error);
        uint32_t triangle[3] = {flipped ? edge->second : edge->first, flipped ? edge->first : edge->second, vertex};
        if (self->indices)
            memcpy(self->indices + 3 * self->count, triangle, sizeof triangle);
        self->count++;
    }
    if (self->is_strip || edge->length == 1)
        edge->first = edge->second;
    edge->second = vertex;
    edge->length++;
    return PLYMAP_OK;
}

static plymap_status add_list(triangulator *self, uint64_t row, const plymap_value *list, plymap_error *error) {
    open_edge edge = {0};
    size_t size = pm_type_size(list->type);
    for (uint64_t i = 0; i < list->count; i++) {
        double vertex = pm_load_real((const uint8_t *)list->data + i * size, list->type, list->big_endian);
        /* In a list of naturals, the -1 that restarts a strip has all bits set. */
        if (self->is_strip && (vertex == -1 || vertex == UINT32_MAX))
            edge.length = 0;
        else if (vertex >= 0 && vertex < (double)self->vertex_count && vertex == (uint32_t)vertex)
            PM_TRY(add_vertex(self, &edge, (uint32_t)vertex, error));
        else
            return refuse_vertex(self, row, error);
    }
    return PLYMAP_OK;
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
                PM_TRY(add_list(self, row, &value, error));
        }
    }
    return PLYMAP_OK;
}

static plymap_status read_triangles(const plymap_file *file, triangulator *self, plymap_error *error) {
    static const char *const names[] = {"face", "tristrips"};
    const plymap_element *vertices;
    PM_TRY(pm_find_element(&file->schema, "vertex", &vertices, error));
    if (vertices->row_count > UINT32_MAX)
        return pm_fail(error, PLYMAP_ERROR_RANGE, "the mesh has too many vertices for 32-bit numbers");
    self->vertex_count = vertices->row_count;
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
    return pm_file_result(file, status, error);
}
