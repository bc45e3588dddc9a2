/* Makes one pass over a text body.
 *
 * A row may span lines, and a token's meaning depends on every list length before it. So a chunk has three stages:
 *   parse   side by side: find the tokens (chunk_state.c);
 *   commit  in order: follow the schema through them, reading only lengths, and note steps such as "these 600 tokens
 *           are 200 vertices" (walk.c). That fixes the size and the offset of the chunk's rows;
 *   finish  side by side: carry out the steps, which parses the numbers (fill.c), and see whether the rows are lines.
 * Nothing is guessed, so the result does not depend on where the chunks are cut. */
#include "formats/values/reading.h"

#include "formats/values/fill.h"
#include "formats/values/line_check.h"

#include <stdatomic.h>

typedef struct body_pass {
    const pm_text_body *body;
    pm_text_reading *result;
    pm_line_census *census;
    bool partial;
    bool stopped;
    bool line_is_open;
    atomic_bool among_lists; /* a hint that the walk will want the integers, which are better read side by side */
    atomic_bool has_odd_line;
    pm_chunk_state states[PM_MAX_THREADS];
} body_pass;

/* A chunk may end at any white space. A word too long for a number may be cut anywhere: it can only be in a string. */
static size_t cut(void *context, pm_span text) {
    (void)context;
    size_t size = text.size;
    while (size > 0 && !pm_is_space(text.data[size - 1]))
        size--;
    return size == 0 && text.size > PM_MAX_NUMBER_BYTES ? text.size : size;
}

static plymap_status parse(void *context, pm_chunk *chunk, plymap_error *error) {
    body_pass *self = context;
    PM_TRY(pm_chunk_state_begin(&self->states[chunk->worker], chunk, error));
    if (atomic_load_explicit(&self->among_lists, memory_order_relaxed))
        pm_chunk_integers(&self->states[chunk->worker]);
    return PLYMAP_OK;
}

/* A fault waits for `finish`, which may find an earlier one in the same chunk. */
static plymap_status commit(void *context, pm_chunk *chunk, plymap_error *error) {
    body_pass *self = context;
    pm_walk *walk = &self->result->walk;
    self->states[chunk->worker].opens_surplus = false;
    if (self->stopped)
        return PLYMAP_OK;
    PM_TRY(pm_walk_chunk(walk, &self->states[chunk->worker], self->partial, error));
    self->stopped = self->states[chunk->worker].fault != PM_FAULT_NONE;
    self->line_is_open = pm_cut_lines((pm_span){chunk->text.data + chunk->text.size - 1, 1}) == 0;
    bool among_lists = walk->plan && walk->plan->simple && walk->plan->element->varies;
    atomic_store_explicit(&self->among_lists, among_lists, memory_order_relaxed);
    PM_TRY(pm_buffer_reserve(&chunk->rows, walk->offset - chunk->offset + PM_FILL_SPARE_BYTES, error));
    chunk->rows.size = walk->offset - chunk->offset;
    return PLYMAP_OK;
}

static plymap_status finish(void *context, pm_chunk *chunk, plymap_error *error) {
    body_pass *self = context;
    pm_chunk_state *state = &self->states[chunk->worker];
    pm_fill_rows(state, chunk->rows.data);
    if (!atomic_load_explicit(&self->has_odd_line, memory_order_relaxed) && !pm_rows_are_lines(state))
        atomic_store_explicit(&self->has_odd_line, true, memory_order_relaxed);
    if (self->body->positions)
        pm_count_rounded(state, self->body->positions);
    return pm_chunk_report(state, error);
}

static void add_cases(pm_body_cases *all, const pm_body_cases *own) {
    if (own->count > 0 && (all->count == 0 || own->first.position < all->first.position))
        all->first = own->first;
    all->count += own->count;
}

static void collect(pm_text_reading *result, const pm_chunk_state *state) {
    if (state->fault && (!result->fault || state->fault_location.position < result->fault_location.position)) {
        result->fault = state->fault;
        result->fault_location = state->fault_location;
    }
    for (pm_value_warning kind = 0; kind < PM_VALUE_WARNINGS; kind++)
        add_cases(&result->warnings[kind], &state->warnings[kind]);
    add_cases(&result->rounded, &state->rounded);
}

/* `chunker` has the later stages and the sink. */
static plymap_status run_pass(body_pass *self, pm_chunker *chunker, plymap_error *error) {
    pm_reader *reader = self->body->reader;
    if (reader->stream.position != self->body->start)
        PM_TRY(pm_stream_seek(&reader->stream, self->body->start, error));
    chunker->cut = cut;
    chunker->parse = parse;
    chunker->context = self;
    chunker->work = reader->work;
    chunker->max_line_bytes = UINT64_MAX;
    chunker->line = reader->line;
    plymap_status status = pm_chunker_run(chunker, &reader->stream, error);
    for (size_t i = 0; i < PM_MAX_THREADS; i++) {
        if (self->result)
            collect(self->result, &self->states[i]);
        pm_chunk_state_free(&self->states[i]);
    }
    return status;
}

plymap_status pm_text_read(const pm_text_body *body, bool by_lines, pm_text_reading *reading, plymap_error *error) {
    if (body->sink)
        PM_TRY(pm_sink_truncate(body->sink, 0, error));
    *reading = (pm_text_reading){.walk = pm_walk_begin(body->reader->schema, body->plans, by_lines)};
    body_pass self = {
        .body = body, .result = reading, .partial = body->reader->options->partial, .has_odd_line = by_lines};
    pm_chunker chunker = {.commit = commit, .finish = finish, .sink = body->sink};
    plymap_status status = run_pass(&self, &chunker, &reading->error);
    reading->last_line = chunker.line + self.line_is_open;
    reading->rows_are_lines = !self.has_odd_line && !reading->fault;
    if (status == PLYMAP_OK || (status == PLYMAP_ERROR_FORMAT && reading->fault))
        return PLYMAP_OK;
    if (error)
        *error = reading->error;
    return status;
}

/* ---- Counting lines ---- */

static plymap_status commit_to_census(void *context, pm_chunk *chunk, plymap_error *error) {
    body_pass *self = context;
    pm_line_census *census = self->census;
    if (!self->stopped)
        PM_TRY(pm_census_chunk(census, &self->states[chunk->worker], error));
    self->line_is_open = !pm_is_space(chunk->text.data[chunk->text.size - 1]);
    self->stopped = census->is_decided;
    return self->stopped ? pm_fail(error, PLYMAP_ERROR_FORMAT, "most lines are not rows") : PLYMAP_OK;
}

plymap_status pm_text_count_lines(const pm_text_body *body, pm_line_census *census, bool *ends_open,
                                  plymap_error *error) {
    *census = pm_census_begin(body->reader->schema, body->plans);
    body_pass self = {.body = body, .census = census};
    plymap_status status = run_pass(&self, &(pm_chunker){.commit = commit_to_census}, error);
    *ends_open = self.line_is_open;
    return self.stopped ? PLYMAP_OK : status;
}
