/* Crops a mesh in one pass over its vertices and one over the rest.
 *
 * A bit marks each vertex that is written, and each block of bits knows how many are set before it, so a vertex's new
 * number is a count of bits. A face or edge whose vertices are all marked is copied to the body's stage and renumbered
 * there, in its own type and byte order. A strip becomes a row for each such triangle, with the strip's other values.
 */
#include "convert/crop.h"

#include "convert/renumber.h"
#include "formats/write/fields.h"
#include "model/conventions.h"
#include "model/polygon.h"
#include "model/references.h"
#include "select/cursor.h"

#include <stdlib.h>

enum { BLOCK_WORDS = 7, BLOCK_BITS = 64 * BLOCK_WORDS };

/* One cache line. */
typedef struct kept_block {
    uint64_t before;
    uint64_t words[BLOCK_WORDS];
} kept_block;

/* An element of the source that comes along. */
typedef struct crop_part {
    const plymap_element *from;
    const plymap_element *as; /* among the declared; the strips may share the faces' */
    size_t strip_list;        /* SIZE_MAX unless it is unrolled */
} crop_part;

struct pm_crop {
    plymap_writer *writer;
    const plymap_element *vertices;
    kept_block *blocks;
    uint64_t kept_count;
    uint64_t kept_end; /* past the last that was kept */
    crop_part *parts;
    size_t part_count;

    /* The part that is being written. */
    const crop_part *part;
    bool *is_index;       /* for each property */
    plymap_value *values; /* of the current row */
    uint64_t row;
    uint64_t staged_count; /* of rows that the body has not been told of */
    uint64_t stray_count;  /* of rows that name a vertex which does not exist */
    uint64_t first_stray;
    pm_buffer gathered;
};

/* ---- Declaring ---- */

static bool comes_along(const plymap_writer *writer, const plymap_element *element) {
    return element && element->row_count > 0 && pm_is_made_of_vertices(&writer->file->schema, element) &&
           !pm_is_dropped(&writer->options, element->name);
}

static size_t strip_list_of(const plymap_element *element) {
    return pm_is_strips(element) ? pm_find_vertex_indices(element) : SIZE_MAX;
}

/* Whether the triangles of the strips can be further rows of the faces. */
static bool can_join(const plymap_element *faces, const plymap_element *strips) {
    size_t list = strip_list_of(strips);
    bool alike = list != SIZE_MAX && list == pm_find_vertex_indices(faces) &&
                 faces->property_count == strips->property_count &&
                 pm_type_size(faces->properties[list].type) >= pm_type_size(strips->properties[list].type);
    for (size_t i = 0; alike && i < faces->property_count; i++)
        alike = i == list || (strcmp(faces->properties[i].name, strips->properties[i].name) == 0 &&
                              strcmp(faces->properties[i].encoding, strips->properties[i].encoding) == 0);
    return alike;
}

/* Beside faces with other properties, each triangle stays a strip. */
static plymap_status declare_part(pm_crop *self, const plymap_element *from, bool has_faces, plymap_error *error) {
    pm_schema *schema = &self->writer->declared;
    size_t list = strip_list_of(from);
    bool becomes_faces = list != SIZE_MAX && !has_faces;
    PM_TRY(pm_writer_declare(self->writer, becomes_faces ? "face" : from->name, 0, NULL, error));
    plymap_element *as = schema->elements[schema->element_count - 1];
    for (size_t i = 0; i < from->property_count; i++) {
        plymap_property property = from->properties[i];
        if (becomes_faces && i == list)
            property.length_type = PLYMAP_NAT8;
        PM_TRY(pm_schema_add_property(schema, as, pm_span_of(property.name), property, NULL, error));
    }
    self->parts[self->part_count++] = (crop_part){from, as, list};
    return PLYMAP_OK;
}

