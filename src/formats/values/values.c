/* Decodes a text body of ply2, PLY or pCache, and decides what one means that is not one row to a line.
 *
 * The first pass takes the body as one stream of values. Where its rows are its lines, that is all. Otherwise a census
 * finds the first line that is not a row, and whether most others are; then that line is named. If the stream does not
 * fit the schema exactly, and there are no strings, a further pass takes one row from each line, which copes with
 * columns that the header does not declare. prefers_lines chooses between the two. Both give the same rows up to the
 * first odd line. */
#include "formats/values/values.h"

#include "base/utf8.h"
#include "formats/values/reading.h"

#include <stdio.h>
#include <stdlib.h>

static bool is_complete(const pm_text_reading *result) {
    return !result->fault && !result->walk.plan;
}

/* Several lines held a row and something more, and none held as much as two rows, before anything went wrong. */
static bool has_spare_columns(const pm_text_reading *by_lines) {
    uint64_t end = by_lines->fault ? by_lines->fault_location.position : UINT64_MAX;
    return by_lines->walk.lines.second_long < end && by_lines->walk.lines.first_double >= end;
}

/* Reading by lines wins if it found every row. It also wins for a damaged body with spare columns, where the stream
 * would shift every value, and for a short body of which it skipped nothing, where the two agree. */
