/* Carries pieces of rows to a format on all cores: repacks them, prints them, and writes them in order. */
#include "convert/body.h"

#include "base/arithmetic.h"
#include "convert/renumber.h"
#include "convert/vertex_range.h"
#include "print/print.h"

enum { STAGED_PIECES = PM_TUNED(64, 5) };

/* Binary output is bound by the kernel's copy, for which large writes cost less, and more workers do nothing. */
enum { BINARY_PIECE_SIZE = PM_TUNED(PM_MIB(1), 300), MOST_BINARY_WORKERS = 8 };

static size_t piece_size(const pm_body *body) {
    return pm_is_text(body->target->schema) ? PM_PIECE_SIZE : BINARY_PIECE_SIZE;
}

/* Rows that go from where they lie to a file, with nothing looking at them, need not fit in a processor's cache. */
static size_t piece_size_in_place(const pm_body *body, const pm_route *route) {
    const pm_schema *schema = body->target->schema;
    bool is_untouched = !pm_is_text(schema) && !body->encoder->write && !body->buffered->compressor &&
                        !route->vertex_range && !route->renumbering && pm_route_passes(route, body->source, schema);
    return is_untouched && body->buffered->consumer.likes_long_writes ? PM_TUNED(PM_MIB(32), 3000) : piece_size(body);
}

bool pm_body_wants(const pm_body *body, const pm_route *route) {
    return route->to && (route->to->property_count > 0 || (body->encoder->holds & PM_HOLDS_NAMES_IN_ROWS));
}

uint64_t pm_body_piece_rows(const pm_body *body, const pm_route *route) {
    enum { MOST_NAME_BYTES = 16 * PM_PIECE_SIZE };
    size_t name_bytes = 1;
    for (size_t i = 0; (body->encoder->holds & PM_HOLDS_NAMES_IN_ROWS) && i < route->to->property_count; i++)
        name_bytes += strlen(route->to->properties[i].name);
    return pm_min(pm_max(MOST_NAME_BYTES / name_bytes, 1), PM_PIECE_SIZE);
}

plymap_status pm_body_cut(const pm_body *body, const pm_route *route, pm_batcher *batcher, uint64_t first_row,
                          pm_piece *piece, plymap_error *error) {
    pm_batch batch;
    size_t size = pm_is_one_range(&batcher->rows) ? piece_size_in_place(body, route) : piece_size(body);
    uint64_t most_rows = size > piece_size(body) ? UINT64_MAX : pm_body_piece_rows(body, route);
    PM_TRY(pm_batcher_next(batcher, most_rows, size, &batch, error));
    *piece = (pm_piece){
        .route = route, .rows = {route->from, first_row, batch.row_count, batch.data, batch.size}, .batch = batch};
    return PLYMAP_OK;
}

unsigned pm_body_threads(const pm_body *body, uint64_t size, bool in_place) {
    unsigned most = pm_is_text(body->target->schema) ? PM_MAX_THREADS : in_place ? 1 : MOST_BINARY_WORKERS;
    return pm_work_threads(body->target->work, pm_min(pm_divide_up(size, piece_size(body)), most));
}

typedef struct carrier {
    pm_body *body;
    pm_next_piece_fn next;
    void *context;
} carrier;

static plymap_status take(void *context, unsigned worker, bool *taken, plymap_error *error) {
    carrier *self = context;
    return self->next(self->context, &self->body->workers[worker].piece, taken, error);
}

static plymap_status complete_piece(const pm_body *body, pm_body_worker *own, plymap_error *error) {
    pm_piece *piece = &own->piece;
    if (body->numbers_rows) {
        PM_TRY(pm_batch_row_numbers(&piece->batch, &own->row_numbers, error));
        piece->row_numbers = (uint64_t *)own->row_numbers.data;
    }
    if (piece->batch.batcher && !piece->batch.data) {
        PM_TRY(pm_batch_gather(&piece->batch, &own->gathered, error));
        piece->rows.data = own->gathered.data;
        piece->rows.size = own->gathered.size;
    }
    return PLYMAP_OK;
}

