/* Goes on through a text body from a checkpoint: counts its rows, and decodes the chunks that hold wanted bytes.
 *
 * A whole decode chooses between two ways to read a body, and only its end tells which (values.c). The two agree for
 * as long as each line is one row. So this pass goes that far. What comes after, be it a row that spans lines, a short
 * body or a surplus, is left to a whole decode. */
#include "formats/values/resume.h"

#include "base/arithmetic.h"
#include "base/tuning.h"
#include "formats/values/count.h"
#include "formats/values/fill.h"
#include "formats/values/values.h"
#include "formats/values/walk.h"

#include <stdlib.h>

typedef struct pass_worker {
    pm_chunk_state state;
    pm_line_counter counter;
    pm_like_lines lines;
    const pm_row_plan *guess; /* the plan by which `parse` counted all lines, or NULL */
    pm_counted guessed;
    const pm_row_plan *alike; /* the plan of which all `lines` are like rows, or NULL */
    pm_checkpoint start;      /* of the chunk */
    size_t text_size;         /* of its counted rows */
    uint64_t rows_size;
    pm_buffer rows;
} pass_worker;

typedef struct text_pass {
    pm_reader *reader;
    pm_advance *advance;
    const pm_row_plan *plans;
    _Atomic(const pm_row_plan *) plan; /* of the rows that were counted last */
    bool met_goals;
    bool irregular;
    pass_worker workers[PM_MAX_THREADS];
} text_pass;

/* Lines that are not alike are counted here, side by side, in the hope that the element has not changed. */
static plymap_status parse(void *context, pm_chunk *chunk, plymap_error *error) {
    text_pass *self = context;
    pass_worker *own = &self->workers[chunk->worker];
    own->state.chunk = NULL;
    own->counter.state = &own->state;
    own->counter.chunk = chunk;
    own->lines = pm_compare_lines(chunk->text);
    chunk->line_ends = own->lines.count;
    own->guess = own->alike = NULL;
    const pm_row_plan *plan = self->plan;
    if (!plan || pm_count_like_lines(plan, chunk->text, own->lines).rows > 0)
        return PLYMAP_OK;
    PM_TRY(pm_line_counter_begin(&own->counter, error));
    own->guessed = pm_count_lines(&own->counter, plan, UINT64_MAX);
    own->guess = pm_line_counter_is_done(&own->counter) ? plan : NULL;
    return PLYMAP_OK;
}

/* A last line without an end may have been cut, unless it completes the body. */
static bool may_be_cut(const text_pass *self, const pm_chunk *chunk, pm_counted counted) {
    pm_checkpoint after = self->advance->at;
    return chunk->last && pm_cut_lines(chunk->text) == 0 &&
           pm_checkpoint_add(&after, self->reader->schema, counted).element;
}

/* Passes rows that end after `size` bytes of the chunk. */
static plymap_status pass_rows(text_pass *self, const pm_chunk *chunk, pm_counted counted, size_t size,
                               pm_segment *rest, plymap_error *error) {
    pm_checkpoint to = self->advance->at;
    *rest = pm_checkpoint_add(&to, self->reader->schema, counted);
    to.position = chunk->position + size - self->advance->body_start;
    to.line = size == chunk->text.size ? chunk->line + chunk->line_ends : pm_chunk_line(chunk, size) - 1;
    self->workers[chunk->worker].text_size = size;
    self->plan = rest->element ? &self->plans[rest->element->index] : NULL;
    return pm_advance_to(self->advance, &to, &self->met_goals, error);
}

static plymap_status count_chunk(text_pass *self, const pm_chunk *chunk, plymap_error *error) {
    pass_worker *own = &self->workers[chunk->worker];
    pm_segment rest = pm_checkpoint_add(&self->advance->at, self->reader->schema, (pm_counted){0});
    if (rest.element) {
        const pm_row_plan *plan = &self->plans[rest.element->index];
        pm_counted all = own->guess == plan ? own->guessed : pm_count_like_lines(plan, chunk->text, own->lines);
        if (all.rows > 0 && all.rows <= rest.row_count && !may_be_cut(self, chunk, all)) {
            own->alike = own->guess == plan ? NULL : plan;
            return pass_rows(self, chunk, all, chunk->text.size, &rest, error);
        }
    }
    PM_TRY(pm_line_counter_begin(&own->counter, error));
    while (!self->irregular && !pm_line_counter_is_done(&own->counter)) {
        pm_counted some = {0};
        if (rest.element)
            some = pm_count_lines(&own->counter, &self->plans[rest.element->index], rest.row_count);
        self->irregular = some.rows == 0 || may_be_cut(self, chunk, some);
        if (!self->irregular)
            PM_TRY(pass_rows(self, chunk, some, own->counter.size, &rest, error));
    }
    return PLYMAP_OK;
}

static plymap_status commit(void *context, pm_chunk *chunk, plymap_error *error) {
    text_pass *self = context;
    pass_worker *own = &self->workers[chunk->worker];
    own->start = self->advance->at;
    PM_TRY(count_chunk(self, chunk, error));
    own->rows_size = self->advance->at.offset - own->start.offset;
    chunk->ends_run = self->met_goals || self->irregular;
    return PLYMAP_OK;
}

