/* Computes the properties of an ordinary splat file from packed ones.
 *
 * A row of `vertex` is four words of 32 bits. Each holds fractions from 0 to 1, the first in the highest bits. A row of
 * `chunk` gives, for 256 splats, the ranges that those fractions span.
 *
 *   packed_position  11, 10 and 11 bits   x, y and z
 *   packed_scale     11, 10 and 11 bits   the logarithms of the scales
 *   packed_color     8 bits each          red, green and blue, which older files give no range; then the opacity
 *   packed_rotation  2 bits, 10 each      which part of the quaternion is the largest; then the other three
 *
 * The element `sh`, if there is one, has a byte for each further coefficient of the spherical harmonics. */
#include "formats/splats/unpack.h"

#include "base/arithmetic.h"
#include "model/conventions.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { CHUNK_ROWS = 256, BLOCK_ROWS = PM_TUNED(1024, 100) };
enum { POSITION, SCALE, COLOR, ROTATION, WORD_COUNT, HARMONIC = WORD_COUNT };
enum { OPACITY = 3, RANGE_COUNT = 3 * ROTATION }; /* a part of the colour; the ranges of the words before that one */

/* Where an unpacked property comes from: a part of a word, or a property of `sh`. */
typedef struct splat_source {
    size_t word;
    size_t part;
} splat_source;

typedef struct splat_maker {
    pm_row_maker stored_rows;
    const plymap_element *vertices, *chunks, *harmonics; /* the last may be NULL */
    size_t words[WORD_COUNT];                            /* properties of `vertices` */
    size_t ranges[RANGE_COUNT][2];                       /* of `chunks`; SIZE_MAX for a colour without a range */
    splat_source *sources;
} splat_maker;

/* ---- Values ---- */

static double fraction(uint32_t word, unsigned shift, unsigned bits) {
    uint32_t most = (1U << bits) - 1;
    return (double)(word >> shift & most) / most;
}

static double between(double low, double high, double share) {
    return low * (1 - share) + high * share;
}

/* No part but the largest of a unit quaternion lies beyond the root of a half. */
static double rotation_part(uint32_t word, size_t part) {
    size_t largest = word >> 30;
    double others[3];
    for (unsigned i = 0; i < 3; i++)
        others[i] = (fraction(word, 20 - 10 * i, 10) - 0.5) * M_SQRT2;
    if (part != largest)
        return others[part - (part > largest)];
    return sqrt(fmax(0, 1 - (others[0] * others[0] + others[1] * others[1] + others[2] * others[2])));
}

/* An ordinary file has a colour as the coefficient of the harmonic of degree 0, and an opacity as its logit. */
static double color_part(uint32_t word, size_t part, double low, double high) {
    double share = fraction(word, 24 - 8 * (unsigned)part, 8);
    return part == OPACITY ? -log(1 / share - 1) : (between(low, high, share) - 0.5) * (2 * sqrt(M_PI));
}

/* A byte stands for the middle of one of 256 steps from -4 to 4, except that the two ends are exact. */
static double harmonic(uint8_t byte) {
    double share = byte == 0 ? 0 : byte == UINT8_MAX ? 1 : (byte + 0.5) / 256;
    return (share - 0.5) * 8;
}

/* ---- Blocks of rows ---- */

typedef struct splat_block {
    const splat_maker *maker;
    pm_row_request rows; /* of the request, without columns */
    size_t chunk_count;
    uint64_t chunks[BLOCK_ROWS];   /* that the rows lie in */
    uint16_t chunk_of[BLOCK_ROWS]; /* for each row, a position among those */
    uint32_t words[WORD_COUNT][BLOCK_ROWS];
    float ranges[RANGE_COUNT][2][BLOCK_ROWS];
} splat_block;

static size_t range_of(splat_source source) {
    return source.word < ROTATION && source.part < OPACITY ? 3 * source.word + source.part : SIZE_MAX;
}

static plymap_status read_stored(const splat_maker *self, pm_row_request rows, const plymap_element *element,
                                 const plymap_column *columns, size_t count, plymap_error *error) {
    rows.element = element;
    rows.columns = columns;
    rows.column_count = count;
    return count > 0 ? self->stored_rows.read(self->stored_rows.context, &rows, error) : PLYMAP_OK;
}

static plymap_column column_of_block(size_t property, void *data) {
    return (plymap_column){.property = property, .data = data, .size = BLOCK_ROWS * sizeof(uint32_t)};
}