static bool prints(const pm_body *body) {
    return body->encoder->print && pm_is_text(body->target->schema);
}

static plymap_status process(void *context, unsigned worker, plymap_error *error) {
    pm_body *body = ((carrier *)context)->body;
    pm_body_worker *own = &body->workers[worker];
    const pm_schema *schema = body->target->schema;
    PM_TRY(complete_piece(body, own, error));
    own->rows = own->piece.rows;
    own->rows.element = own->piece.route->to;
    const pm_route *route = own->piece.route;
    bool passes = pm_route_passes(route, body->source, schema);
    if (!passes || route->renumbering) {
        own->packed.size = 0;
        PM_TRY(passes ? pm_buffer_append(&own->packed, own->rows.data, own->rows.size, error)
                      : pm_repack(&own->piece, body->source, schema, &own->scratch, &own->packed, error));
        own->rows.data = own->packed.data;
        own->rows.size = own->packed.size;
    }
    if (route->renumbering)
        PM_TRY(pm_renumber(route, schema, &own->rows, own->packed.data, error));
    PM_TRY(pm_vertex_range_note(route, schema, &own->rows, error));
    own->printed.text.size = own->printed.changed_count = 0;
    if (prints(body))
        PM_TRY(body->encoder->print(body->target, &own->rows, &own->printed, error));
    return pm_printed(&own->printed.text, error);
}

static plymap_status commit(void *context, unsigned worker, plymap_error *error) {
    pm_body *body = ((carrier *)context)->body;
    const pm_body_worker *own = &body->workers[worker];
    if (body->encoder->write)
        return body->encoder->write(body->target, body->encoder_state, &own->rows, body->buffered, error);
    if (body->changed_count == 0)
        body->first_changed_row = own->printed.first_changed_row;
    body->changed_count += own->printed.changed_count;
    PM_TRY(pm_row_indexer_add(&body->indexer, own->rows.element,
                              (pm_span){(const char *)own->rows.data, own->rows.size}, own->rows.row_count,
                              own->printed.text.size, error));
    if (prints(body))
        return pm_buffered_write(body->buffered, own->printed.text.data, own->printed.text.size, error);
    if (body->extents) {
        pm_body_extent *extent = &body->extents[own->rows.element->index];
        extent->offset = extent->size ? extent->offset : body->size;
        extent->size += own->rows.size;
        body->size += own->rows.size;
        PM_ASSERT(extent->offset + extent->size == body->size || own->rows.size == 0);
    }
    return pm_buffered_write(body->buffered, own->rows.data, own->rows.size, error);
}

plymap_status pm_body_write(pm_body *body, unsigned threads, pm_next_piece_fn next, void *context,
                            plymap_error *error) {
    static const pm_pipeline stages = {.take = take, .process = process, .commit = commit};
    return pm_pipeline_run(&stages, threads, &(carrier){body, next, context}, error);
}

/* What is left of rows of one size. */
typedef struct even_rows {
    pm_piece rest;
    uint64_t piece_rows;
} even_rows;

static plymap_status next_even(void *context, pm_piece *piece, bool *taken, plymap_error *error) {
    (void)error;
    even_rows *self = context;
    pm_rows *rest = &self->rest.rows;
    *piece = self->rest;
    piece->rows.row_count = pm_min(rest->row_count, self->piece_rows);
    piece->rows.size = piece->rows.row_count * rest->element->least_row_size;
    rest->first_row += piece->rows.row_count;
    rest->row_count -= piece->rows.row_count;
    rest->data += piece->rows.size;
    *taken = piece->rows.row_count > 0;
    return PLYMAP_OK;
}

