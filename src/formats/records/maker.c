/* Makes rows from binary records, a block at a time, so that all columns find the records in the processor's cache. */
#include "formats/records/maker.h"

#include "base/arithmetic.h"

#include <stdio.h>
#include <stdlib.h>

enum { BLOCK_BYTES = PM_TUNED(PM_KIB(16), 200), COPIED_BLOCK_BYTES = PM_TUNED(PM_KIB(256), 200) };

plymap_status pm_declare_record(pm_schema *schema, plymap_element *element, uint64_t size, plymap_error *error) {
    static const plymap_type types[] = {PLYMAP_NAT128, PLYMAP_NAT64, PLYMAP_NAT32, PLYMAP_NAT16, PLYMAP_NAT8};
    for (size_t i = 0; i < PM_LENGTH(types); i++) {
        while (size - element->least_row_size >= pm_type_size(types[i])) {
            char name[32];
            (void)snprintf(name, sizeof name, "byte_%zu", (size_t)element->least_row_size);
            PM_TRY(pm_schema_add_property(schema, element, pm_span_of(name), pm_scalar(types[i]), NULL, error));
        }
    }
    return PLYMAP_OK;
}

typedef struct record_maker {
    pm_record_plan plan;
    const plymap_element *stored;
    pm_row_maker stored_rows;
    const uint8_t *(*find_stored)(const plymap_element *element, uint64_t row);
    size_t record_size;
} record_maker;

/* Some rows of a request, and the room for a copy of their records where they cannot be read in place. */
typedef struct record_block {
    const record_maker *maker;
    const pm_row_request *request;
    size_t begin, count, most;
    const uint8_t *records;
    const uint8_t *in_place; /* the file's first record, or NULL */
    plymap_column *columns;  /* owns the two below */
    uint64_t *numbers;
    uint8_t *copy;
} record_block;

static bool is_consecutive(const record_maker *self, const pm_row_request *request) {
    return !request->listed && !self->plan.steps;
}

/* The caller frees the block's `columns`. */
static plymap_status block_begin(record_block *block, const record_maker *self, const pm_row_request *request,
                                 plymap_error *error) {
    const uint8_t *in_place = is_consecutive(self, request) ? self->find_stored(self->stored, 0) : NULL;
    size_t most = pm_max((in_place ? BLOCK_BYTES : COPIED_BLOCK_BYTES) / self->record_size, 1);
    *block = (record_block){
        .maker = self, .request = request, .in_place = in_place, .most = pm_min(most, request->row_count)};
    if (in_place)
        return PLYMAP_OK;
    size_t column_count = self->stored->property_count;
    size_t size = block->most * self->record_size;
    block->columns = malloc(column_count * sizeof *block->columns + block->most * sizeof *block->numbers + size);
    if (!block->columns)
        return pm_fail_memory(error);
    block->numbers = (uint64_t *)(block->columns + column_count);
    block->copy = (uint8_t *)(block->numbers + block->most);
    for (size_t i = 0, offset = 0; i < column_count; i++) {
        plymap_type type = self->stored->properties[i].type;
        block->columns[i] = (plymap_column){.property = i,
                                            .type = type,
                                            .data = block->copy + offset,
                                            .size = size - offset,
                                            .stride = self->record_size};
        offset += pm_type_size(type);
    }
    return PLYMAP_OK;
}

/* Moves on to the next rows, if there are any. */
static bool block_next(record_block *block) {
    block->begin += block->count;
    block->count = pm_min(block->most, block->request->row_count - block->begin);
    return block->count > 0;
}

static uint64_t record_of(const record_maker *self, const pm_row_request *request, size_t position) {
    uint64_t row = request->listed ? request->listed[position] : request->first_row + position;
    if (!self->plan.steps)
        return row;
    uint64_t record = 0;
    for (size_t d = request->element->rank; d-- > 0; row /= request->element->shape[d])
        record += row % request->element->shape[d] * self->plan.steps[d];
    return record;
}

static plymap_status block_fetch(record_block *block, uint64_t first_record, plymap_error *error) {
    const record_maker *self = block->maker;
    pm_row_request stored = {.element = self->stored,
                             .first_row = first_record + block->request->first_row + block->begin,
                             .row_count = block->count,
                             .columns = block->columns,
                             .column_count = self->stored->property_count};
    if (block->in_place) {
        block->records = block->in_place + stored.first_row * self->record_size;
        return PLYMAP_OK;
    }
    if (!is_consecutive(self, block->request)) {
        for (size_t i = 0; i < block->count; i++)
            block->numbers[i] = first_record + record_of(self, block->request, block->begin + i);
        stored.listed = block->numbers;
    }
    block->records = block->copy;
    return self->stored_rows.read(self->stored_rows.context, &stored, error);
}