static plymap_status declare_parts(pm_crop *self, const plymap_element **origins, plymap_error *error) {
    const plymap_writer *writer = self->writer;
    const pm_schema *source = &writer->file->schema;
    const plymap_element *faces = pm_schema_element(source, "face");
    const plymap_element *strips = pm_schema_element(source, "tristrips");
    bool has_faces = comes_along(writer, faces);
    bool joined = has_faces && comes_along(writer, strips) && can_join(faces, strips);
    origins[0] = self->vertices;
    for (size_t i = 0; i < source->element_count; i++) {
        const plymap_element *from = source->elements[i];
        if (!comes_along(writer, from) || (joined && from == strips))
            continue;
        origins[writer->declared.element_count] = from;
        PM_TRY(declare_part(self, from, has_faces, error));
        const plymap_element *as = self->parts[self->part_count - 1].as;
        if (joined && from == faces)
            self->parts[self->part_count++] = (crop_part){strips, as, strip_list_of(strips)};
    }
    return PLYMAP_OK;
}

plymap_status pm_crop_declare(plymap_writer *writer, const plymap_element *vertices, pm_request *request,
                              pm_crop **crop, plymap_error *error) {
    const pm_schema *source = &writer->file->schema;
    bool is_mesh = false;
    for (size_t i = 0; i < source->element_count; i++)
        is_mesh |= comes_along(writer, source->elements[i]);
    *crop = NULL;
    if (!is_mesh || !(writer->encoder->holds & PM_HOLDS_MESH) || strcmp(vertices->name, "vertex") != 0)
        return PLYMAP_OK;
    pm_arena *arena = &writer->declared.arena;
    pm_crop *self = pm_arena_allocate(arena, sizeof *self);
    crop_part *parts = pm_arena_allocate(arena, source->element_count * sizeof *parts);
    const plymap_element **origins = pm_arena_allocate(arena, source->element_count * sizeof(plymap_element *));
    if (!self || !parts || !origins)
        return pm_fail_memory(error);
    *self = (pm_crop){.writer = writer, .vertices = vertices, .parts = parts};
    *crop = self;
    if (!(self->blocks = calloc(vertices->row_count / BLOCK_BITS + 1, sizeof *self->blocks)))
        return pm_fail_memory(error);
    request->is_crop = true;
    request->origins = origins;
    return declare_parts(self, origins, error);
}

void pm_crop_free(pm_crop *crop) {
    if (!crop)
        return;
    free(crop->blocks);
    pm_buffer_free(&crop->gathered);
}

/* ---- The vertices' new numbers ---- */

/* Only blocks with a kept vertex are written to, so a small crop of a huge mesh takes few pages. */
void pm_crop_keep(pm_crop *crop, const uint64_t *rows, size_t row_count) {
    for (size_t i = 0; i < row_count; i++) {
        PM_ASSERT(rows[i] >= crop->kept_end);
        kept_block *block = &crop->blocks[rows[i] / BLOCK_BITS];
        if (crop->kept_end <= rows[i] - rows[i] % BLOCK_BITS)
            block->before = crop->kept_count;
        block->words[rows[i] % BLOCK_BITS / 64] |= (uint64_t)1 << rows[i] % 64;
        crop->kept_count++;
        crop->kept_end = rows[i] + 1;
    }
}

static bool is_kept(const pm_crop *self, uint64_t vertex) {
    return vertex < self->kept_end &&
           (self->blocks[vertex / BLOCK_BITS].words[vertex % BLOCK_BITS / 64] >> vertex % 64 & 1);
}

static uint64_t new_number(const pm_crop *self, uint64_t vertex) {
    const kept_block *block = &self->blocks[vertex / BLOCK_BITS];
    size_t word = vertex % BLOCK_BITS / 64;
    uint64_t number = block->before + __builtin_popcountll(block->words[word] & (((uint64_t)1 << vertex % 64) - 1));
    while (word-- > 0)
        number += __builtin_popcountll(block->words[word]);
    return number;
}

/* ---- Rows ---- */

/* No new number is above the old one, so it fits. */
static void store_number(const pm_crop *self, uint64_t number, plymap_type type, uint8_t *to) {
    pm_store_number(number, type, pm_schema_is_big(self->writer->body.source, type), to);
}

