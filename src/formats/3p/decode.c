/* Applies a progressive mesh's splits, and writes the result as the elements "vertex" and "face". */
#include "base/arithmetic.h"
#include "base/tuning.h"
#include "formats/3p/progressive.h"
#include "formats/3p/rings.h"

enum {
    BATCH_BYTES = PM_TUNED(PM_KIB(256), 64),
    PREFETCHED_SPLITS = 32,
    SPLITS_PER_REPORT = PM_TUNED(65536, 4),
};

typedef struct mesh_decoder {
    pm_reader *reader;
    pm_progressive mesh;
    pm_rings rings;
    pm_sink *sink;
    pm_buffer batch;
} mesh_decoder;

static plymap_status add_properties(mesh_decoder *d, plymap_element *element, const pm_3p_attribute *attribute,
                                    size_t *renamed_count, plymap_error *error) {
    size_t length = strlen(attribute->name);
    PM_TRY(pm_buffer_reserve(&d->batch, length + sizeof(pm_phrase), error));
    char *name = memcpy(d->batch.data, attribute->name, length);
    for (uint32_t i = 0; i < attribute->count; i++) {
        pm_phrase suffix = pm_value_suffix(attribute->count, i);
        memcpy(name + length, suffix.text, sizeof suffix.text);
        bool renamed;
        PM_TRY(pm_schema_add_property(d->reader->schema, element, pm_span_of(name), pm_scalar(attribute->type),
                                      &renamed, error));
        *renamed_count += renamed;
    }
    return PLYMAP_OK;
}

static plymap_status add_attributes(mesh_decoder *d, plymap_element *element, const pm_records *records,
                                    plymap_error *error) {
    size_t renamed_count = 0;
    const char *first = NULL;
    for (size_t i = 0; i < records->attribute_count; i++) {
        first = renamed_count ? first : records->attributes[i].name;
        PM_TRY(add_properties(d, element, &records->attributes[i], &renamed_count, error));
    }
    if (renamed_count == 0)
        return PLYMAP_OK;
    return pm_warn(d->reader->warnings, error,
                   "element \"%s\" repeats %s property names, first in attribute \"%s\"; they get _2, _3 and so on",
                   element->name, PM_COUNT(renamed_count), first);
}

static plymap_status fill_schema(mesh_decoder *d, uint64_t vertex_count, uint64_t cell_count, plymap_error *error) {
    pm_schema *schema = d->reader->schema;
    pm_phrase version = pm_version_text(&d->mesh);
    schema->version = pm_arena_copy(&schema->arena, version.text, strlen(version.text));
    if (!schema->version)
        return pm_fail_memory(error);
    plymap_element *element;
    PM_TRY(pm_schema_add_element(schema, pm_span_of("vertex"), 1, &vertex_count, &element, error));
    PM_TRY(add_attributes(d, element, &d->mesh.vertices, error));
    PM_TRY(pm_schema_add_element(schema, pm_span_of("face"), 1, &cell_count, &element, error));
    PM_TRY(pm_schema_add_property(schema, element, pm_span_of("vertex_indices"), pm_list(PLYMAP_NAT8, PLYMAP_NAT32),
                                  NULL, error));
    return add_attributes(d, element, &d->mesh.cells, error);
}

static plymap_status load_initial_cells(mesh_decoder *d, plymap_error *error) {
    const pm_progressive *mesh = &d->mesh;
    for (size_t i = 0; i < 3 * (size_t)mesh->cells.initial_count; i++) {
        uint32_t vertex = pm_load_big32(mesh->initial_cells + 4 * i);
        if (vertex >= mesh->vertices.initial_count)
            return pm_fail(error, PLYMAP_ERROR_FORMAT, "initial cell %s uses vertex %s, but there are only %s so far",
                           PM_COUNT(i / 3), PM_COUNT(vertex), PM_COUNT(mesh->vertices.initial_count));
        d->rings.corners[i].vertex = vertex;
    }
    if (mesh->split_count > 0)
        pm_rings_link(&d->rings, mesh->cells.initial_count, NULL);
    return PLYMAP_OK;
}

static plymap_status apply_split(mesh_decoder *d, uint32_t index, plymap_error *error) {
    uint8_t head[PM_SPLIT_HEAD_BYTES];
    memcpy(head, pm_split_at(&d->mesh, index), sizeof head);
    uint32_t base = pm_load_big32(head);
    uint32_t added = d->mesh.vertices.initial_count + index;
    if (base >= added)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "base vertex %s does not exist yet; there are %s so far",
                       PM_COUNT(base), PM_COUNT(added));
    pm_ring ring;
    if (!pm_rings_walk(&d->rings, base, &ring))
        return pm_fail(error, PLYMAP_ERROR_FORMAT,
                       "base vertex %s is not the centre of one closed ring of at most %d triangles of one winding",
                       PM_COUNT(base), PM_MAX_RING);
    unsigned left = head[4] % PM_SPLIT_ORIENTATION;
    unsigned right = head[5] % PM_SPLIT_ORIENTATION;
    if (left >= ring.size || right >= ring.size || left == right)
        return pm_fail(error, PLYMAP_ERROR_FORMAT,
                       "left and right must be two of the %u neighbours of vertex %s, but are %u and %u", ring.size,
                       PM_COUNT(base), left, right);
    unsigned start = pm_ring_start(ring.neighbours, ring.size);
    uint32_t cell = d->mesh.cells.initial_count + 2 * index;
    pm_rings_split(&d->rings, &ring, (start + left) % ring.size, (start + right) % ring.size, added, cell);
    if (head[4] & PM_SPLIT_ORIENTATION)
        pm_rings_flip(&d->rings, cell);
    if (!(head[5] & PM_SPLIT_ORIENTATION))
        pm_rings_flip(&d->rings, cell + 1);
    return PLYMAP_OK;
}