static void find_chunks(splat_block *block) {
    block->chunk_count = 0;
    for (size_t i = 0; i < block->rows.row_count; i++) {
        uint64_t chunk = (block->rows.listed ? block->rows.listed[i] : block->rows.first_row + i) / CHUNK_ROWS;
        if (i == 0 || chunk != block->chunks[block->chunk_count - 1])
            block->chunks[block->chunk_count++] = chunk;
        block->chunk_of[i] = (uint16_t)(block->chunk_count - 1);
    }
}

/* Reads only the words and the ranges that the request's columns need. */
static plymap_status load_block(splat_block *block, const pm_row_request *request, plymap_error *error) {
    const splat_maker *self = block->maker;
    bool needs_word[WORD_COUNT + 1] = {0}, needs_range[RANGE_COUNT] = {0};
    for (size_t i = 0; i < request->column_count; i++) {
        splat_source source = self->sources[request->columns[i].property];
        needs_word[source.word] = true;
        if (range_of(source) != SIZE_MAX)
            needs_range[range_of(source)] = self->ranges[range_of(source)][0] != SIZE_MAX;
    }
    plymap_column columns[2 * RANGE_COUNT];
    size_t count = 0;
    for (size_t i = 0; i < WORD_COUNT; i++)
        if (needs_word[i])
            columns[count++] = column_of_block(self->words[i], block->words[i]);
    PM_TRY(read_stored(self, block->rows, self->vertices, columns, count, error));
    count = 0;
    for (size_t i = 0; i < RANGE_COUNT; i++)
        for (size_t end = 0; needs_range[i] && end < 2; end++)
            columns[count++] = column_of_block(self->ranges[i][end], block->ranges[i][end]);
    find_chunks(block);
    pm_row_request chunks = {.listed = block->chunks, .row_count = block->chunk_count};
    return read_stored(self, chunks, self->chunks, columns, count, error);
}

static void compute_column(const splat_block *block, splat_source source, uint8_t *to, size_t stride) {
    static const unsigned shifts[] = {21, 11, 0}, widths[] = {11, 10, 11};
    size_t range = range_of(source);
    bool has_range = range != SIZE_MAX && block->maker->ranges[range][0] != SIZE_MAX;
    for (size_t i = 0; i < block->rows.row_count; i++) {
        uint32_t word = block->words[source.word][i];
        double low = has_range ? block->ranges[range][0][block->chunk_of[i]] : 0;
        double high = has_range ? block->ranges[range][1][block->chunk_of[i]] : 1;
        double value = source.word == ROTATION ? rotation_part(word, source.part)
                       : source.word == COLOR
                           ? color_part(word, source.part, low, high)
                           : between(low, high, fraction(word, shifts[source.part], widths[source.part]));
        memcpy(to + i * stride, &(float){(float)value}, sizeof(float));
    }
}

/* Each byte is read to where its value will lie, and is replaced there. */
static plymap_status compute_harmonics(const splat_block *block, const pm_row_request *request, size_t begin,
                                       plymap_column *bytes, plymap_error *error) {
    const splat_maker *self = block->maker;
    size_t count = 0;
    for (const plymap_column *column = request->columns; column < request->columns + request->column_count; column++)
        if (self->sources[column->property].word == HARMONIC)
            bytes[count++] = (plymap_column){.property = self->sources[column->property].part,
                                             .data = (uint8_t *)column->data + begin * column->stride,
                                             .size = (block->rows.row_count - 1) * column->stride + 1,
                                             .stride = column->stride};
    PM_TRY(read_stored(self, block->rows, self->harmonics, bytes, count, error));
    for (size_t k = 0; k < count; k++) {
        uint8_t *at = bytes[k].data;
        for (size_t i = 0; i < block->rows.row_count; i++)
            memcpy(at + i * bytes[k].stride, &(float){(float)harmonic(at[i * bytes[k].stride])}, sizeof(float));
    }
    return PLYMAP_OK;
}

