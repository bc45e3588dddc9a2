/* Writes a whole file, whose rows go to the workers straight from where they are mapped. */
#include "access/lazy_body.h"
#include "access/pass.h"
#include "base/arithmetic.h"
#include "convert/order.h"

/* Goes through the written body in order. */
typedef struct walk {
    plymap_writer *writer;
    uint64_t next_segment;
    const pm_route *route; /* of the current segment */
    pm_batcher batcher;
    uint64_t done; /* bytes of the source */
    uint64_t total;
} walk;

static const pm_route *route_to(const pm_plan *plan, const plymap_element *element) {
    return &plan->routes[plan->sources[element->index]];
}

static plymap_status next_piece(void *context, pm_piece *piece, bool *taken, plymap_error *error) {
    walk *self = context;
    plymap_writer *writer = self->writer;
    const pm_schema *schema = &writer->plan.schema;
    while (pm_batcher_left(&self->batcher) == 0) {
        *taken = self->next_segment < pm_schema_segment_count(schema);
        if (!*taken)
            return PLYMAP_OK;
        /* Starting again, or reaching further, takes a part from under the other workers, so it waits for them. */
        if (self->batcher.reach.layout && self->batcher.reach.layout != pm_whole_layout(self->route->from)) {
            *taken = false;
            return PLYMAP_OK;
        }
        pm_segment segment = pm_schema_segment(schema, self->next_segment++);
        self->route = route_to(&writer->plan, segment.element);
        uint64_t row_count = pm_body_wants(&writer->body, self->route) ? segment.row_count : 0;
        PM_TRY(pm_select_range(self->route->from, segment.first_row, row_count, &self->batcher.rows, error));
        pm_batcher_start(&self->batcher, self->route->from);
    }
    if (pm_whole_layout(self->route->from) && self->batcher.position == 0)
        PM_TRY(pm_batcher_reach(&self->batcher, error));
    if (!(*taken = pm_batcher_within_reach(&self->batcher) > 0))
        return PLYMAP_OK;
    PM_TRY(pm_progress(&writer->work, "writing", pm_min(self->done, self->total), self->total, error));
    uint64_t first_row = self->batcher.rows.box.first_row + self->batcher.position;
    PM_TRY(
        pm_writer_blame_file(writer, pm_body_cut(&writer->body, self->route, &self->batcher, first_row, piece, error)));
    self->done += piece->rows.size;
    return PLYMAP_OK;
}

/* Whether a route's rows keep their size, whatever becomes of their byte order. */
static bool keeps_size(const pm_route *route) {
    static const pm_schema same_order;
    return pm_route_passes(route, &same_order, &same_order);
}

static plymap_status write_parts(walk *self, bool passes, plymap_error *error) {
    plymap_writer *writer = self->writer;
    do {
        if (pm_batcher_left(&self->batcher) == 0)
            self->batcher.reach.layout = NULL;
        PM_TRY(pm_writer_blame_file(writer, pm_batcher_reach(&self->batcher, error)));
        PM_TRY(
            pm_body_write(&writer->body, pm_body_threads(&writer->body, self->total, passes), next_piece, self, error));
    } while (pm_batcher_left(&self->batcher) > 0 || self->next_segment < pm_schema_segment_count(&writer->plan.schema));
    return PLYMAP_OK;
}

/* A body is decoded in one go where the cache has room for it, and otherwise passes through in parts, as
 * computed rows do. `order` may be NULL. */
