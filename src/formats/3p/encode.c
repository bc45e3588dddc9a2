/* Makes a progressive mesh from the rows of vertices and faces, and loses nothing but their order. The mesh is
 * simplified as far as it goes. What remains is the initial mesh, and the collapses, last first, are the splits. */
#include "formats/3p/encode.h"

#include "base/arithmetic.h"
#include "formats/3p/simplify.h"
#include "model/cast.h"
#include "model/conventions.h"
#include "model/polygon.h"

#include <math.h>
#include <stdlib.h>

static const uint32_t removed_mark = UINT32_MAX;

typedef struct mesh_encoder {
    const pm_target *target;
    const pm_rows *vertices;
    const pm_rows *faces;
    pm_progressive *mesh;
    uint32_t vertex_count;
    uint32_t cell_count;
    pm_rings rings;
    const uint8_t **cell_records; /* in the rows; NULL once a split takes the cell */
    pm_vector *positions;
    uint32_t *numbers; /* of each vertex in the stream */
    pm_buffer collapses;
    bool has_position;
    size_t position_offsets[3]; /* in a vertex's row */
    plymap_type position_types[3];
    pm_buffer scratch;
} mesh_encoder;

/* How many properties from `first` on are named as the values of an attribute with `style_count` of them would be. */
static uint32_t count_values(const plymap_element *element, size_t first, size_t stem_size, uint32_t style_count) {
    const plymap_property *head = &element->properties[first];
    uint32_t count = 0;
    while (count < style_count && first + count < element->property_count && head[count].type == head->type &&
           strncmp(head[count].name, head->name, stem_size) == 0 &&
           strcmp(head[count].name + stem_size, pm_value_suffix(style_count, count).text) == 0)
        count++;
    return count;
}

/* Properties are grouped only where the reader gives them the same names again. */
static plymap_status add_attributes(mesh_encoder *e, pm_records *records, const plymap_element *element, size_t first,
                                    plymap_error *error) {
    while (first < element->property_count) {
        pm_span name = pm_span_of(element->properties[first].name);
        size_t stem_size = name.size > 2 ? name.size - 2 : 0;
        uint32_t lettered = stem_size ? count_values(element, first, stem_size, 4) : 0;
        uint32_t numbered = stem_size ? count_values(element, first, stem_size, UINT32_MAX) : 0;
        uint32_t count = lettered > 1 ? lettered : numbered > 4 ? numbered : 1;
        name.size = count > 1 ? stem_size : name.size;
        PM_TRY(pm_add_attribute(e->mesh, records, name, count, element->properties[first].type, NULL, error));
        first += count;
    }
    return PLYMAP_OK;
}

static size_t face_size(const mesh_encoder *e, const uint8_t *face) {
    return 1 + sizeof(uint32_t) * face[0] + e->mesh->cells.size;
}

static plymap_status count_cells(mesh_encoder *e, plymap_error *error) {
    uint64_t cell_count = 0;
    const uint8_t *face = e->faces->data;
    for (uint64_t row = 0; row < e->faces->row_count; row++, face += face_size(e, face)) {
        if (face[0] < 3 || (face[0] > 3 && !e->target->options->narrow))
            return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED,
                           "3p holds only triangles, but face %s has %u vertices; %s--drop face leaves all faces out",
                           PM_COUNT(row), face[0], face[0] > 3 ? "--narrow cuts polygons into triangles, and " : "");
        cell_count += face[0] - 2U;
    }
    if (e->vertices->row_count > UINT32_MAX || cell_count > PM_MAX_CELLS)
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "3p holds at most %s vertices and %s triangles",
                       PM_COUNT(UINT32_MAX), PM_COUNT(PM_MAX_CELLS));
    e->vertex_count = (uint32_t)e->vertices->row_count;
    e->cell_count = (uint32_t)cell_count;
    return PLYMAP_OK;
}

static void find_position(mesh_encoder *e) {
    const plymap_element *element = e->vertices->element;
    size_t properties[3];
    e->has_position = pm_find_position(element, (const char *[3]){NULL}, properties, NULL) == PLYMAP_OK;
    for (size_t axis = 0; e->has_position && axis < 3; axis++) {
        e->position_types[axis] = element->properties[properties[axis]].type;
        for (size_t i = 0; i < properties[axis]; i++)
            e->position_offsets[axis] += pm_type_size(element->properties[i].type);
    }
}

