/* Writes a whole file, whose rows go to the workers straight from where they are mapped. */
#include "access/pass.h"
#include "base/arithmetic.h"
#include "convert/writer.h"

/* Binary output is bound by the kernel's copy, for which large writes cost less, and more workers do nothing. */
enum { BINARY_PIECE_SIZE = PM_TUNED(PM_MIB(1), 300), MOST_BINARY_WORKERS = 8 };

plymap_status pm_next_rows(const pm_layout *layout, uint64_t row, uint64_t most_rows, size_t most_bytes, pm_rows *rows,
                           plymap_error *error) {
    const plymap_element *element = layout->element;
    *rows = (pm_rows){.element = element, .first_row = row};
    if (layout->run_count > 0) {
        uint64_t in_run = pm_layout_run(layout, row, &rows->data);
        rows->row_count = pm_min(pm_min(in_run, most_rows), pm_max(most_bytes / pm_max(layout->stride, 1), 1));
        rows->size = rows->row_count * layout->stride;
        return PLYMAP_OK;
    }
    PM_TRY(pm_layout_row(layout, row, &rows->data, error));
    /* The average row makes a guess, which is halved until it fits. */
    uint64_t average = pm_divide_up(layout->end - layout->begin, element->row_count);
    for (rows->row_count = pm_min(most_rows, pm_max(most_bytes / pm_max(average, 1), 1));; rows->row_count /= 2) {
        const uint8_t *end = layout->body.data + layout->end;
        if (row + rows->row_count < element->row_count)
            PM_TRY(pm_layout_row(layout, row + rows->row_count, &end, error));
        if (end < rows->data)
            return pm_fail(error, PLYMAP_ERROR_CHANGED, "the source changed while it was read");
        rows->size = (size_t)(end - rows->data);
        if (rows->size <= 2 * most_bytes || rows->row_count == 1)
            return PLYMAP_OK;
    }
}

/* Goes through the written body in order. */
typedef struct walk {
    plymap_writer *writer;
    const pm_layout **layouts; /* of each written element that has properties */
    size_t piece_size;
    uint64_t next_segment;
    pm_segment rest; /* of the current segment */
    uint64_t done;   /* bytes of the source */
    uint64_t total;
} walk;

static const pm_route *route_to(const pm_plan *plan, const plymap_element *element) {
    return &plan->routes[plan->sources[element->index]];
}

static plymap_status next_piece(void *context, pm_piece *piece, bool *taken, plymap_error *error) {
    walk *self = context;
    plymap_writer *writer = self->writer;
    const pm_schema *schema = &writer->plan.schema;
    while (self->rest.row_count == 0 || self->rest.element->property_count == 0) {
        *taken = self->next_segment < pm_schema_segment_count(schema);
        if (!*taken)
            return PLYMAP_OK;
        self->rest = pm_schema_segment(schema, self->next_segment++);
    }
    PM_TRY(pm_progress(&writer->work, "writing", pm_min(self->done, self->total), self->total, error));
    *piece = (pm_piece){.route = route_to(&writer->plan, self->rest.element)};
    PM_TRY(pm_writer_blame_file(writer, pm_next_rows(self->layouts[self->rest.element->index], self->rest.first_row,
                                                     self->rest.row_count, self->piece_size, &piece->rows, error)));
    self->rest.first_row += piece->rows.row_count;
    self->rest.row_count -= piece->rows.row_count;
    self->done += piece->rows.size;
    *taken = true;
    return PLYMAP_OK;
}

/* Whether a route's rows keep their size, whatever becomes of their byte order. */
static bool keeps_size(const pm_route *route) {
    static const pm_schema same_order;
    return pm_route_passes(route, &same_order, &same_order);
}

static plymap_status write_rows(plymap_writer *writer, plymap_error *error) {
    const pm_schema *source = &writer->file->schema;
    pm_schema *schema = &writer->plan.schema;
    walk self = {.writer = writer};
    self.layouts = pm_arena_allocate(&schema->arena, (schema->element_count + 1) * sizeof(pm_layout *));
    if (!self.layouts)
        return pm_fail_memory(error);
    uint64_t varying_size = 0;
    bool passes = !pm_is_text(schema);
    for (size_t i = 0; i < schema->element_count; i++) {
        const pm_route *route = route_to(&writer->plan, schema->elements[i]);
        PM_TRY(pm_writer_blame_file(writer, pm_element_layout(route->from, &self.layouts[i], error)));
        uint64_t size = route->from->varies ? self.layouts[i]->end - self.layouts[i]->begin
                                            : route->from->row_count * route->from->least_row_size;
        self.total += size;
        if (route->to->varies)
            varying_size = pm_add_saturated(varying_size, keeps_size(route) ? size : UINT64_MAX);
        passes &= pm_route_passes(route, source, schema);
    }
    self.piece_size = pm_is_text(schema) ? PM_PIECE_SIZE : BINARY_PIECE_SIZE;
    PM_TRY(pm_writer_begin_body(writer, source, varying_size, error));
    unsigned most = passes ? 1 : pm_is_text(schema) ? PM_MAX_THREADS : MOST_BINARY_WORKERS;
    unsigned threads = pm_work_threads(&writer->work, pm_min(pm_divide_up(self.total, self.piece_size), most));
    return pm_body_write(&writer->body, threads, next_piece, &self, error);
}

static bool can_transcode(const plymap_writer *writer) {
    const char *family = writer->encoder->family;
    const char *source_family = writer->file->format->encoder->family;
    return family && source_family && strcmp(family, source_family) == 0 && writer->options.drop_count == 0 &&
           !writer->options.left_handed;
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

static plymap_status convert(plymap_writer *writer, const plymap_file *file, plymap_error *error) {
    PM_TRY(pm_writer_enter(writer, PM_WRITER_NEW, error));
    writer->file = file;
    writer->state = can_transcode(writer) ? PM_WRITER_TRANSCODED : PM_WRITER_CONVERTED;
    PM_TRY(pm_writer_plan(writer, (pm_request){.source = &file->schema, .whole_file = true}, error));
    return writer->state == PM_WRITER_TRANSCODED ? transcode(writer, error) : write_rows(writer, error);
}

plymap_status plymap_writer_convert(plymap_writer *writer, const plymap_file *file, plymap_error *error) {
    return pm_writer_result(writer, convert(writer, file, error), error);
}