static plymap_status write_rows(plymap_writer *writer, pm_order *order, plymap_error *error) {
    const plymap_file *file = writer->file;
    const pm_schema *schema = &writer->plan.schema;
    walk self = {
        .writer = writer, .next_segment = order ? PM_ORDERED_ELEMENTS : 0, .batcher.reach.bytes = PM_ALL_AT_ONCE};
    bool in_parts = pm_passes_in_parts(file);
    if (file->is_lazy && !in_parts && schema->element_count >= file->schema.element_count)
        PM_TRY(pm_writer_blame_file(writer, pm_file_prepare(file, file->schema.element_count, error)));
    if (order)
        PM_TRY(pm_order_prepare(order, writer, error));
    uint64_t varying_size = 0;
    bool passes = true;
    for (size_t i = 0; i < schema->element_count; i++) {
        const pm_route *route = route_to(&writer->plan, schema->elements[i]);
        if (route->from == route->to) /* a new node table */
            continue;
        const pm_layout *layout = NULL;
        PM_TRY(pm_writer_blame_file(writer, in_parts ? PLYMAP_OK : pm_element_layout(route->from, &layout, error)));
        uint64_t size = route->from->varies && layout ? layout->end - layout->begin
                                                      : route->from->row_count * route->from->least_row_size;
        self.total += size;
        if (route->to->varies)
            varying_size = pm_add_saturated(varying_size, layout && keeps_size(route) ? size : UINT64_MAX);
        passes &= pm_route_passes(route, &file->schema, schema) && !route->renumbering;
    }
    PM_TRY(pm_writer_begin_body(writer, &file->schema, varying_size, error));
    if (order)
        PM_TRY(pm_order_write(order, error));
    plymap_status status = write_parts(&self, passes, error);
    pm_batcher_free(&self.batcher);
    return status;
}

static bool can_transcode(const plymap_writer *writer) {
    const char *family = writer->encoder->family;
    const pm_encoder *source = writer->file->format->encoder;
    return family && !writer->file->made && source && source->family && strcmp(family, source->family) == 0 &&
           writer->options.drop_count == 0 && !writer->options.left_handed && !writer->options.compatible;
}

static plymap_status transcode(plymap_writer *writer, plymap_error *error) {
    pm_schema schema = {0};
    pm_warnings warnings = PM_WARNINGS_INIT;
    pm_reader reader = {0};
    const pm_format *format;
    plymap_status status = pm_pass_begin(writer->file, &schema, &warnings, &writer->work, &reader, &format, error);
    if (status == PLYMAP_OK)
        status = writer->encoder->transcode(&writer->target, &reader, &writer->destination.buffered, error);
    status = pm_pass_end(&reader, status, error);
    pm_warnings_free(&warnings);
    pm_schema_free(&schema);
    return status;
}

static plymap_status convert(plymap_writer *writer, const plymap_file *file, pm_order **order, plymap_error *error) {
    PM_TRY(pm_writer_enter(writer, PM_WRITER_NEW, error));
    writer->file = file;
    PM_TRY(pm_destination_set_source(&writer->destination, file, error));
    writer->state = can_transcode(writer) ? PM_WRITER_TRANSCODED : PM_WRITER_CONVERTED;
    pm_request request = {.source = &file->schema, .whole_file = true};
    if (writer->options.spatial_order)
        PM_TRY(pm_writer_blame_file(writer, pm_order_choose(writer, order, &request.ordered, error)));
    if (writer->unordered) /* its points are ordered later, and only had to be there */
        request.ordered = NULL;
    PM_TRY(pm_writer_plan(writer, request, error));
    if (writer->state == PM_WRITER_TRANSCODED)
        return transcode(writer, error);
    PM_TRY(write_rows(writer, request.ordered ? *order : NULL, error));
    if (writer->options.drop_meta)
        return PLYMAP_OK;
    return pm_writer_blame_file(writer, pm_pass_warn_of_unread(file, &writer->work, &writer->warnings, error));
}

plymap_status plymap_writer_convert(plymap_writer *writer, const plymap_file *file, plymap_error *error) {
    if (writer->unordered && !pm_may_move_points(&writer->options))
        return pm_unordered_bypass(writer, file, error);
    pm_order *order = NULL;
    plymap_status status = convert(writer, file, &order, error);
    pm_order_free(order);
    return pm_writer_result(writer, status, error);
}