static plymap_status compute_blocks(splat_block *block, const pm_row_request *request, plymap_column *room,
                                    plymap_error *error) {
    for (size_t begin = 0; begin < request->row_count; begin += BLOCK_ROWS) {
        block->rows = (pm_row_request){.listed = request->listed ? request->listed + begin : NULL,
                                       .first_row = request->first_row + begin,
                                       .row_count = pm_min(BLOCK_ROWS, request->row_count - begin)};
        PM_TRY(load_block(block, request, error));
        for (size_t i = 0; i < request->column_count; i++) {
            const plymap_column *column = &request->columns[i];
            splat_source source = block->maker->sources[column->property];
            if (source.word != HARMONIC)
                compute_column(block, source, (uint8_t *)column->data + begin * column->stride, column->stride);
        }
        PM_TRY(compute_harmonics(block, request, begin, room, error));
    }
    return PLYMAP_OK;
}

static plymap_status read_splats(void *context, const pm_row_request *request, plymap_error *error) {
    splat_block *block = malloc(sizeof *block + request->column_count * sizeof(plymap_column));
    if (!block)
        return pm_fail_memory(error);
    block->maker = context;
    plymap_status status = compute_blocks(block, request, (plymap_column *)(block + 1), error);
    free(block);
    return status;
}

/* The chunks of listed rows are few, and are fetched as they are read. */
static plymap_status prefetch_splats(void *context, const pm_row_request *request, plymap_error *error) {
    const splat_maker *self = context;
    bool needs_harmonics = request->column_count == 0;
    for (size_t i = 0; i < request->column_count; i++)
        needs_harmonics |= self->sources[request->columns[i].property].word == HARMONIC;
    pm_row_request rows = *request;
    rows.element = self->vertices;
    PM_TRY(self->stored_rows.prefetch(self->stored_rows.context, &rows, error));
    rows.element = self->harmonics;
    if (needs_harmonics && self->harmonics)
        PM_TRY(self->stored_rows.prefetch(self->stored_rows.context, &rows, error));
    if (request->listed)
        return PLYMAP_OK;
    rows.element = self->chunks;
    rows.first_row = request->first_row / CHUNK_ROWS;
    rows.row_count = pm_divide_up(request->first_row + request->row_count, CHUNK_ROWS) - rows.first_row;
    return self->stored_rows.prefetch(self->stored_rows.context, &rows, error);
}

/* ---- The stored schema ---- */

static plymap_status find_stored(const plymap_element *element, const char *name, plymap_type type, size_t *property,
                                 plymap_error *error) {
    *property = pm_element_property(element, name);
    if (*property != SIZE_MAX && element->properties[*property].kind == PLYMAP_SCALAR &&
        element->properties[*property].type == type)
        return PLYMAP_OK;
    return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED,
                   "these splats are packed in an unknown way: element \"%s\" has no %s property \"%s\"", element->name,
                   plymap_type_name(type), name);
}

static plymap_status find_properties(splat_maker *self, size_t *used_count, plymap_error *error) {
    static const char *const words[] = {"packed_position", "packed_scale", "packed_color", "packed_rotation"};
    static const char *const ranges[] = {"x", "y", "z", "scale_x", "scale_y", "scale_z", "r", "g", "b"};
    for (size_t i = 0; i < WORD_COUNT; i++)
        PM_TRY(find_stored(self->vertices, words[i], PLYMAP_NAT32, &self->words[i], error));
    size_t range_count = pm_element_property(self->chunks, "min_r") != SIZE_MAX ? RANGE_COUNT : 3 * COLOR;
    memset(self->ranges, 0xFF, sizeof self->ranges);
    for (size_t i = 0; i < 2 * range_count; i++) {
        char name[32];
        (void)snprintf(name, sizeof name, "%s_%s", i % 2 ? "max" : "min", ranges[i / 2]);
        PM_TRY(find_stored(self->chunks, name, PLYMAP_REAL32, &self->ranges[i / 2][i % 2], error));
    }
    *used_count = WORD_COUNT + 2 * range_count + (self->harmonics ? self->harmonics->property_count : 0);
    return PLYMAP_OK;
}