static plymap_status announce_staged(pm_crop *self, plymap_error *error) {
    plymap_writer *writer = self->writer;
    const plymap_element *as = self->part->as;
    uint64_t first_row = writer->row_counts[as->index];
    uint64_t row_count = self->staged_count;
    self->staged_count = 0;
    if (row_count == 0)
        return PLYMAP_OK;
    PM_TRY(pm_writer_count(writer, as, row_count, error));
    return pm_body_note(&writer->body, &writer->plan.routes[as->index], first_row, row_count, error);
}

static plymap_status end_row(pm_crop *self, size_t size, plymap_error *error) {
    pm_stage *stage = &self->writer->body.stage;
    stage->rows.size += size;
    self->staged_count++;
    return stage->rows.size - stage->noted_size >= PM_PIECE_SIZE ? announce_staged(self, error) : PLYMAP_OK;
}

static void note_if_stray(pm_crop *self, uint64_t vertex) {
    if (vertex >= self->vertices->row_count && self->stray_count++ == 0)
        self->first_stray = self->row;
}

/* A row without vertices is nowhere, and so is kept only if everything is. */
static bool has_only_kept(pm_crop *self) {
    bool has_any = self->kept_count == self->vertices->row_count;
    bool kept = true;
    for (size_t p = 0; p < self->part->from->property_count; p++) {
        for (uint64_t i = 0; self->is_index[p] && i < self->values[p].count; i++) {
            uint64_t vertex = (uint64_t)pm_index_at(&self->values[p], i);
            note_if_stray(self, vertex);
            kept &= is_kept(self, vertex);
            has_any = true;
        }
    }
    return kept && has_any;
}

static plymap_status crop_row(pm_crop *self, const uint8_t *row, size_t size, plymap_error *error) {
    if (!has_only_kept(self))
        return PLYMAP_OK;
    pm_buffer *staged = &self->writer->body.stage.rows;
    PM_TRY(pm_buffer_reserve(staged, size, error));
    uint8_t *copy = memcpy(staged->data + staged->size, row, size);
    for (size_t p = 0; p < self->part->from->property_count; p++) {
        const plymap_value *value = &self->values[p];
        uint8_t *to = copy + ((const uint8_t *)value->data - row);
        for (uint64_t i = 0; self->is_index[p] && i < value->count; i++, to += pm_type_size(value->type)) {
            uint64_t vertex = (uint64_t)pm_index_at(value, i);
            if (!is_kept(self, vertex))
                return pm_fail(error, PLYMAP_ERROR_CHANGED, "the source changed while it was read");
            store_number(self, new_number(self, vertex), value->type, to);
        }
    }
    return end_row(self, size, error);
}

/* Stages a strip's row with one triangle in place of its list. */
static plymap_status add_triangle(pm_crop *self, const uint8_t *row, size_t size, const uint64_t triangle[3],
                                  plymap_error *error) {
    size_t list = self->part->strip_list;
    const plymap_value *value = &self->values[list];
    const plymap_property *written = &self->part->as->properties[list];
    size_t offset = (size_t)((const uint8_t *)value->data - row);
    size_t before = offset - pm_shape_size(&self->part->from->properties[list]);
    size_t after = size - offset - value->count * pm_type_size(value->type);
    size_t new_size = before + pm_shape_size(written) + 3 * pm_type_size(written->type) + after;
    pm_buffer *staged = &self->writer->body.stage.rows;
    PM_TRY(pm_buffer_reserve(staged, new_size, error));
    uint8_t *to = mempcpy(staged->data + staged->size, row, before);
    store_number(self, 3, written->length_type, to);
    to += pm_shape_size(written);
    for (size_t i = 0; i < 3; i++, to += pm_type_size(written->type))
        store_number(self, new_number(self, triangle[i]), written->type, to);
    memcpy(to, row + size - after, after);
    return end_row(self, new_size, error);
}