static bool prefers_lines(const pm_text_reading *by_lines) {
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

static bool fits_exactly(const pm_text_reading *reading) {
    return is_complete(reading) && reading->walk.surplus.count == 0;
}

/* A remark on the whole body, or empty. */
typedef struct body_hint {
    char text[400];
    uint64_t line; /* the odd one, if the remark names it */
    bool is_long;  /* otherwise a bad value on that line is all there is to say */
} body_hint;

/* Turns the chosen reading into an error, or into rows with warnings. */
static plymap_status conclude(const pm_text_body *self, const pm_text_reading *result, const body_hint *hint,
                              plymap_error *error) {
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
    uint64_t end = result->fault ? result->fault_location.line + hint->is_long : UINT64_MAX;
    if (status == PLYMAP_ERROR_FORMAT && hint->line && hint->line < end)
        pm_error_prefix(error, "%s", hint->text);
    PM_TRY(status);
    if (hint->line && !walk->by_lines)
        PM_TRY(
            pm_warn(reader->warnings, error, "%s; if that is a mistake, the values after it are shifted", hint->text));
    if (self->sink)
        PM_TRY(pm_sink_truncate(self->sink, walk->row_offset, error));
    PM_TRY(pm_warn_of_values(result->warnings, reader->warnings, error));
    PM_TRY(warn_of_long_lines(&walk->lines.long_lines, reader->warnings, error));
    return pm_warn_of_surplus(&walk->surplus, hint->line ? "" : hint->text, reader->warnings, error);
}

/* ---- The odd line ---- */

/* In a body that fits, it may be how an element is written that none of its lines are rows. And no shift gets past a
 * string without failing. */
static bool is_harmless(const pm_schema *schema, const pm_line_census *census) {
    return census->odd.row + census->row_lines_beside == 0 ||
           pm_element_has_strings(pm_schema_segment(schema, census->odd.segment).element);
}

/* Half will do, since a line with too little and one with too much often come as a pair. A body that fails needs less
 * evidence: a few good lines of the same element before the odd one. */
static bool names_odd_line(const pm_schema *schema, const pm_line_census *census, bool fits_as_stream, bool fails) {
    enum { FEW_LINES = 3 };
    pm_odd_line odd = census->odd;
    if (!odd.line || (fits_as_stream && is_harmless(schema, census)))
        return false;
    uint64_t fewest = fails && !odd.is_long ? 1 : 2;
    return census->row_lines >= pm_max(census->other_lines, fewest) || (fails && odd.row >= FEW_LINES);
}

static body_hint describe_odd_line(const pm_schema *schema, pm_odd_line odd) {
    body_hint hint = {.line = odd.line, .is_long = odd.is_long};
    pm_segment segment = pm_schema_segment(schema, odd.segment);
    const char *name = segment.element->name;
    (void)snprintf(hint.text, sizeof hint.text, "line %s holds %s than a row, unlike other lines (element %s, row %s)",
                   PM_COUNT(odd.line), odd.is_long ? "more" : "less", PM_QUOTE(name, strlen(name)),
                   PM_COUNT(segment.first_row + odd.row));
    return hint;
}

/* With `partial`, the body ends before the odd line. */
static plymap_status read_up_to(const pm_text_body *self, pm_odd_line odd, pm_text_reading *chosen,
                                plymap_error *error) {
    pm_reader *reader = self->reader;
    body_hint hint = describe_odd_line(reader->schema, odd);
    pm_schema_cut(reader->schema, odd.segment, odd.row);
    PM_TRY(pm_text_read(self, false, chosen, error));
    chosen->walk.surplus.count = 0;
    PM_TRY(conclude(self, chosen, &(body_hint){0}, error));
    return pm_warn(reader->warnings, error, "%s; --partial reads only the rows before it", hint.text);
}

/* `chosen` is the stream at first. */
static plymap_status read_odd_body(const pm_text_body *self, pm_text_reading *chosen, plymap_error *error) {
    bool partial = self->reader->options->partial;
    pm_line_census census;
    bool ends_open;
    PM_TRY(pm_text_count_lines(self, &census, &ends_open, error));
    bool sink_is_stale = false;
    bool fits_as_stream = fits_exactly(chosen);
    if (!fits_as_stream && !pm_schema_has_strings(self->reader->schema)) {
        pm_text_reading by_lines;
        PM_TRY(pm_text_read(self, true, &by_lines, error));
        sink_is_stale = !prefers_lines(&by_lines);
        if (!sink_is_stale)
            *chosen = by_lines;
    }
    bool is_named = names_odd_line(self->reader->schema, &census, fits_as_stream, !is_complete(chosen));
    if (is_named && partial)
        return read_up_to(self, census.odd, chosen, error);
    /* The sink needs the stream's rows again, unless they are to be refused. */
    if (sink_is_stale && (is_complete(chosen) || (!chosen->fault && partial)))
        PM_TRY(pm_text_read(self, false, chosen, error));
    body_hint hint = is_named ? describe_odd_line(self->reader->schema, census.odd) : (body_hint){0};
    return conclude(self, chosen, &hint, error);
}

/* ---- Counts of 0 ---- */

/* Gives an element the lines that are rows of it, but for a last one that may be cut. */
static plymap_status count_rows(const pm_text_body *self, size_t element, plymap_error *error) {
    pm_schema *schema = self->reader->schema;
    pm_line_census census;
    bool ends_open;
    pm_set_count(schema, element, INT64_MAX);
    plymap_status status = pm_text_count_lines(self, &census, &ends_open, error);
    pm_odd_line end = census.odd;
    if (!end.line) {
        bool drops_last = ends_open && !census.within_line && census.walk.row > 0;
        end = (pm_odd_line){.segment = census.walk.segment_index, .row = census.walk.row - drops_last};
    }
    /* Faces with as many values as a row have passed for rows, and nothing says how many. */
    const plymap_element *faces = pm_schema_element(schema, "face");
    bool may_hold_faces = faces && faces->index > element && faces->varies && census.corners >= 3 &&
                          census.corners + faces->least_row_values == schema->elements[element]->least_row_values;
    bool is_counted = pm_schema_segment(schema, end.segment).element->index == element && !may_hold_faces;
    pm_set_count(schema, element, is_counted ? end.row : 0);
    return status;
}

/* The counts stand only if each line then holds a row, but for a last one. `chosen` is then that reading. */
static plymap_status fill_counts(const pm_text_body *self, pm_text_reading *chosen, plymap_error *error) {
    pm_schema *schema = self->reader->schema;
    size_t filled[3];
    size_t count = 0;
    for (size_t i = 0; i < schema->element_count && count < PM_LENGTH(filled); i++) {
        if (pm_may_be_unfilled(schema, schema->elements[i])) {
            PM_TRY(count_rows(self, i, error));
            filled[count++] = i;
        }
    }
    if (count == 0)
        return PLYMAP_OK;
    PM_TRY(pm_text_read(self, false, chosen, error));
    const pm_body_cases *surplus = &chosen->walk.surplus;
    bool fits = is_complete(chosen) && chosen->rows_are_lines &&
                (surplus->count == 0 || surplus->first.line == chosen->last_line);
    for (size_t i = 0; i < count; i++) {
        uint64_t row_count = schema->elements[filled[i]]->row_count;
        pm_set_count(schema, filled[i], 0);
        if (fits && row_count > 0)
            PM_TRY(pm_fill_count(schema, filled[i], row_count, self->reader->warnings, error));
    }
    return fits ? PLYMAP_OK : pm_text_read(self, false, chosen, error);
}

static body_hint describe_unfilled(const pm_reader *reader) {
    body_hint hint = {0};
    const pm_schema *schema = reader->schema;
    if (schema->element_count > 0 && pm_may_be_unfilled(schema, schema->elements[0]) && !reader->options->partial)
        (void)snprintf(hint.text, sizeof hint.text, "element %s has a count of 0, and --partial reads the rows",
                       PM_QUOTE(schema->elements[0]->name, strlen(schema->elements[0]->name)));
    return hint;
}

/* ---- The whole body ---- */

/* Whether the start of a body has no numbers to speak of, and many bytes that no text has. */
static bool looks_binary(pm_span head) {
    enum { SAMPLE_BYTES = 256, FEWEST_BYTES = 3 };
    head.size = pm_utf8_cut(head.data, head.size, SAMPLE_BYTES);
    bool is_utf8 = pm_utf8_is_valid(head.data, head.size);
    size_t count = 0;
    for (size_t i = 0; i < head.size; i++)
        count += (uint8_t)head.data[i] < ' ' ? !pm_is_space(head.data[i]) : (uint8_t)head.data[i] > '~' && !is_utf8;
    bool has_many = count >= FEWEST_BYTES && 4 * count >= head.size;
    pm_span first = pm_span_word(&head);
    pm_span second = pm_span_word(&head);
    return has_many && !(pm_is_number(first) && pm_is_number(second));
}

static plymap_status decode(const pm_text_body *self, bool is_binary, pm_text_reading *chosen, plymap_error *error) {
    pm_reader *reader = self->reader;
    PM_TRY(pm_text_read(self, false, chosen, error));
    if (is_binary && !is_complete(chosen))
        return pm_fail(
            error, PLYMAP_ERROR_FORMAT,
            "line %s: the body is binary, but the header says ascii; its format line should give a byte order",
            PM_COUNT(reader->line + 1));
    bool is_merely_cut = chosen->rows_are_lines && !is_complete(chosen);
    if (reader->options->partial && !fits_exactly(chosen) && !is_merely_cut)
        PM_TRY(fill_counts(self, chosen, error));
    if (!chosen->rows_are_lines)
        return read_odd_body(self, chosen, error);
    body_hint hint = describe_unfilled(reader);
    return conclude(self, chosen, &hint, error);
}

plymap_status pm_skip_byte_order_mark(pm_stream *stream, plymap_error *error) {
    static const char mark[] = "\xEF\xBB\xBF";
    pm_span head;
    PM_TRY(pm_stream_peek(stream, strlen(mark), &head, error));
    if (pm_span_starts(head, mark))
        pm_stream_skip(stream, strlen(mark));
    return PLYMAP_OK;
}

static plymap_status decode_body(pm_text_body self, pm_text_reading *chosen, plymap_error *error) {
    enum { HEAD_BYTES = 260 };
    pm_stream *stream = &self.reader->stream;
    pm_span head;
    PM_TRY(pm_stream_peek(stream, HEAD_BYTES, &head, error));
    bool is_binary = looks_binary(head);
    PM_TRY(pm_skip_byte_order_mark(stream, error));
    pm_arena arena = {0};
    self.plans = pm_row_plans_make(self.reader->schema, &arena);
    self.start = stream->position;
    plymap_status status = self.plans ? decode(&self, is_binary, chosen, error) : pm_fail_memory(error);
    pm_arena_free(&arena);
    return status;
}

plymap_status pm_decode_values(pm_reader *reader, pm_sink *sink, plymap_error *error) {
    pm_text_reading chosen;
    return decode_body((pm_text_body){.reader = reader, .sink = sink}, &chosen, error);
}

static plymap_status check_positions(pm_reader *reader, const pm_layout *const *layouts, pm_narrow_positions *positions,
                                     pm_warnings *warnings, plymap_error *error) {
    bool may_be_rounded = false;
    for (size_t i = 0; i < reader->schema->element_count; i++) {
        positions[i] = pm_find_narrow_positions(reader->schema->elements[i], reader->options);
        if (!may_be_rounded)
            PM_TRY(pm_may_be_rounded(layouts[i], positions[i], reader->work, &may_be_rounded, error));
    }
    if (!may_be_rounded)
        return PLYMAP_OK;
    pm_text_reading chosen;
    PM_TRY(decode_body((pm_text_body){.reader = reader, .positions = positions}, &chosen, error));
    return pm_warn_of_rounded(&chosen.rounded, warnings, error);
}

plymap_status pm_check_values(pm_reader *reader, const pm_layout *const *layouts, pm_warnings *warnings,
                              plymap_error *error) {
    pm_narrow_positions *positions = calloc(reader->schema->element_count + 1, sizeof *positions);
    plymap_status status =
        positions ? check_positions(reader, layouts, positions, warnings, error) : pm_fail_memory(error);
    free(positions);
    return status;
}