static double load_coordinate(const mesh_encoder *e, uint32_t vertex, size_t axis) {
    const uint8_t *row = e->vertices->data + vertex * e->mesh->vertices.size;
    return pm_load_real(row + e->position_offsets[axis], e->position_types[axis], false);
}

/* Adds the cells of one face from `*cell` on. */
static plymap_status load_face(mesh_encoder *e, uint64_t row, const uint8_t *face, uint32_t *cell,
                               plymap_error *error) {
    size_t count = face[0];
    uint32_t vertices[UINT8_MAX];
    double corners[UINT8_MAX][3];
    memcpy(vertices, face + 1, count * sizeof *vertices);
    for (size_t i = 0; i < count; i++) {
        if (vertices[i] >= e->vertex_count)
            return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED,
                           "face %s uses vertex %s, but there are only %s; --drop face leaves all faces out",
                           PM_COUNT(row), PM_COUNT(vertices[i]), PM_COUNT(e->vertex_count));
        for (size_t axis = 0; axis < 3; axis++)
            corners[i][axis] = count > 3 && e->has_position ? load_coordinate(e, vertices[i], axis) : 0;
    }
    const size_t(*triangles)[3];
    PM_TRY(pm_cut_polygon((const double(*)[3])corners, count, &e->scratch, &triangles, error));
    for (size_t triangle = 0; triangle + 2 < count; triangle++, ++*cell) {
        for (size_t i = 0; i < 3; i++)
            e->rings.corners[3 * *cell + i].vertex = vertices[triangles[triangle][i]];
        e->cell_records[*cell] = face + 1 + count * sizeof *vertices;
    }
    return PLYMAP_OK;
}

static plymap_status load_cells(mesh_encoder *e, plymap_error *error) {
    uint32_t cell = 0;
    const uint8_t *face = e->faces->data;
    for (uint64_t row = 0; row < e->faces->row_count; row++, face += face_size(e, face))
        PM_TRY(load_face(e, row, face, &cell, error));
    return PLYMAP_OK;
}

/* Half of each value, so that no difference overflows; NaN if it is not finite. */
static double load_half(const mesh_encoder *e, uint32_t vertex, size_t axis) {
    double value = load_coordinate(e, vertex, axis);
    return isfinite(value) ? value / 2 : NAN;
}

/* Fits the positions into the unit cube. One that is missing or not finite stands at its corner. */
static void load_positions(mesh_encoder *e) {
    if (!e->has_position)
        return;
    double least[3] = {INFINITY, INFINITY, INFINITY};
    double extent = 0;
    for (size_t axis = 0; axis < 3; axis++) {
        double most = -INFINITY;
        for (uint32_t vertex = 0; vertex < e->vertex_count; vertex++) {
            double value = load_half(e, vertex, axis);
            least[axis] = fmin(least[axis], value);
            most = fmax(most, value);
        }
        extent = fmax(extent, most - least[axis]);
    }
    for (uint32_t vertex = 0; vertex < e->vertex_count; vertex++) {
        double scaled[3];
        for (size_t axis = 0; axis < 3; axis++) {
            double value = load_half(e, vertex, axis);
            scaled[axis] = fmax(0, (value - least[axis]) / extent);
        }
        e->positions[vertex] = (pm_vector){scaled[0], scaled[1], scaled[2]};
    }
}

static uint8_t *put_record(const pm_records *records, const uint8_t *record, uint8_t *out) {
    pm_swap_record(records, record, out);
    return out + records->size;
}

static uint8_t *put_vertex(const mesh_encoder *e, uint32_t vertex, uint8_t *out) {
    const pm_records *records = &e->mesh->vertices;
    return records->size ? put_record(records, e->vertices->data + vertex * records->size, out) : out;
}

/* Numbers the vertices that remain, and then those that the splits bring back. */
static void number_vertices(mesh_encoder *e, const pm_collapse *steps) {
    uint32_t next = 0;
    for (uint32_t i = 0; i < e->mesh->split_count; i++)
        e->numbers[steps[i].removed] = removed_mark;
    for (uint32_t vertex = 0; vertex < e->vertex_count; vertex++)
        if (e->numbers[vertex] != removed_mark)
            e->numbers[vertex] = next++;
    for (uint32_t i = e->mesh->split_count; i-- > 0;)
        e->numbers[steps[i].removed] = next++;
}

static uint8_t place_from(unsigned start, unsigned place, unsigned ring_size) {
    return (uint8_t)(place >= start ? place - start : place + ring_size - start);
}