static plymap_status crop_strips(pm_crop *self, const uint8_t *row, size_t size, plymap_error *error) {
    const plymap_value *list = &self->values[self->part->strip_list];
    pm_strip strip = {0};
    for (uint64_t i = 0; i < list->count; i++) {
        int64_t index = pm_index_at(list, i);
        uint64_t triangle[3];
        if (pm_restarts_strip(index)) {
            strip.length = 0;
            continue;
        }
        note_if_stray(self, (uint64_t)index);
        if (pm_strip_add(&strip, (uint64_t)index, triangle) && is_kept(self, triangle[0]) &&
            is_kept(self, triangle[1]) && is_kept(self, triangle[2]))
            PM_TRY(add_triangle(self, row, size, triangle, error));
    }
    return PLYMAP_OK;
}

static plymap_status crop_batch(pm_crop *self, const pm_batch *batch, plymap_error *error) {
    plymap_writer *writer = self->writer;
    const plymap_element *from = self->part->from;
    PM_TRY(pm_progress(&writer->work, "cropping", self->row, from->row_count, error));
    if (!batch->data)
        PM_TRY(pm_writer_blame_file(writer, pm_batch_gather(batch, &self->gathered, error)));
    const uint8_t *data = batch->data ? batch->data : self->gathered.data;
    pm_fields fields = {data, data + (batch->data ? batch->size : self->gathered.size),
                        writer->body.source->big_integers};
    for (uint64_t end = self->row + batch->row_count; self->row < end; self->row++) {
        const uint8_t *row = fields.at;
        for (size_t p = 0; p < from->property_count; p++)
            PM_TRY(pm_writer_blame_file(writer, pm_take_field(&fields, &from->properties[p], &self->values[p], error)));
        PM_TRY(
            (self->part->strip_list == SIZE_MAX ? crop_row : crop_strips)(self, row, (size_t)(fields.at - row), error));
    }
    return announce_staged(self, error);
}

static plymap_status crop_batches(pm_crop *self, plymap_cursor *cursor, plymap_error *error) {
    for (size_t row_count;;) {
        PM_TRY(pm_writer_blame(self->writer, PM_BLAME_NONE, plymap_cursor_next(cursor, &row_count, error)));
        if (row_count == 0)
            return PLYMAP_OK;
        PM_TRY(crop_batch(self, &cursor->batch, error));
    }
}

static plymap_status begin_part(pm_crop *self, const crop_part *part, plymap_error *error) {
    const pm_schema *source = &self->writer->file->schema;
    const plymap_element *from = part->from;
    pm_arena *arena = &self->writer->declared.arena;
    self->part = part;
    self->row = self->stray_count = 0;
    self->is_index = pm_arena_allocate(arena, from->property_count);
    self->values = pm_arena_allocate(arena, from->property_count * sizeof *self->values);
    if (!self->is_index || !self->values)
        return pm_fail_memory(error);
    for (size_t p = 0; p < from->property_count; p++) {
        self->is_index[p] = pm_referred_element(source, from, p) == self->vertices;
        self->values[p].type = from->properties[p].type;
        self->values[p].big_endian = pm_schema_is_big(source, from->properties[p].type);
    }
    return PLYMAP_OK;
}

static plymap_status write_part(pm_crop *self, const crop_part *part, plymap_error *error) {
    plymap_writer *writer = self->writer;
    plymap_cursor *cursor;
    PM_TRY(begin_part(self, part, error));
    PM_TRY(pm_writer_blame(writer, PM_BLAME_NONE, plymap_cursor_open(part->from, NULL, &cursor, error)));
    plymap_status status = crop_batches(self, cursor, error);
    plymap_cursor_close(cursor);
    if (status != PLYMAP_OK || self->stray_count == 0)
        return status;
    return pm_warn(&writer->warnings, error,
                   "element \"%s\", row %s of the source has a vertex index out of range (%s in all); what has one is "
                   "left out",
                   part->from->name, PM_COUNT(self->first_stray), PM_COUNT(self->stray_count));
}

plymap_status pm_crop_write(pm_crop *crop, plymap_error *error) {
    const plymap_writer *writer = crop->writer;
    for (const crop_part *part = crop->parts; part < crop->parts + crop->part_count; part++)
        if (pm_body_wants(&writer->body, &writer->plan.routes[part->as->index]))
            PM_TRY(write_part(crop, part, error));
    return PLYMAP_OK;
}