/* Decodes the first `size` bytes of a chunk into the worker's rows, or leaves a fault in its state. */
static plymap_status decode_part(const text_pass *self, pass_worker *own, const pm_chunk *chunk, pm_chunk *part,
                                 size_t size, plymap_error *error) {
    *part = *chunk;
    part->text.size = size;
    part->last &= size == chunk->text.size;
    own->rows.size = 0;
    if (size == 0)
        return PLYMAP_OK;
    if (own->state.chunk != chunk || size < chunk->text.size)
        PM_TRY(pm_chunk_state_begin(&own->state, part, error));
    if (own->alike && size == chunk->text.size) {
        PM_TRY(pm_buffer_reserve(&own->rows, own->rows_size + PM_FILL_SPARE_BYTES, error));
        if (pm_fill_like_lists(&own->state, own->alike, own->lines, own->rows.data)) {
            own->rows.size = own->rows_size;
            return PLYMAP_OK;
        }
    }
    pm_walk walk = pm_walk_begin(self->reader->schema, self->plans, false);
    pm_walk_seek(&walk, own->start.next.segment, own->start.next.row, 0);
    PM_TRY(pm_walk_chunk(&walk, &own->state, false, error));
    PM_TRY(pm_buffer_reserve(&own->rows, walk.offset + PM_FILL_SPARE_BYTES, error));
    own->rows.size = walk.row_offset;
    pm_fill_rows(&own->state, own->rows.data);
    return PLYMAP_OK;
}

static plymap_status finish(void *context, pm_chunk *chunk, plymap_error *error) {
    const text_pass *self = context;
    pass_worker *own = &((text_pass *)context)->workers[chunk->worker];
    uint64_t offset = own->start.offset;
    if (!pm_advance_wants(self->advance, offset, offset + own->rows_size))
        return PLYMAP_OK;
    pm_chunk part;
    plymap_error fault;
    PM_TRY(decode_part(self, own, chunk, &part, own->text_size, error));
    plymap_status status = pm_chunk_report(&own->state, &fault);
    /* Values are read by columns, so the rows before a fault are only whole when they are decoded without it. */
    if (status != PLYMAP_OK) {
        own->state.fault = PM_FAULT_NONE;
        size_t before = pm_cut_lines((pm_span){chunk->text.data, own->state.fault_token.start});
        PM_TRY(decode_part(self, own, chunk, &part, before, error));
    }
    /* A fault in the very first row may have a cause that only a whole decode names. */
    if (own->state.fault || offset + own->rows.size == 0 || (status == PLYMAP_OK && own->rows.size != own->rows_size)) {
        own->rows.size = 0;
        status = PM_NEEDS_WHOLE;
    }
    PM_TRY(pm_advance_write(self->advance, offset, own->rows.data, own->rows.size, error));
    if (status != PLYMAP_OK)
        pm_advance_stop_at(self->advance, offset + own->rows.size);
    if (status == PLYMAP_ERROR_FORMAT && error)
        *error = fault;
    return status;
}

/* How many values a warning concerns is not known without the rest of the body. */
static plymap_status warn(text_pass *self, plymap_error *error) {
    pm_fill *fill = self->advance->fill;
    pm_body_cases cases[PM_VALUE_WARNINGS] = {0};
    for (pm_value_warning kind = 0; fill && fill->reached > 0 && kind < PM_VALUE_WARNINGS; kind++) {
        for (const pass_worker *own = self->workers; own < self->workers + PM_MAX_THREADS; own++) {
            const pm_body_cases *found = &own->state.warnings[kind];
            if (found->count > 0 && (!cases[kind].count || found->first.position < cases[kind].first.position))
                cases[kind] = (pm_body_cases){PM_SOME_CASES, found->first};
        }
        fill->doubts |= (uint32_t)(cases[kind].count > 0) << kind;
        cases[kind].count = fill->heard >> kind & 1 ? 0 : cases[kind].count;
    }
    return pm_warn_of_values(cases, self->reader->warnings, error);
}

static plymap_status run(text_pass *self, plymap_error *error) {
    pm_reader *reader = self->reader;
    pm_advance *advance = self->advance;
    pm_segment rest = pm_checkpoint_add(&advance->at, reader->schema, (pm_counted){0});
    self->plan = rest.element ? &self->plans[rest.element->index] : NULL;
    pm_chunker chunker = {.parse = parse,
                          .commit = commit,
                          .finish = finish,
                          .context = self,
                          .work = reader->work,
                          .max_line_bytes = PM_TUNED(PM_MIB(1), 1000),
                          .line = advance->at.line};
    PM_TRY(pm_stream_seek(&reader->stream, advance->body_start + advance->at.position, error));
    if (advance->at.position == 0)
        PM_TRY(pm_skip_byte_order_mark(&reader->stream, error));
    plymap_status status = pm_chunker_run(&chunker, &reader->stream, error);
    PM_TRY(status == PLYMAP_OK || pm_is_obstacle(status) ? warn(self, error) : status);
    if (self->met_goals && (!advance->fill || advance->fill->reached == UINT64_MAX))
        return PLYMAP_OK;
    bool is_short = !self->met_goals && self->plan;
    return status == PLYMAP_ERROR_LIMIT || (status == PLYMAP_OK && (self->irregular || is_short)) ? PM_NEEDS_WHOLE
                                                                                                  : status;
}

plymap_status pm_resume_values(pm_reader *reader, pm_advance *advance, plymap_error *error) {
    pm_arena arena = {0};
    text_pass *self = calloc(1, sizeof *self);
    if (!self)
        return pm_fail_memory(error);
    self->reader = reader;
    self->advance = advance;
    self->plans = pm_row_plans_make(reader->schema, &arena);
    plymap_status status = self->plans ? run(self, error) : pm_fail_memory(error);
    for (pass_worker *own = self->workers; own < self->workers + PM_MAX_THREADS; own++) {
        pm_chunk_state_free(&own->state);
        pm_buffer_free(&own->counter.lines);
        pm_buffer_free(&own->rows);
    }
    if (!self->met_goals)
        pm_advance_stop_at(advance, advance->at.offset);
    free(self);
    pm_arena_free(&arena);
    return status;
}