static plymap_status compute_columns(record_block *block, plymap_error *error) {
    const record_maker *self = block->maker;
    uint64_t fetched = UINT64_MAX;
    for (size_t i = 0; i < block->request->column_count; i++) {
        const plymap_column *column = &block->request->columns[i];
        const pm_record_field *field = &self->plan.fields[column->property];
        if (field->first_record != fetched)
            PM_TRY(block_fetch(block, fetched = field->first_record, error));
        pm_field_compute(field, block->records, self->record_size, block->count,
                         (uint8_t *)column->data + block->begin * column->stride, column->stride);
    }
    return PLYMAP_OK;
}

static plymap_status read_columns(void *context, const pm_row_request *request, plymap_error *error) {
    record_block block;
    plymap_status status = block_begin(&block, context, request, error);
    while (status == PLYMAP_OK && block_next(&block))
        status = compute_columns(&block, error);
    free(block.columns);
    return status;
}

static plymap_status append_row(const record_block *block, size_t index, pm_buffer *rows, plymap_error *error) {
    const record_maker *self = block->maker;
    const plymap_element *element = block->request->element;
    for (size_t p = 0; p < element->property_count; p++) {
        PM_ASSERT(self->plan.fields[p].first_record == 0);
        plymap_status status =
            pm_field_append(&self->plan.fields[p], block->records + index * self->record_size, rows, error);
        if (status == PLYMAP_ERROR_FORMAT)
            pm_error_prefix(error, "element \"%s\", row %s, property \"%.200s\"", element->name,
                            PM_COUNT(block->request->first_row + block->begin + index), element->properties[p].name);
        PM_TRY(status);
    }
    return PLYMAP_OK;
}

static plymap_status append_rows(void *context, const pm_row_request *request, uint64_t most_bytes, pm_buffer *rows,
                                 uint64_t *row_count, plymap_error *error) {
    size_t start = rows->size;
    record_block block;
    plymap_status status = block_begin(&block, context, request, error);
    for (*row_count = 0; status == PLYMAP_OK && rows->size - start <= most_bytes && block_next(&block);) {
        status = block_fetch(&block, 0, error);
        for (size_t i = 0; status == PLYMAP_OK && i < block.count; i++)
            status = append_row(&block, i, rows, error);
        *row_count += block.count;
    }
    free(block.columns);
    return status;
}

/* Rows that are not in C order lie all over the records, and are fetched as they are read. */
static plymap_status prefetch_records(void *context, const pm_row_request *request, plymap_error *error) {
    const record_maker *self = context;
    const pm_record_field *fields = self->plan.fields;
    size_t count = request->column_count > 0 ? request->column_count : request->element->property_count;
    uint64_t fetched = UINT64_MAX;
    for (size_t i = 0; i < count && !self->plan.steps; i++) {
        uint64_t first_record = fields[request->column_count > 0 ? request->columns[i].property : i].first_record;
        if (first_record == fetched || (first_record > 0 && request->listed))
            continue;
        pm_row_request stored = *request;
        stored.element = self->stored;
        stored.first_row += fetched = first_record;
        PM_TRY(self->stored_rows.prefetch(self->stored_rows.context, &stored, error));
    }
    return PLYMAP_OK;
}

static bool fits_records(const record_maker *self, const plymap_element *element) {
    pm_row_request last = {.element = element, .first_row = element->row_count - 1};
    bool fits = !self->stored->varies && self->record_size > 0;
    for (const pm_record_field *field = self->plan.fields; field < self->plan.fields + element->property_count; field++)
        fits &= field->offset + pm_field_size(field) <= self->record_size &&
                (element->row_count == 0 || field->first_record + record_of(self, &last, 0) < self->stored->row_count);
    return fits;
}

plymap_status pm_derive_from_records(pm_derivation *derivation, pm_record_plan plan, plymap_error *error) {
    record_maker *self = pm_arena_allocate(&derivation->schema->arena, sizeof *self);
    if (!self)
        return pm_fail_memory(error);
    const plymap_element *stored = derivation->stored->elements[0];
    *self = (record_maker){.plan = plan,
                           .stored = stored,
                           .stored_rows = derivation->stored_rows,
                           .find_stored = derivation->find_stored,
                           .record_size = stored->least_row_size};
    if (!fits_records(self, derivation->schema->elements[0]))
        return pm_fail_damaged_records(error);
    derivation->maker =
        (pm_row_maker){.read = read_columns, .append = append_rows, .prefetch = prefetch_records, .context = self};
    const plymap_element *element = derivation->schema->elements[0];
    if (!plan.steps && plan.fields[element->property_count - 1].first_record == 0)
        derivation->maker.record_fields = plan.fields;
    return PLYMAP_OK;
}
