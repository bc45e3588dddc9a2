/* Reads a NumPy file as one element, whose name and dimensions follow from the array's shape.
 *
 * Scalars of one byte order, without padding and in C order, are packed rows as they stand. Any other array is stored
 * as records, with its header as the only metadata, and `derive` reads that header again. */
#include "base/arithmetic.h"
#include "formats/format.h"
#include "formats/npy/header.h"
#include "formats/pixels/pixels.h"
#include "formats/records/maker.h"

#include <stdio.h>

static pm_match detect(pm_span head) {
    size_t length = strlen(PM_NPY_MAGIC);
    return head.size >= length && memcmp(head.data, PM_NPY_MAGIC, length) == 0 ? PM_MATCH_CERTAIN : PM_MATCH_NO;
}

/* ---- What a shape stands for ---- */

typedef enum array_kind { POINTS, IMAGE, VOLUME, PLAIN } array_kind;

static const struct {
    const char *name;
    const char *element;
    size_t rank; /* of the element, where that is fixed */
    const char *needs;
} kinds[] = {
    [POINTS] = {"points", "vertex", 0,
                "fields, or numbers with their coordinates along the last of several dimensions"},
    [IMAGE] = {"image", "pixel", 2, "the shape (H, W), or numbers in the shape (H, W, C)"},
    [VOLUME] = {"volume", "voxel", 3, "the shape (D, H, W), or numbers in the shape (D, H, W, C)"},
    [PLAIN] = {"plain", "array", 0, ""},
};

typedef struct array_reading {
    pm_npy_array array;
    array_kind kind;
    size_t rank;            /* of the element; 0 for a single item */
    uint64_t channel_count; /* the length of a last dimension that becomes properties, or 1 */
} array_reading;

static bool is_numbers(const pm_npy_array *array) {
    return !array->is_structured && array->field_count == 1 && array->fields[0].rank == 0;
}

static array_kind usual_kind(const pm_npy_array *array) {
    static const array_kind by_rank[] = {PLAIN, POINTS, IMAGE, VOLUME};
    if (array->is_structured)
        return array->rank < PM_LENGTH(by_rank) ? by_rank[array->rank] : PLAIN;
    if (!is_numbers(array) || array->rank < 2)
        return PLAIN;
    plymap_type type = array->fields[0].type;
    uint64_t last = array->shape[array->rank - 1];
    if (array->rank == 2)
        return last == 3 && pm_type_is_real(type) ? POINTS : IMAGE;
    bool has_colors = last == 3 || (last == 4 && (type == PLYMAP_NAT8 || type == PLYMAP_NAT16));
    size_t rank = array->rank - has_colors;
    return rank < PM_LENGTH(by_rank) ? by_rank[rank] : PLAIN;
}

static plymap_status choose_kind(array_reading *self, const char *wanted, plymap_error *error) {
    const pm_npy_array *array = &self->array;
    self->kind = usual_kind(array);
    for (size_t i = 0; wanted && i < PM_LENGTH(kinds); i++)
        self->kind = pm_span_is(pm_span_of(wanted), kinds[i].name) ? (array_kind)i : self->kind;
    size_t rank = kinds[self->kind].rank;
    bool has_channels = is_numbers(array) && array->rank > 1 && array->shape[array->rank - 1] > 0 &&
                        (self->kind == POINTS || (rank > 0 && array->rank == rank + 1));
    self->rank = array->rank - has_channels;
    self->channel_count = has_channels ? array->shape[self->rank] : 1;
    bool fits = self->kind == POINTS ? has_channels || array->is_structured : rank == 0 || self->rank == rank;
    if (fits)
        return PLYMAP_OK;
    return pm_fail_argument(error, "--array-kind %s needs %s, but this array has %zu dimension%s",
                            kinds[self->kind].name, kinds[self->kind].needs, array->rank, array->rank == 1 ? "" : "s");
}

static plymap_status interpret(pm_span header, const plymap_options *options, pm_arena *arena, array_reading *self,
                               plymap_error *error) {
    PM_TRY(pm_npy_parse(header, arena, &self->array, error));
    PM_TRY(choose_kind(self, options->array_kind, error));
    if (self->channel_count > options->max_properties)
        return pm_fail(error, PLYMAP_ERROR_LIMIT,
                       "the last dimension makes %s properties; --max-properties raises the limit",
                       PM_COUNT(self->channel_count));
    if (self->array.item_size > options->max_line_bytes)
        return pm_fail(error, PLYMAP_ERROR_LIMIT,
                       "an item of the array has %s bytes; --max-line-bytes raises the limit",
                       PM_COUNT(self->array.item_size));
    return PLYMAP_OK;
}

