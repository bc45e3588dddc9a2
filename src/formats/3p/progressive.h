/* A progressive mesh as both 3p formats hold it: an initial mesh, then vertex splits. Its bytes are laid out as in a
 * 3PB file, big-endian. */
#pragma once

#include "formats/format.h"

#define PM_3PB_MAGIC "3PB\n"

enum {
    PM_3P_TYPE_COUNT = 8,
    PM_CELL_BYTES = 12,
    PM_TRIANGLE_BYTES = 1 + PM_CELL_BYTES, /* in a row: a list of three vertex numbers */
    PM_SPLIT_HEAD_BYTES = 6,               /* the base vertex, then a byte each for left and right */
    PM_SPLIT_ORIENTATION = 0x80,
};

/* By their codes in 3PB, with their names in 3PJ. */
typedef struct pm_3p_type {
    const char *name;
    plymap_type type;
} pm_3p_type;
extern const pm_3p_type pm_3p_types[PM_3P_TYPE_COUNT];

/* `type` is one of those. */
uint32_t pm_3p_type_code(plymap_type type);

typedef struct pm_3p_attribute {
    const char *name;
    uint32_t count;
    plymap_type type;
    size_t offset; /* within a record */
} pm_3p_attribute;

/* A cell's three vertex numbers, which 3PJ spells like an attribute. */
extern const pm_3p_attribute pm_cell_attribute;

/* The vertices or the cells. A record is all attributes of one of them. */
typedef struct pm_records {
    pm_3p_attribute *attributes;
    size_t attribute_count;
    size_t size; /* of a record */
    uint32_t initial_count;
    uint32_t final_count; /* as the header claims it */
    const uint8_t *initial;
} pm_records;

/* A zeroed one is empty. The bytes lie in `arena`, in `buffer` or in the stream that they were parsed from. */
typedef struct pm_progressive {
    uint32_t version[3];
    pm_records vertices;
    pm_records cells;
    const uint8_t *initial_cells; /* three vertex numbers each */
    const uint8_t *splits;        /* each a head, a vertex's record, and the left and right cells' records */
    uint32_t split_count;
    uint64_t split_offset; /* in a 3PB file, for messages; else 0 */
    uint64_t property_count;
    uint64_t name_bytes; /* of all those properties */
    pm_arena arena;
    pm_buffer buffer;
} pm_progressive;

static inline uint32_t pm_load_big32(const void *from) {
    uint32_t value;
    memcpy(&value, from, sizeof value);
    return __builtin_bswap32(value);
}

static inline void pm_store_big32(void *to, uint32_t value) {
    value = __builtin_bswap32(value);
    memcpy(to, &value, sizeof value);
}

/* Reverses the low `size` bytes of `bits`. */
static inline uint64_t pm_swap_scalar(uint64_t bits, size_t size) {
    return __builtin_bswap64(bits << (64 - 8 * size));
}

static inline size_t pm_split_size(const pm_progressive *mesh) {
    return PM_SPLIT_HEAD_BYTES + mesh->vertices.size + 2 * mesh->cells.size;
}

static inline const uint8_t *pm_split_at(const pm_progressive *mesh, uint32_t index) {
    return mesh->splits + index * pm_split_size(mesh);
}

static inline const uint8_t *pm_vertex_record(const pm_progressive *mesh, uint32_t vertex) {
    if (vertex < mesh->vertices.initial_count)
        return mesh->vertices.initial + vertex * mesh->vertices.size;
    return pm_split_at(mesh, vertex - mesh->vertices.initial_count) + PM_SPLIT_HEAD_BYTES;
}

static inline const uint8_t *pm_cell_record(const pm_progressive *mesh, uint32_t cell) {
    if (cell < mesh->cells.initial_count)
        return mesh->cells.initial + cell * mesh->cells.size;
    uint32_t added = cell - mesh->cells.initial_count;
    return pm_split_at(mesh, added / 2) + PM_SPLIT_HEAD_BYTES + mesh->vertices.size + added % 2 * mesh->cells.size;
}

/* Copies a record between big-endian and native order, in either direction. */
void pm_swap_record(const pm_records *records, const uint8_t *from, uint8_t *to);

/* What follows an attribute's name in the property for one of its `count` values: "", ".x" to ".w", or ".0" on. */
pm_phrase pm_value_suffix(uint32_t count, uint32_t index);

pm_phrase pm_version_text(const pm_progressive *mesh);

/* The bytes of the initial mesh's records and cells; UINT64_MAX if too many. */
uint64_t pm_initial_size(const pm_progressive *mesh);

void pm_progressive_free(pm_progressive *mesh);

/* Adds an attribute to the mesh's vertices or cells, within the limits of `options`, which may be NULL for none. */
plymap_status pm_add_attribute(pm_progressive *mesh, pm_records *records, pm_span name, uint32_t count,
                               plymap_type type, const plymap_options *options, plymap_error *error);

/* Fails if `size` bytes of a mesh in memory are more than the reader may decode. */
plymap_status pm_check_mesh_size(const pm_reader *reader, uint64_t size, plymap_error *error);

/* Once the counts are known, sets split_count to the splits that the header claims and the options allow. */
plymap_status pm_plan_splits(pm_progressive *mesh, const pm_reader *reader, plymap_error *error);

/* Makes do with the `found` whole splits of the stream, and warns if those are fewer than planned. */
plymap_status pm_settle_splits(pm_progressive *mesh, const pm_reader *reader, uint64_t found, plymap_error *error);

/* These fill a zeroed `mesh`, which the caller frees after a failure too. They do not check vertex numbers. */
typedef plymap_status (*pm_parse_fn)(pm_reader *reader, pm_progressive *mesh, plymap_error *error);
plymap_status pm_3pb_parse(pm_reader *reader, pm_progressive *mesh, plymap_error *error);
plymap_status pm_3pj_parse(pm_reader *reader, pm_progressive *mesh, plymap_error *error);

/* A format's `decode`: parses the stream, applies the splits, and writes the schema and the rows. */
plymap_status pm_3p_decode(pm_parse_fn parse, pm_reader *reader, pm_sink *sink, plymap_error *error);
