/* Makes whole rows with arrays or strings: a member's packed rows, repacked if their types or order differ from the
 * dataset's, then renumbered, and then given their file. */
#include "dataset/rows.h"

#include "convert/pack.h"
#include "dataset/shift.h"
#include "formats/write/fields.h"

typedef struct member_packing {
    const plymap_element *element;
    size_t member;
    const plymap_element *own;
    plymap_element from; /* `own`, with the types as which it is read */
    plymap_element to;   /* `element`, without the file column */
    pm_route route;
    pm_row_shift *shifts; /* for each property of `to` */
    bool renumbers;
    pm_batcher batcher;
    pm_arena arena;
    pm_buffer scratch;
    pm_buffer file_value; /* packed; empty without a file column */
    pm_buffer unnamed;    /* rows that wait for it */
} member_packing;

static plymap_status plan_route(member_packing *self, plymap_error *error) {
    const plymap_element *own = self->own;
    size_t count = pm_own_property_count(self->element);
    plymap_property *properties = pm_arena_allocate(&self->arena, own->property_count * sizeof *properties);
    pm_feed *feeds = pm_arena_allocate(&self->arena, count * sizeof *feeds);
    self->shifts = pm_arena_allocate(&self->arena, count * sizeof *self->shifts);
    if (!properties || !feeds || !self->shifts)
        return pm_fail_memory(error);
    for (size_t p = 0; p < own->property_count; p++)
        properties[p] = own->properties[p];
    self->from = *own;
    self->from.properties = properties;
    self->to = *self->element;
    self->to.property_count = count;
    self->route = (pm_route){.from = &self->from, .to = &self->to, .feeds = feeds};
    for (size_t p = 0; p < count; p++) {
        PM_TRY(pm_member_property(self->element, p, own, &feeds[p].property, error));
        plymap_type *type = &properties[feeds[p].property].type;
        const pm_row_shift *shift = &self->shifts[p];
        self->shifts[p] = pm_row_shift_of(self->element, p, self->member);
        self->renumbers |= shift->target != NULL;
        feeds[p].change.stays_exact = pm_may_round(*type, shift->type);
        *type = pm_row_shift_reads(shift, *type) == shift->type ? *type : shift->type;
    }
    return PLYMAP_OK;
}

static plymap_status pack_file_value(member_packing *self, const pm_dataset *dataset, plymap_error *error) {
    plymap_element column = {.name = self->element->name,
                             .properties = &self->element->properties[self->to.property_count],
                             .property_count = 1};
    const char *name = dataset->members.items[self->member].name;
    pm_strided value = {.first = {.data = &self->member, .count = 1, .type = PLYMAP_NAT64}};
    if (column.properties->kind == PLYMAP_STRING)
        value.first = (plymap_value){
            .data = name, .count = strlen(name), .type = PLYMAP_NAT8, .rank = 1, .shape = {strlen(name)}};
    return pm_pack(&dataset->file->schema, &column, &value, 0, 1, &self->file_value, error);
}

static plymap_status renumber_row(const member_packing *self, pm_fields *fields, uint64_t row, plymap_error *error) {
    for (size_t p = 0; p < self->to.property_count; p++) {
        const pm_row_shift *shift = &self->shifts[p];
        plymap_value value;
        PM_TRY(pm_take_field(fields, &self->to.properties[p], &value, error));
        if (!shift->target)
            continue;
        uint8_t *items = (uint8_t *)value.data;
        size_t size = pm_type_size(shift->type);
        uint64_t done = pm_shift_numbers(shift, items, value.count, size);
        if (done < value.count)
            return pm_row_shift_fail(shift, items + done * size, self->own, row, self->to.properties[p].name, error);
    }
    return PLYMAP_OK;
}