/* ---- The element that users see ---- */

static plymap_status add_element(const array_reading *self, pm_schema *schema, plymap_element **element,
                                 plymap_error *error) {
    const uint64_t *shape = self->rank > 0 ? self->array.shape : &(const uint64_t){1};
    return pm_schema_add_element(schema, pm_span_of(kinds[self->kind].element), pm_max(self->rank, 1), shape, element,
                                 error);
}

static plymap_status describe_pixels(const array_reading *self, pm_schema *schema, plymap_error *error) {
    const uint64_t *shape = self->array.shape;
    uint64_t count = self->channel_count;
    pm_pixel_shape pixels = {.depth = self->kind == VOLUME ? pm_max(shape[0], 1) : 0,
                             .height = shape[self->rank - 2],
                             .width = shape[self->rank - 1],
                             .type = self->array.fields[0].type,
                             .channel_count = count,
                             .color_count = count > 4   ? 0
                                            : count > 2 ? 3
                                                        : 1,
                             .alpha = count == 2 || count == 4 ? "alpha" : NULL};
    PM_TRY(pm_pixels_describe(schema, &pixels, error));
    if (shape[0] == 0)
        pm_element_set_rows(schema->elements[0], 0);
    return PLYMAP_OK;
}

/* Columns are named as in a table without a header. */
static plymap_status add_columns(const array_reading *self, pm_schema *schema, plymap_element *element,
                                 plymap_error *error) {
    plymap_property encoding = pm_scalar(self->array.fields[0].type);
    for (size_t i = 0; i < self->channel_count; i++) {
        char name[32] = {"xyz"[pm_min(i, 3)]};
        if (i >= 3)
            (void)snprintf(name, sizeof name, "var%zu", i - 3);
        PM_TRY(pm_schema_add_property(schema, element, pm_span_of(name), encoding, NULL, error));
    }
    return PLYMAP_OK;
}

static plymap_status describe(const array_reading *self, pm_schema *schema, plymap_error *error) {
    const pm_npy_array *array = &self->array;
    if (is_numbers(array) && kinds[self->kind].rank > 0)
        return describe_pixels(self, schema, error);
    plymap_element *element;
    PM_TRY(add_element(self, schema, &element, error));
    if (is_numbers(array) && self->kind == POINTS)
        return add_columns(self, schema, element, error);
    for (const pm_record_field *field = array->fields; field < array->fields + array->field_count; field++)
        PM_TRY(pm_schema_add_property(schema, element, pm_span_of(field->name), pm_field_encoding(field), NULL, error));
    return PLYMAP_OK;
}

/* ---- What is stored ---- */

static uint64_t product(const uint64_t *lengths, size_t count) {
    uint64_t all = 1;
    for (size_t i = 0; i < count; i++)
        all = pm_multiply_saturated(all, lengths[i]);
    return all;
}

/* The two orders agree where at most one of the first `rank` dimensions is longer than 1, or there is no item. */
static bool is_transposed(const pm_npy_array *array, size_t rank) {
    size_t long_count = 0;
    for (size_t i = 0; i < rank; i++)
        long_count += array->shape[i] > 1;
    return array->is_fortran && long_count > 1 && product(array->shape, array->rank) > 0;
}

static bool has_byte_order(const pm_npy_array *array, bool big) {
    for (size_t i = 0; i < array->field_count; i++)
        if (pm_type_size(array->fields[i].type) > 1 && array->fields[i].is_big == big)
            return true;
    return false;
}

static bool is_packed(const pm_npy_array *array) {
    uint64_t size = 0;
    for (size_t i = 0; i < array->field_count; i++) {
        if (array->fields[i].rank > 0)
            return false;
        size += pm_type_size(array->fields[i].type);
    }
    return size == array->item_size && !is_transposed(array, array->rank) &&
           !(has_byte_order(array, true) && has_byte_order(array, false));
}

