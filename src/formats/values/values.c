/* Decodes a text body of ply2, PLY or pCache: as a stream of values, or by lines where that does not fit.
 *
 * Each chunk is split into tokens side by side, walked in order, and filled in side by side. Nothing is guessed, so
 * the result does not depend on where the chunks are cut. */
#include "formats/values/values.h"

#include "base/arithmetic.h"
#include "formats/values/fill.h"
#include "formats/values/walk.h"

#include <stdatomic.h>
#include <stdio.h>

typedef struct body {
    pm_reader *reader;
    pm_sink *sink;
    const pm_form *forms;
    uint64_t start; /* in the stream */
} body;

/* How one way of reading the body went. */
typedef struct reading {
    pm_walk walk;
    pm_fault fault;
    pm_spot fault_spot;
    plymap_error error; /* for the fault */
    pm_tally doubts[PM_DOUBT_KINDS];
    uint64_t last_line;
} reading;

typedef struct pass {
    reading *result;
    bool partial;
    bool stopped;
    bool line_is_open;
    atomic_bool among_lists; /* a hint that the walk will want the integers, which are better read side by side */
    pm_sheet sheets[PM_MAX_THREADS];
} pass;

/* A chunk may end at any white space. A word too long for a number may be cut anywhere: it can only be in a string. */
static size_t cut(void *context, pm_span text) {
    (void)context;
    size_t size = text.size;
    while (size > 0 && !pm_is_space(text.data[size - 1]))
        size--;
    return size == 0 && text.size > PM_MAX_NUMBER_BYTES ? text.size : size;
}

static plymap_status parse(void *context, pm_chunk *chunk, plymap_error *error) {
    pass *self = context;
    PM_TRY(pm_sheet_begin(&self->sheets[chunk->worker], chunk, error));
    if (atomic_load_explicit(&self->among_lists, memory_order_relaxed))
        pm_sheet_integers(&self->sheets[chunk->worker]);
    return PLYMAP_OK;
}

/* A fault waits for `finish`, which may find an earlier one in the same chunk. */
static plymap_status commit(void *context, pm_chunk *chunk, plymap_error *error) {
    pass *self = context;
    pm_walk *walk = &self->result->walk;
    if (self->stopped)
        return PLYMAP_OK;
    PM_TRY(pm_walk_chunk(walk, &self->sheets[chunk->worker], self->partial, error));
    self->stopped = self->sheets[chunk->worker].fault != PM_FAULT_NONE;
    self->line_is_open = pm_cut_lines((pm_span){chunk->text.data + chunk->text.size - 1, 1}) == 0;
    bool among_lists = walk->form && walk->form->simple && walk->form->element->varies;
    atomic_store_explicit(&self->among_lists, among_lists, memory_order_relaxed);
    PM_TRY(pm_buffer_reserve(&chunk->rows, walk->offset - chunk->offset + PM_FILL_SPARE_BYTES, error));
    chunk->rows.size = walk->offset - chunk->offset;
    return PLYMAP_OK;
}

static plymap_status finish(void *context, pm_chunk *chunk, plymap_error *error) {
    pm_sheet *sheet = &((pass *)context)->sheets[chunk->worker];
    pm_fill_rows(sheet, chunk->rows.data);
    return pm_sheet_report(sheet, error);
}

static void collect(reading *result, const pm_sheet *sheet) {
    if (sheet->fault && (!result->fault || sheet->fault_spot.position < result->fault_spot.position)) {
        result->fault = sheet->fault;
        result->fault_spot = sheet->fault_spot;
    }
    for (pm_doubt kind = 0; kind < PM_DOUBT_KINDS; kind++) {
        pm_tally *all = &result->doubts[kind];
        const pm_tally *own = &sheet->doubts[kind];
        if (own->count > 0 && (all->count == 0 || own->first.position < all->first.position))
            all->first = own->first;
        all->count += own->count;
    }
}

/* A fault of the text is no failure here, since the other way of reading may work. */
static plymap_status read_body(const body *self, bool by_lines, reading *result, plymap_error *error) {
    pm_reader *reader = self->reader;
    if (reader->stream.position != self->start)
        PM_TRY(pm_stream_rewind(&reader->stream, self->start, error));
    PM_TRY(pm_sink_truncate(self->sink, 0, error));
    *result = (reading){.walk = pm_walk_begin(reader->schema, self->forms, by_lines)};
    pass state = {.result = result, .partial = reader->options->partial};
    pm_chunker chunker = {.cut = cut,
                          .parse = parse,
                          .commit = commit,
                          .finish = finish,
                          .context = &state,
                          .work = reader->work,
                          .max_line_bytes = UINT64_MAX,
                          .sink = self->sink,
                          .line = reader->line};
    plymap_status status = pm_chunker_run(&chunker, &reader->stream, &result->error);
    result->last_line = chunker.line + state.line_is_open;
    for (size_t i = 0; i < PM_MAX_THREADS; i++) {
        collect(result, &state.sheets[i]);
        pm_sheet_free(&state.sheets[i]);
    }
    if (status == PLYMAP_OK || (status == PLYMAP_ERROR_FORMAT && result->fault))
        return PLYMAP_OK;
    if (error)
        *error = result->error;
    return status;
}

static bool is_complete(const reading *result) {
    return !result->fault && !result->walk.form;
}

