/* Carries pieces of rows to a format on all cores: repacks them, prints them, and writes them in order. */
#include "convert/body.h"

#include "base/arithmetic.h"

enum { STAGED_PIECES = PM_TUNED(64, 5) };

typedef struct carrier {
    pm_body *body;
    pm_next_piece_fn next;
    void *context;
} carrier;

static plymap_status take(void *context, unsigned worker, bool *taken, plymap_error *error) {
    carrier *self = context;
    return self->next(self->context, &self->body->workers[worker].piece, taken, error);
}

static plymap_status process(void *context, unsigned worker, plymap_error *error) {
    pm_body *body = ((carrier *)context)->body;
    pm_body_worker *own = &body->workers[worker];
    const pm_schema *schema = body->target->schema;
    pm_rows rows = own->piece.rows;
    rows.element = own->piece.route->to;
    if (!pm_route_passes(own->piece.route, body->source, schema)) {
        own->packed.size = 0;
        PM_TRY(pm_repack(&own->piece, body->source, schema, &own->scratch, &own->packed, error));
        rows.data = own->packed.data;
        rows.size = own->packed.size;
    }
    own->result = (pm_span){(const char *)rows.data, rows.size};
    if (body->collected || !pm_is_text(schema))
        return PLYMAP_OK;
    own->printed.text.size = own->printed.changed_count = 0;
    PM_TRY(body->encoder->print(body->target, &rows, &own->printed, error));
    own->result = (pm_span){(const char *)own->printed.text.data, own->printed.text.size};
    return PLYMAP_OK;
}

static plymap_status commit(void *context, unsigned worker, plymap_error *error) {
    pm_body *body = ((carrier *)context)->body;
    const pm_body_worker *own = &body->workers[worker];
    if (body->collected)
        return pm_buffer_append(&body->collected[own->piece.route->to->index], own->result.data, own->result.size,
                                error);
    if (body->changed_count == 0)
        body->first_changed_row = own->printed.first_changed_row;
    body->changed_count += own->printed.changed_count;
    return pm_buffered_write(body->buffered, own->result.data, own->result.size, error);
}

plymap_status pm_body_write(pm_body *body, unsigned threads, pm_next_piece_fn next, void *context,
                            plymap_error *error) {
    static const pm_pipeline stages = {.take = take, .process = process, .commit = commit};
    return pm_pipeline_run(&stages, threads, &(carrier){body, next, context}, error);
}

/* What is left of the stage. */
typedef struct staged {
    const pm_piece *pieces;
    size_t count;
    const uint8_t *rows;
    const uint64_t *row_numbers;
} staged;

static plymap_status next_staged(void *context, pm_piece *piece, bool *taken, plymap_error *error) {
    (void)error;
    staged *rest = context;
    *taken = rest->count > 0;
    if (*taken) {
        *piece = *rest->pieces++;
        piece->rows.data = rest->rows;
        piece->row_numbers = rest->row_numbers;
        rest->count--;
        rest->rows += piece->rows.size;
        if (rest->row_numbers)
            rest->row_numbers += piece->rows.row_count;
    }
    return PLYMAP_OK;
}

static plymap_status flush(pm_body *body, plymap_error *error) {
    pm_stage *stage = &body->stage;
    staged rest = {(pm_piece *)stage->pieces.data, stage->pieces.size / sizeof(pm_piece), stage->rows.data,
                   (uint64_t *)stage->row_numbers.data};
    stage->rows.size = stage->row_numbers.size = stage->pieces.size = stage->noted_size = 0;
    return pm_body_write(body, pm_work_threads(body->target->work, rest.count), next_staged, &rest, error);
}

plymap_status pm_body_note(pm_body *body, const pm_route *route, uint64_t first_row, uint64_t row_count,
                           plymap_error *error) {
    pm_stage *stage = &body->stage;
    pm_piece *last = stage->pieces.size ? (pm_piece *)(stage->pieces.data + stage->pieces.size) - 1 : NULL;
    size_t size = stage->rows.size - stage->noted_size;
    stage->noted_size = stage->rows.size;
    if (last && last->route == route && pm_max(last->rows.size + size, last->rows.row_count) <= PM_PIECE_SIZE) {
        last->rows.row_count += row_count;
        last->rows.size += size;
    } else {
        pm_piece piece = {route, {route->from, first_row, row_count, NULL, size}, NULL};
        PM_TRY(pm_buffer_append(&stage->pieces, &piece, sizeof piece, error));
    }
    size_t waiting = stage->rows.size + stage->row_numbers.size + stage->pieces.size;
    return waiting >= STAGED_PIECES * PM_PIECE_SIZE ? flush(body, error) : PLYMAP_OK;
}

plymap_status pm_body_finish(pm_body *body, plymap_error *error) {
    PM_TRY(flush(body, error));
    if (body->changed_count == 0)
        return PLYMAP_OK;
    return pm_warn(body->target->warnings, error, "in %s cell%s, first in row %s, %s", PM_COUNT(body->changed_count),
                   body->changed_count == 1 ? "" : "s", PM_COUNT(body->first_changed_row), body->encoder->changed);
}

void pm_body_free(pm_body *body) {
    for (pm_body_worker *own = body->workers; own < body->workers + PM_MAX_THREADS; own++) {
        pm_buffer_free(&own->scratch);
        pm_buffer_free(&own->packed);
        pm_buffer_free(&own->printed.text);
    }
    pm_buffer_free(&body->stage.rows);
    pm_buffer_free(&body->stage.row_numbers);
    pm_buffer_free(&body->stage.pieces);
}
