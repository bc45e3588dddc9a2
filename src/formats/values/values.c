/* Decodes a text body of ply2, PLY or pCache.
 *
 * A row may span lines, and a token's meaning depends on every list length before it. So a chunk has three stages:
 *   parse   side by side: find the tokens (chunk_state.c);
 *   commit  in order: follow the schema through them, reading only lengths, and note steps such as "these 600 tokens
 *           are 200 vertices" (walk.c). That fixes the size and the offset of the chunk's rows;
 *   finish  side by side: carry out the steps, which parses the numbers (fill.c).
 * Nothing is guessed, so the result does not depend on where the chunks are cut.
 *
 * The first pass takes the body as one stream of values. If that does not fit the schema exactly, and there are no
 * strings, a second pass takes one row from each line, which copes with columns that the header does not declare.
 * prefers_lines chooses between the two. */
#include "formats/values/values.h"

#include "base/arithmetic.h"
#include "formats/values/fill.h"
#include "formats/values/walk.h"

#include <stdatomic.h>
#include <stdio.h>

typedef struct text_body {
    pm_reader *reader;
    pm_sink *sink;
    const pm_row_plan *plans;
    uint64_t start; /* in the stream */
} text_body;

/* How one way of reading the body went. */
typedef struct pass_result {
    pm_walk walk;
    pm_fault fault;
    pm_body_location fault_location;
    plymap_error error; /* for the fault */
    pm_body_cases warnings[PM_VALUE_WARNINGS];
    uint64_t last_line;
} pass_result;

typedef struct body_pass {
    pass_result *result;
    bool partial;
    bool stopped;
    bool line_is_open;
    atomic_bool among_lists; /* a hint that the walk will want the integers, which are better read side by side */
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
    pm_chunk_state *state = &((body_pass *)context)->states[chunk->worker];
    pm_fill_rows(state, chunk->rows.data);
    return pm_chunk_report(state, error);
}

static void collect(pass_result *result, const pm_chunk_state *state) {
    if (state->fault && (!result->fault || state->fault_location.position < result->fault_location.position)) {
        result->fault = state->fault;
        result->fault_location = state->fault_location;
    }
    for (pm_value_warning kind = 0; kind < PM_VALUE_WARNINGS; kind++) {
        pm_body_cases *all = &result->warnings[kind];
        const pm_body_cases *own = &state->warnings[kind];
        if (own->count > 0 && (all->count == 0 || own->first.position < all->first.position))
            all->first = own->first;
        all->count += own->count;
    }
}

/* A fault of the text is no failure here, since the other way of reading may work. */
static plymap_status read_body(const text_body *self, bool by_lines, pass_result *result, plymap_error *error) {
    pm_reader *reader = self->reader;
    if (reader->stream.position != self->start)
        PM_TRY(pm_stream_seek(&reader->stream, self->start, error));
    PM_TRY(pm_sink_truncate(self->sink, 0, error));
    *result = (pass_result){.walk = pm_walk_begin(reader->schema, self->plans, by_lines)};
    body_pass run = {.result = result, .partial = reader->options->partial};
    pm_chunker chunker = {.cut = cut,
                          .parse = parse,
                          .commit = commit,
                          .finish = finish,
                          .context = &run,
                          .work = reader->work,
                          .max_line_bytes = UINT64_MAX,
                          .sink = self->sink,
                          .line = reader->line};
    plymap_status status = pm_chunker_run(&chunker, &reader->stream, &result->error);
    result->last_line = chunker.line + run.line_is_open;
    for (size_t i = 0; i < PM_MAX_THREADS; i++) {
        collect(result, &run.states[i]);
        pm_chunk_state_free(&run.states[i]);
    }
    if (status == PLYMAP_OK || (status == PLYMAP_ERROR_FORMAT && result->fault))
        return PLYMAP_OK;
    if (error)
        *error = result->error;
    return status;
}

static bool is_complete(const pass_result *result) {
    return !result->fault && !result->walk.plan;
}

/* Several lines held a row and something more, and none held as much as two rows, before anything went wrong. */
static bool has_spare_columns(const pass_result *by_lines) {
    uint64_t end = by_lines->fault ? by_lines->fault_location.position : UINT64_MAX;
    return by_lines->walk.lines.second_long < end && by_lines->walk.lines.first_double >= end;
}