/* Several lines held a row and something more, and none held as much as two rows, before anything went wrong. */
static bool has_spare_columns(const reading *by_lines) {
    uint64_t end = by_lines->fault ? by_lines->fault_spot.position : UINT64_MAX;
    return by_lines->walk.lines.second_long < end && by_lines->walk.lines.first_double >= end;
}

/* Reading by lines is the answer where it works. It is also the one to report where the body has spare columns and is
 * damaged too, since the stream would shift every value; and where it is short and skipped nothing, the two agree. */
static bool prefers_lines(const reading *by_lines) {
    return is_complete(by_lines) || has_spare_columns(by_lines) ||
           (!by_lines->fault && by_lines->walk.lines.long_lines.count == 0);
}

static bool has_strings(const pm_schema *schema) {
    for (size_t i = 0; i < schema->element_count; i++)
        for (size_t k = 0; k < schema->elements[i]->property_count; k++)
            if (schema->elements[i]->properties[k].kind == PLYMAP_STRING)
                return true;
    return false;
}

static plymap_status warn_of_doubts(const reading *result, pm_warnings *warnings, plymap_error *error) {
    static const char *const texts[] = {
        [PM_DOUBT_COMMA] = "a comma is read as a decimal point, in %s value%s",
        [PM_DOUBT_OVERFLOW] = "overflow: a real too large for its type is read as infinity, in %s value%s"};
    for (pm_doubt kind = 0; kind < PM_DOUBT_KINDS; kind++) {
        const pm_tally *tally = &result->doubts[kind];
        if (tally->count == 0)
            continue;
        plymap_error text;
        pm_error_set(&text, PLYMAP_OK, texts[kind], PM_COUNT(tally->count), tally->count > 1 ? "s from here on" : "");
        pm_spot_prefix(tally->first, &text);
        PM_TRY(pm_warn(warnings, error, "%s", text.message));
    }
    return PLYMAP_OK;
}

static plymap_status warn_of_surplus(const pm_walk *walk, const char *hint, pm_warnings *warnings,
                                     plymap_error *error) {
    const pm_tally *lines = &walk->lines.long_lines;
    if (lines->count > 0)
        PM_TRY(pm_warn(warnings, error,
                       "line %s: surplus values after the row are ignored, on %s line%s; each line is read as one row",
                       PM_COUNT(lines->first.line), PM_COUNT(lines->count), lines->count > 1 ? "s from here on" : ""));
    const pm_tally *values = &walk->surplus;
    if (values->count > 0)
        PM_TRY(pm_warn(warnings, error, "line %s: %s surplus value%s after the last row %s ignored%s%s",
                       PM_COUNT(values->first.line), PM_COUNT(values->count), values->count > 1 ? "s" : "",
                       values->count > 1 ? "are" : "is", hint[0] ? "; " : "", hint));
    return PLYMAP_OK;
}

/* Turns the chosen reading into an error, or into rows with warnings. */
static plymap_status conclude(const body *self, const reading *result, const char *hint, plymap_error *error) {
    pm_reader *reader = self->reader;
    const pm_walk *walk = &result->walk;
    plymap_status status = PLYMAP_OK;
    if (result->fault) {
        status = PLYMAP_ERROR_FORMAT;
        if (error)
            *error = result->error;
    } else if (walk->form) {
        char place[sizeof "line " + sizeof(pm_phrase)];
        (void)snprintf(place, sizeof place, "line %s", PM_COUNT(result->last_line));
        status = pm_body_is_short(reader->schema, walk->segment_index, walk->row, place, reader->options,
                                  reader->warnings, error);
    }
    if (status == PLYMAP_ERROR_FORMAT && hint[0])
        pm_error_add_line(error, "%s", hint);
    PM_TRY(status);
    if (walk->form && hint[0])
        PM_TRY(pm_warn(reader->warnings, error, "%s", hint));
    PM_TRY(pm_sink_truncate(self->sink, walk->row_offset, error));
    PM_TRY(warn_of_doubts(result, reader->warnings, error));
    return warn_of_surplus(walk, hint, reader->warnings, error);
}

/* A value that is missing from one line shifts the stream, which then goes wrong far from the cause. */
static pm_phrase hint_from(const reading *by_lines, const reading *stream) {
    pm_phrase hint = {""};
    uint64_t stream_end = stream->fault ? stream->fault_spot.line : stream->last_line;
    if (by_lines->fault == PM_FAULT_SHORT_LINE && by_lines->fault_spot.row > 0 &&
        by_lines->fault_spot.line < stream_end)
        (void)snprintf(hint.text, sizeof hint.text, "line %.26s holds less than a row, so a value may be missing there",
                       PM_COUNT(by_lines->fault_spot.line));
    return hint;
}

static plymap_status decode(const body *self, plymap_error *error) {
    reading stream;
    PM_TRY(read_body(self, false, &stream, error));
    if ((is_complete(&stream) && stream.walk.surplus.count == 0) || has_strings(self->reader->schema))
        return conclude(self, &stream, "", error);
    reading by_lines;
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
    body self = {reader, sink, pm_forms_make(reader->schema, &arena), reader->stream.position};
    plymap_status status = self.forms ? decode(&self, error) : pm_fail_memory(error);
    pm_arena_free(&arena);
    return status;
}