plymap_status pm_body_write_even(pm_body *body, const pm_route *route, uint64_t first_row, uint64_t row_count,
                                 const uint8_t *data, plymap_error *error) {
    uint64_t row_size = route->from->least_row_size;
    even_rows rows = {
        .rest = {.route = route,
                 .rows = {.element = route->from, .first_row = first_row, .row_count = row_count, .data = data}},
        .piece_rows = pm_divide_up(piece_size_in_place(body, route), row_size)};
    bool in_place = pm_route_passes(route, body->source, body->target->schema);
    return pm_body_write(body, pm_body_threads(body, row_count * row_size, in_place), next_even, &rows, error);
}

/* What is left of the stage. */
typedef struct staged {
    const pm_piece *pieces;
    size_t count;
    const uint8_t *rows;
} staged;

static plymap_status next_staged(void *context, pm_piece *piece, bool *taken, plymap_error *error) {
    (void)error;
    staged *rest = context;
    *taken = rest->count > 0;
    if (*taken) {
        *piece = *rest->pieces++;
        piece->rows.data = rest->rows;
        rest->count--;
        rest->rows += piece->rows.size;
    }
    return PLYMAP_OK;
}

static plymap_status flush(pm_body *body, plymap_error *error) {
    pm_stage *stage = &body->stage;
    staged rest = {(pm_piece *)stage->pieces.data, stage->pieces.size / sizeof(pm_piece), stage->rows.data};
    stage->rows.size = stage->pieces.size = stage->noted_size = 0;
    return pm_body_write(body, pm_work_threads(body->target->work, rest.count), next_staged, &rest, error);
}

plymap_status pm_body_note(pm_body *body, const pm_route *route, uint64_t first_row, uint64_t row_count,
                           plymap_error *error) {
    pm_stage *stage = &body->stage;
    pm_piece *last = stage->pieces.size ? (pm_piece *)(stage->pieces.data + stage->pieces.size) - 1 : NULL;
    size_t size = stage->rows.size - stage->noted_size;
    stage->noted_size = stage->rows.size;
    if (last && last->route == route && last->rows.size + size <= PM_PIECE_SIZE &&
        last->rows.row_count + row_count <= pm_body_piece_rows(body, route)) {
        last->rows.row_count += row_count;
        last->rows.size += size;
    } else {
        pm_piece piece = {.route = route, .rows = {route->from, first_row, row_count, NULL, size}};
        PM_TRY(pm_buffer_append(&stage->pieces, &piece, sizeof piece, error));
    }
    size_t waiting = stage->rows.size + stage->pieces.size;
    return waiting >= STAGED_PIECES * PM_PIECE_SIZE ? flush(body, error) : PLYMAP_OK;
}

plymap_status pm_body_finish(pm_body *body, plymap_error *error) {
    PM_TRY(flush(body, error));
    PM_TRY(pm_row_indexer_finish(&body->indexer, error));
    const pm_encoder *encoder = body->encoder;
    if (encoder->write)
        return encoder->write(body->target, body->encoder_state, NULL, body->buffered, error);
    if (body->changed_count == 0)
        return PLYMAP_OK;
    return pm_warn(body->target->warnings, error, "%s (%s in all), first in row %s%s", encoder->changed,
                   PM_COUNT(body->changed_count), PM_COUNT(body->first_changed_row),
                   encoder->changed_advice ? encoder->changed_advice : "");
}

void pm_body_free(pm_body *body) {
    if (body->encoder_state)
        body->encoder->release(body->encoder_state);
    for (pm_body_worker *own = body->workers; own < body->workers + PM_MAX_THREADS; own++) {
        pm_buffer *buffers[] = {&own->gathered, &own->row_numbers,  &own->scratch,
                                &own->packed,   &own->printed.text, &own->printed.scratch};
        for (size_t i = 0; i < PM_LENGTH(buffers); i++)
            pm_buffer_free(buffers[i]);
    }
    pm_row_indexer_free(&body->indexer);
    pm_buffer_free(&body->stage.rows);
    pm_buffer_free(&body->stage.pieces);
}