/* Reading by lines wins if it found every row. It also wins for a damaged body with spare columns, where the stream
 * would shift every value, and for a short body of which it skipped nothing, where the two agree. */
static bool prefers_lines(const pass_result *by_lines) {
    bool skipped_nothing = !by_lines->fault && by_lines->walk.lines.long_lines.count == 0;
    return is_complete(by_lines) || has_spare_columns(by_lines) || skipped_nothing;
}

static plymap_status warn_of_long_lines(const pm_body_cases *lines, pm_warnings *warnings, plymap_error *error) {
    if (lines->count == 0)
        return PLYMAP_OK;
    return pm_warn(warnings, error,
                   "line %s: surplus values after the row are ignored, on %s line%s; each line is read as one row",
                   PM_COUNT(lines->first.line), PM_COUNT(lines->count), lines->count > 1 ? "s from here on" : "");
}

/* Turns the chosen reading into an error, or into rows with warnings. */
static plymap_status conclude(const text_body *self, const pass_result *result, const char *hint, plymap_error *error) {
    pm_reader *reader = self->reader;
    const pm_walk *walk = &result->walk;
    plymap_status status = PLYMAP_OK;
    if (result->fault) {
        status = PLYMAP_ERROR_FORMAT;
        if (error)
            *error = result->error;
    } else if (walk->plan) {
        char place[sizeof "line " + sizeof(pm_phrase)];
        (void)snprintf(place, sizeof place, "line %s", PM_COUNT(result->last_line));
        status = pm_body_is_short(reader->schema, walk->segment_index, walk->row, place, reader->options,
                                  reader->warnings, error);
    }
    if (status == PLYMAP_ERROR_FORMAT && hint[0])
        pm_error_add_line(error, "%s", hint);
    PM_TRY(status);
    if (walk->plan && hint[0])
        PM_TRY(pm_warn(reader->warnings, error, "%s", hint));
    PM_TRY(pm_sink_truncate(self->sink, walk->row_offset, error));
    PM_TRY(pm_warn_of_values(result->warnings, reader->warnings, error));
    PM_TRY(warn_of_long_lines(&walk->lines.long_lines, reader->warnings, error));
    return pm_warn_of_surplus(&walk->surplus, hint, reader->warnings, error);
}

/* A value that is missing from one line shifts the stream, which then goes wrong far from the cause. */
static pm_phrase hint_from(const pass_result *by_lines, const pass_result *stream) {
    pm_phrase hint = {""};
    uint64_t stream_end = stream->fault ? stream->fault_location.line : stream->last_line;
    if (by_lines->fault == PM_FAULT_SHORT_LINE && by_lines->fault_location.row > 0 &&
        by_lines->fault_location.line < stream_end)
        (void)snprintf(hint.text, sizeof hint.text, "line %.26s holds less than a row, so a value may be missing there",
                       PM_COUNT(by_lines->fault_location.line));
    return hint;
}

static plymap_status decode(const text_body *self, plymap_error *error) {
    pass_result stream;
    PM_TRY(read_body(self, false, &stream, error));
    if ((is_complete(&stream) && stream.walk.surplus.count == 0) || pm_schema_has_strings(self->reader->schema))
        return conclude(self, &stream, "", error);
    pass_result by_lines;
    PM_TRY(read_body(self, true, &by_lines, error));
    if (prefers_lines(&by_lines))
        return conclude(self, &by_lines, "", error);
    /* The sink needs the stream's rows again, unless they are to be refused. */
    if (is_complete(&stream) || (!stream.fault && self->reader->options->partial))
        PM_TRY(read_body(self, false, &stream, error));
    return conclude(self, &stream, hint_from(&by_lines, &stream).text, error);
}

plymap_status pm_decode_values(pm_reader *reader, pm_sink *sink, plymap_error *error) {
    static const char mark[] = "\xEF\xBB\xBF";
    pm_span head;
    PM_TRY(pm_stream_peek(&reader->stream, strlen(mark), &head, error));
    if (pm_span_starts(head, mark))
        pm_stream_skip(&reader->stream, strlen(mark));
    pm_arena arena = {0};
    text_body self = {.reader = reader,
                      .sink = sink,
                      .plans = pm_row_plans_make(reader->schema, &arena),
                      .start = reader->stream.position};
    plymap_status status = self.plans ? decode(&self, error) : pm_fail_memory(error);
    pm_arena_free(&arena);
    return status;
}