/* Renumbers rows in place. With a file column, it also copies them to `out`. */
static plymap_status finish_rows(const member_packing *self, pm_fields fields, const pm_rows *rows, pm_buffer *out,
                                 plymap_error *error) {
    for (uint64_t row = rows->first_row; row < rows->first_row + rows->row_count; row++) {
        const uint8_t *start = fields.at;
        PM_TRY(renumber_row(self, &fields, row, error));
        if (self->file_value.size > 0) {
            PM_TRY(pm_buffer_append(out, start, (size_t)(fields.at - start), error));
            PM_TRY(pm_buffer_append(out, self->file_value.data, self->file_value.size, error));
        }
    }
    return fields.at == fields.end ? PLYMAP_OK
                                   : pm_fail(error, PLYMAP_ERROR_CHANGED, "the source changed while it was read");
}

static plymap_status append_batch(member_packing *self, const pm_batch *batch, pm_buffer *out, plymap_error *error) {
    const pm_schema *from = &self->own->file->schema;
    const pm_schema *to = &self->element->file->schema;
    pm_piece piece = {.route = &self->route,
                      .rows = {.element = &self->to,
                               .first_row = self->batcher.rows.box.first_row + batch->position,
                               .row_count = batch->row_count,
                               .data = batch->data,
                               .size = batch->size}};
    pm_buffer *packed = self->file_value.size > 0 ? &self->unnamed : out;
    self->unnamed.size = 0;
    size_t start = packed->size;
    PM_TRY(pm_buffer_reserve(packed, 1, error));
    PM_TRY(pm_route_passes(&self->route, from, to) ? pm_buffer_append(packed, batch->data, batch->size, error)
                                                   : pm_repack(&piece, from, to, &self->scratch, packed, error));
    pm_fields fields = {.at = packed->data + start, .end = packed->data + packed->size};
    return self->renumbers || packed != out ? finish_rows(self, fields, &piece.rows, out, error) : PLYMAP_OK;
}

static plymap_status append_rows(member_packing *self, const pm_row_request *request, uint64_t most_bytes,
                                 pm_buffer *out, plymap_error *error) {
    const pm_dataset *dataset = pm_dataset_of(self->element->file);
    const pm_share *share = pm_share_of(self->element, self->member);
    pm_batcher *batcher = &self->batcher;
    PM_TRY(plan_route(self, error));
    PM_TRY(dataset->has_file_column ? pack_file_value(self, dataset, error) : PLYMAP_OK);
    uint64_t fit = pm_divide_up(most_bytes, self->element->least_row_size + self->file_value.size);
    uint64_t count = pm_min(pm_min(request->row_count, fit), share[1].first_row - request->first_row);
    PM_TRY(pm_select_range(self->own, request->first_row - share->first_row, count, &batcher->rows, error));
    pm_batcher_start(batcher, self->own);
    batcher->reach.bytes = most_bytes;
    PM_TRY(pm_batcher_reach(batcher, error));
    /* Batches stay in the processor's cache while they are renumbered. */
    enum { BATCH_BYTES = PM_TUNED(PM_KIB(128), 50) };
    for (size_t start = out->size; pm_batcher_within_reach(batcher) > 0 && out->size - start < most_bytes;) {
        pm_batch batch;
        PM_TRY(pm_batcher_next(batcher, count, pm_min(BATCH_BYTES, most_bytes), &batch, error));
        PM_TRY(append_batch(self, &batch, out, error));
    }
    return PLYMAP_OK;
}

plymap_status pm_dataset_append(void *context, const pm_row_request *request, uint64_t most_bytes, pm_buffer *rows,
                                uint64_t *row_count, plymap_error *error) {
    pm_dataset *dataset = context;
    const plymap_file *file;
    PM_TRY(pm_check_joined(request->element, error));
    member_packing self = {.element = request->element,
                           .member = pm_member_of_row(request->element, request->first_row)};
    PM_TRY(pm_pool_borrow(dataset->pool, self.member, &file, error));
    plymap_status status = pm_member_element(self.element, self.member, file, &self.own, error);
    if (status == PLYMAP_OK)
        status = append_rows(&self, request, most_bytes, rows, error);
    *row_count = self.batcher.position;
    pm_batcher_free(&self.batcher);
    pm_arena_free(&self.arena);
    pm_buffer_free(&self.scratch);
    pm_buffer_free(&self.file_value);
    pm_buffer_free(&self.unnamed);
    return pm_pool_return(dataset->pool, self.member, pm_file_result(file, status, error), error);
}