static void prefetch_splits(const mesh_decoder *d, uint32_t first) {
    uint32_t bases[PREFETCHED_SPLITS];
    size_t count = pm_min(PREFETCHED_SPLITS, d->mesh.split_count - first);
    for (uint32_t i = 0; i < count; i++)
        bases[i] =
            (uint32_t)pm_min(pm_load_big32(pm_split_at(&d->mesh, first + i)), d->mesh.vertices.initial_count + first);
    pm_rings_prefetch(&d->rings, bases, count);
}

static plymap_status apply_splits(mesh_decoder *d, plymap_error *error) {
    const pm_progressive *mesh = &d->mesh;
    for (uint32_t i = 0; i < mesh->split_count; i++) {
        if (i % SPLITS_PER_REPORT == 0)
            PM_TRY(pm_progress(d->reader->work, "splitting", i, mesh->split_count, error));
        if (i % PREFETCHED_SPLITS == 0)
            prefetch_splits(d, i);
        plymap_status status = apply_split(d, i, error);
        if (status == PLYMAP_OK)
            continue;
        if (mesh->split_offset)
            pm_error_prefix(error, "vertex split %s (byte %s)", PM_COUNT(i),
                            PM_COUNT(mesh->split_offset + i * pm_split_size(mesh)));
        else
            pm_error_prefix(error, "vertex split %s", PM_COUNT(i));
        return status;
    }
    return PLYMAP_OK;
}

static void fill_vertex(const mesh_decoder *d, uint32_t vertex, uint8_t *row) {
    pm_swap_record(&d->mesh.vertices, pm_vertex_record(&d->mesh, vertex), row);
}

static void fill_face(const mesh_decoder *d, uint32_t cell, uint8_t *row) {
    row[0] = 3;
    for (size_t i = 0; i < 3; i++)
        memcpy(row + 1 + 4 * i, &d->rings.corners[3 * cell + i].vertex, 4);
    pm_swap_record(&d->mesh.cells, pm_cell_record(&d->mesh, cell), row + PM_TRIANGLE_BYTES);
}

PM_INLINE plymap_status write_rows(mesh_decoder *d, uint32_t row_count, size_t row_size,
                                   void (*fill)(const mesh_decoder *, uint32_t, uint8_t *), plymap_error *error) {
    for (uint32_t row = 0; row_size > 0 && row < row_count;) {
        size_t size = row_size * pm_min(row_count - row, pm_divide_up(BATCH_BYTES, row_size));
        PM_TRY(pm_buffer_reserve(&d->batch, size, error));
        for (size_t offset = 0; offset < size; offset += row_size)
            fill(d, row++, d->batch.data + offset);
        PM_TRY(pm_sink_write(d->sink, pm_sink_size(d->sink), d->batch.data, size, error));
    }
    return PLYMAP_OK;
}

static plymap_status decode(mesh_decoder *d, plymap_error *error) {
    uint32_t vertex_count = d->mesh.vertices.initial_count + d->mesh.split_count;
    uint64_t cell_count = d->mesh.cells.initial_count + 2 * (uint64_t)d->mesh.split_count;
    if (cell_count > PM_MAX_CELLS)
        return pm_fail(error, PLYMAP_ERROR_LIMIT, "the mesh has more than %s cells", PM_COUNT(PM_MAX_CELLS));
    PM_TRY(pm_check_mesh_size(d->reader, pm_rings_bytes(vertex_count, cell_count), error));
    PM_TRY(fill_schema(d, vertex_count, cell_count, error));
    PM_TRY(pm_rings_create(&d->rings, vertex_count, (uint32_t)cell_count, error));
    PM_TRY(load_initial_cells(d, error));
    PM_TRY(apply_splits(d, error));
    PM_TRY(write_rows(d, vertex_count, d->mesh.vertices.size, fill_vertex, error));
    return write_rows(d, (uint32_t)cell_count, PM_TRIANGLE_BYTES + d->mesh.cells.size, fill_face, error);
}

plymap_status pm_3p_decode(pm_parse_fn parse, pm_reader *reader, pm_sink *sink, plymap_error *error) {
    mesh_decoder d = {.reader = reader, .sink = sink};
    plymap_status status = parse(reader, &d.mesh, error);
    if (status == PLYMAP_OK)
        status = decode(&d, error);
    pm_progressive_free(&d.mesh);
    pm_rings_free(&d.rings);
    pm_buffer_free(&d.batch);
    return status;
}