/* A cut takes the harmonics first. Where it has left none, the splats are given without them. */
static plymap_status count_splats(splat_maker *self, const pm_derivation *derivation, uint64_t *count,
                                  plymap_error *error) {
    uint64_t chunk_count = self->chunks->row_count;
    uint64_t harmonic_count = self->harmonics ? self->harmonics->row_count : self->vertices->row_count;
    bool is_partial = derivation->options->partial;
    *count = self->vertices->row_count;
    bool has_spare_chunks = chunk_count > pm_divide_up(*count, CHUNK_ROWS);
    if (chunk_count < pm_divide_up(*count, CHUNK_ROWS) || (has_spare_chunks && !is_partial))
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "%s packed splats need %s chunks of %d, but there are %s",
                       PM_COUNT(*count), PM_COUNT(pm_divide_up(*count, CHUNK_ROWS)), CHUNK_ROWS, PM_COUNT(chunk_count));
    if (harmonic_count == *count)
        return PLYMAP_OK;
    if (harmonic_count > *count || !is_partial)
        return pm_fail(error, PLYMAP_ERROR_FORMAT, "there are %s packed splats, but element \"sh\" has %s rows",
                       PM_COUNT(*count), PM_COUNT(harmonic_count));
    if (harmonic_count == 0) {
        self->harmonics = NULL;
        return pm_warn(derivation->warnings, error, "the splats are unpacked without f_rest, of which no row is left");
    }
    *count = harmonic_count;
    return pm_warn(derivation->warnings, error, "only the %s splats that still have f_rest are unpacked",
                   PM_COUNT(*count));
}

/* ---- The unpacked schema ---- */

static plymap_status add_unpacked(splat_maker *self, pm_schema *schema, const char *name, splat_source source,
                                  plymap_error *error) {
    plymap_element *element = schema->elements[0];
    self->sources = pm_arena_extend(&schema->arena, self->sources, element->property_count, sizeof source);
    if (!self->sources)
        return pm_fail_memory(error);
    self->sources[element->property_count] = source;
    return pm_schema_add_property(schema, element, pm_span_of(name), pm_scalar(PLYMAP_REAL32), NULL, error);
}

static plymap_status add_numbered(splat_maker *self, pm_schema *schema, const char *stem, size_t word, size_t count,
                                  plymap_error *error) {
    for (size_t i = 0; i < count; i++) {
        char name[48];
        splat_source source = {word, i};
        (void)snprintf(name, sizeof name, "%s_%zu", stem, i);
        if (word == HARMONIC)
            PM_TRY(find_stored(self->harmonics, name, PLYMAP_NAT8, &source.part, error));
        PM_TRY(add_unpacked(self, schema, name, source, error));
    }
    return PLYMAP_OK;
}

static plymap_status describe(splat_maker *self, pm_schema *schema, uint64_t count, plymap_error *error) {
    PM_TRY(pm_schema_add_element(schema, pm_span_of("vertex"), 1, &count, &(plymap_element *){0}, error));
    for (size_t i = 0; i < 3; i++)
        PM_TRY(add_unpacked(self, schema, (char[]){"xyz"[i], '\0'}, (splat_source){POSITION, i}, error));
    PM_TRY(add_numbered(self, schema, "f_dc", COLOR, 3, error));
    PM_TRY(
        add_numbered(self, schema, "f_rest", HARMONIC, self->harmonics ? self->harmonics->property_count : 0, error));
    PM_TRY(add_unpacked(self, schema, "opacity", (splat_source){COLOR, OPACITY}, error));
    PM_TRY(add_numbered(self, schema, "scale", SCALE, 3, error));
    return add_numbered(self, schema, "rot", ROTATION, 4, error);
}

bool pm_splats_are_to_be_unpacked(const pm_schema *stored, const plymap_options *options) {
    return options->unpack && pm_packed_splats(stored);
}

plymap_status pm_splats_unpack(pm_derivation *derivation, plymap_error *error) {
    const pm_schema *stored = derivation->stored;
    splat_maker *self = pm_arena_allocate(&derivation->schema->arena, sizeof *self);
    if (!self)
        return pm_fail_memory(error);
    *self = (splat_maker){.stored_rows = derivation->stored_rows,
                          .vertices = pm_packed_splats(stored),
                          .chunks = pm_schema_element(stored, "chunk"),
                          .harmonics = pm_schema_element(stored, "sh")};
    size_t used_count;
    uint64_t count;
    PM_TRY(find_properties(self, &used_count, error));
    if (used_count < stored->property_count)
        PM_TRY(
            pm_warn(derivation->warnings, error,
                    "the properties that are not those of packed splats are left out of the unpacked ones (%s in all)",
                    PM_COUNT(stored->property_count - used_count)));
    PM_TRY(count_splats(self, derivation, &count, error));
    derivation->maker = (pm_row_maker){.read = read_splats, .prefetch = prefetch_splats, .context = self};
    return describe(self, derivation->schema, count, error);
}