static uint8_t *put_split(mesh_encoder *e, const pm_collapse *step, uint8_t *out) {
    uint32_t ring[PM_MAX_SPLIT_RING];
    for (unsigned i = 0; i < step->ring_size; i++)
        ring[i] = e->numbers[step->ring[i]];
    unsigned start = pm_ring_start(ring, step->ring_size);
    pm_store_big32(out, e->numbers[step->kept]);
    out[4] = place_from(start, 0, step->ring_size);
    out[5] = place_from(start, step->right, step->ring_size) | PM_SPLIT_ORIENTATION;
    out = put_vertex(e, step->removed, out + PM_SPLIT_HEAD_BYTES);
    for (size_t side = 0; side < 2; side++) {
        out = put_record(&e->mesh->cells, e->cell_records[step->cells[side]], out);
        e->cell_records[step->cells[side]] = NULL;
    }
    return out;
}

static void put_initial_mesh(mesh_encoder *e, uint8_t *out) {
    pm_progressive *mesh = e->mesh;
    mesh->vertices.initial = out;
    for (uint32_t vertex = 0; vertex < e->vertex_count; vertex++)
        if (e->numbers[vertex] < mesh->vertices.initial_count)
            out = put_vertex(e, vertex, out);
    uint8_t *records = out + (size_t)mesh->cells.initial_count * PM_CELL_BYTES;
    mesh->initial_cells = out;
    mesh->cells.initial = records;
    for (uint32_t cell = 0; cell < e->cell_count; cell++) {
        if (!e->cell_records[cell])
            continue;
        for (size_t i = 0; i < 3; i++, out += sizeof(uint32_t))
            pm_store_big32(out, e->numbers[e->rings.corners[3 * cell + i].vertex]);
        records = put_record(&mesh->cells, e->cell_records[cell], records);
    }
}

static plymap_status put_mesh(mesh_encoder *e, plymap_error *error) {
    pm_progressive *mesh = e->mesh;
    const pm_collapse *steps = (const pm_collapse *)e->collapses.data;
    mesh->version[0] = 1;
    mesh->split_count = (uint32_t)(e->collapses.size / sizeof *steps);
    mesh->vertices.initial_count = e->vertex_count - mesh->split_count;
    mesh->cells.initial_count = e->cell_count - 2 * mesh->split_count;
    PM_TRY(pm_buffer_reserve(&mesh->buffer, mesh->split_count * pm_split_size(mesh) + pm_initial_size(mesh), error));
    number_vertices(e, steps);
    uint8_t *out = mesh->buffer.data;
    mesh->splits = out;
    for (uint32_t i = mesh->split_count; i-- > 0;)
        out = put_split(e, &steps[i], out);
    put_initial_mesh(e, out);
    return PLYMAP_OK;
}

static plymap_status encode(mesh_encoder *e, plymap_error *error) {
    PM_TRY(add_attributes(e, &e->mesh->vertices, e->vertices->element, 0, error));
    if (e->faces->element)
        PM_TRY(add_attributes(e, &e->mesh->cells, e->faces->element, 1, error));
    PM_TRY(count_cells(e, error));
    PM_TRY(pm_rings_create(&e->rings, e->vertex_count, e->cell_count, error));
    e->cell_records = pm_allocate_scattered(e->cell_count, sizeof *e->cell_records);
    e->positions = pm_allocate_scattered(e->vertex_count, sizeof *e->positions);
    e->numbers = pm_allocate_scattered(e->vertex_count, sizeof *e->numbers);
    if (!e->cell_records || !e->positions || !e->numbers)
        return pm_fail_memory(error);
    find_position(e);
    PM_TRY(load_cells(e, error));
    load_positions(e);
    PM_TRY(pm_simplify(&e->rings, e->positions, e->vertex_count, e->cell_count, e->target->work, &e->collapses, error));
    return put_mesh(e, error);
}

plymap_status pm_3p_encode(const pm_target *target, const pm_rows *elements, pm_progressive *mesh,
                           plymap_error *error) {
    static const pm_rows no_faces;
    mesh_encoder e = {.target = target,
                      .vertices = &elements[0],
                      .faces = target->schema->element_count > 1 ? &elements[1] : &no_faces,
                      .mesh = mesh};
    plymap_status status = encode(&e, error);
    pm_rings_free(&e.rings);
    pm_buffer_free(&e.collapses);
    pm_buffer_free(&e.scratch);
    free(e.cell_records);
    free(e.positions);
    free(e.numbers);
    return status;
}