/* A record is a row, or in Fortran order an item. */
static plymap_status declare_records(const array_reading *self, pm_span header, pm_schema *schema,
                                     plymap_error *error) {
    const pm_npy_array *array = &self->array;
    plymap_element *records;
    uint64_t size = header.size;
    uint64_t item_count = product(array->shape, array->rank);
    PM_TRY(pm_schema_add_meta(schema, pm_span_of("header"), pm_list(PLYMAP_NAT32, PLYMAP_NAT8), &size, header.data,
                              error));
    PM_TRY(is_transposed(array, array->rank)
               ? pm_schema_add_element(schema, pm_span_of("items"), 1, &item_count, &records, error)
               : add_element(self, schema, &records, error));
    return pm_declare_record(schema, records, array->item_size, error);
}

static plymap_status read_header(pm_reader *reader, plymap_error *error) {
    enum { PREAMBLE_BYTES = 12 };
    pm_schema *schema = reader->schema;
    pm_span header;
    uint64_t size;
    PM_TRY(pm_stream_peek(&reader->stream, PREAMBLE_BYTES, &header, error));
    PM_TRY(pm_npy_measure(header, &schema->version, &size, error));
    if (size > reader->options->max_header_bytes)
        return pm_fail(error, PLYMAP_ERROR_LIMIT, "the header claims %s bytes; --max-header-bytes raises the limit",
                       PM_COUNT(size));
    PM_TRY(pm_stream_peek(&reader->stream, size, &header, error));
    header.size = pm_min(header.size, size);
    array_reading self;
    PM_TRY(interpret(header, reader->options, &schema->arena, &self, error));
    bool is_big = has_byte_order(&self.array, true) && !has_byte_order(&self.array, false);
    schema->encoding = is_big ? "binary_big_endian" : "binary_little_endian";
    schema->big_integers = schema->big_reals = is_big && is_packed(&self.array);
    for (size_t i = 0; i < self.array.note_count; i++)
        PM_TRY(pm_schema_add_comment(schema, pm_span_of(self.array.notes[i]), error));
    PM_TRY(is_packed(&self.array) ? describe(&self, schema, error) : declare_records(&self, header, schema, error));
    pm_stream_skip(&reader->stream, size);
    reader->packed = true;
    return PLYMAP_OK;
}

/* ---- Deriving ---- */

static bool is_derived(const pm_schema *stored, const plymap_options *options) {
    (void)options;
    return stored->meta_count > 0 && stored->element_count > 0;
}

/* In Fortran order each channel is a run of items. A cut file lacks the end of the last line along the first dimension,
 * or everything that a row needs. */
static plymap_status plan_transposed(const array_reading *self, pm_derivation *derivation, pm_record_plan *plan,
                                     plymap_error *error) {
    const pm_npy_array *array = &self->array;
    pm_schema *schema = derivation->schema;
    uint64_t row_count = product(array->shape, self->rank);
    uint64_t missing = product(array->shape, array->rank) - derivation->stored->elements[0]->row_count;
    pm_schema_cut(schema, 0, (array->shape[0] - pm_min(missing, array->shape[0])) * (row_count / array->shape[0]));
    uint64_t *steps = pm_arena_allocate(&schema->arena, self->rank * sizeof *steps);
    pm_record_field *channels = pm_arena_allocate(&schema->arena, self->channel_count * sizeof *channels);
    if (!steps || !channels)
        return pm_fail_memory(error);
    for (size_t d = 0; d < self->rank; d++)
        steps[d] = product(array->shape, d);
    for (size_t i = 0; i < self->channel_count; i++) {
        channels[i] = array->fields[0];
        channels[i].first_record = i * row_count;
    }
    plan->steps = is_transposed(array, self->rank) ? steps : NULL;
    plan->fields = self->channel_count > 1 ? channels : array->fields;
    return PLYMAP_OK;
}

static plymap_status derive(pm_derivation *derivation, plymap_error *error) {
    const plymap_value *header = &derivation->stored->meta[0].item.value;
    const plymap_element *records = derivation->stored->elements[0];
    pm_schema *schema = derivation->schema;
    array_reading self;
    schema->meta_count = 0;
    PM_TRY(interpret((pm_span){header->data, header->count}, derivation->options, &schema->arena, &self, error));
    PM_TRY(describe(&self, schema, error));
    pm_record_plan plan = {.fields = self.array.fields};
    if (is_transposed(&self.array, self.array.rank))
        PM_TRY(plan_transposed(&self, derivation, &plan, error));
    else
        pm_schema_cut(schema, 0, records->row_count);
    return pm_derive_from_records(derivation, plan, error);
}

const pm_decoder pm_npy_decoder = {
    .is_binary = true, .detect = detect, .read_header = read_header, .is_derived = is_derived, .derive = derive};
