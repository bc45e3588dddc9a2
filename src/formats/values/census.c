/* Holds each line of a body against the row that it would be if every line were one. */
#include "formats/values/census.h"

#include "base/arithmetic.h"

static uint64_t rows_of(const pm_schema *schema) {
    uint64_t rows = 0;
    for (size_t i = 0; i < schema->element_count; i++)
        rows = pm_add_saturated(rows, schema->elements[i]->property_count > 0 ? schema->elements[i]->row_count : 0);
    return rows;
}

pm_line_census pm_census_begin(const pm_schema *schema, const pm_row_plan *plans) {
    pm_line_census census = {.walk = pm_walk_begin(schema, plans, false), .row_count = rows_of(schema)};
    census.is_past_end = !census.walk.plan;
    return census;
}

static void begin_line(pm_line_census *self) {
    pm_walk *walk = &self->walk;
    self->words = 0;
    if (!self->is_past_end)
        self->present = (pm_odd_line){.segment = walk->segment_index, .row = walk->row};
    self->within_line = true;
    self->row_is_whole = self->is_spoilt = false;
}

/* `offset` is a byte of the chunk on that line. */
static void end_line(pm_line_census *self, const pm_chunk_state *state, size_t offset) {
    bool is_row = self->row_is_whole && !self->is_spoilt;
    self->row_lines += is_row;
    self->row_lines_beside +=
        is_row && self->odd.line && self->odd.segment == self->present.segment && !self->is_past_end;
    self->other_lines += !is_row;
    self->is_decided = self->other_lines > pm_max(self->row_lines, self->row_count);
    self->within_line = false;
    if (is_row && !self->odd.line)
        self->corners = self->present_corners;
    if (!is_row && !self->odd.line && !self->is_past_end) {
        self->odd = self->present;
        self->odd.line = pm_chunk_line(state->chunk, offset);
        self->odd.is_long = self->row_is_whole;
    }
    if (!self->row_is_whole && self->walk.plan)
        pm_walk_drop_row(&self->walk);
    self->is_past_end |= !self->walk.plan;
    if (self->is_past_end && self->row_lines > 0)
        pm_walk_drop_to(&self->walk, self->present.segment);
}

static void note_integers(pm_line_census *self, pm_chunk_state *state, size_t end) {
    enum { TRIANGLE_WORDS = 4 };
    for (size_t i = self->walk.next; i < end && self->words < TRIANGLE_WORDS && !self->odd.line; i++) {
        int64_t integer = pm_chunk_integers(state)[i];
        if (self->words++ == 0 || integer < 0)
            self->present_corners = integer < 0 ? 0 : (uint64_t)integer;
    }
}

/* Takes the tokens up to the next line end, or up to the end of a string that passes it. */
static plymap_status take_words(pm_line_census *self, pm_chunk_state *state, plymap_error *error) {
    pm_walk *walk = &self->walk;
    size_t end = pm_min(walk->next + 1, state->token_count);
    while (end < state->token_count &&
           !pm_has_line_end(state->chunk->text.data, state->tokens[end - 1].end, state->tokens[end].start))
        end++;
    note_integers(self, state, end);
    state->steps.size = 0;
    if (!self->row_is_whole && !self->is_spoilt && walk->plan) {
        PM_TRY(pm_walk_row(walk, state, end, &self->row_is_whole, error));
        self->is_spoilt = state->fault != PM_FAULT_NONE;
        state->fault = PM_FAULT_NONE;
    }
    if (walk->next < end) {
        self->is_spoilt = true;
        walk->next = end;
    }
    return PLYMAP_OK;
}

plymap_status pm_census_chunk(pm_line_census *census, pm_chunk_state *state, plymap_error *error) {
    pm_walk *walk = &census->walk;
    pm_span text = state->chunk->text;
    walk->next = 0;
    walk->string_at = 0;
    if (pm_walk_is_in_string(walk) && !census->is_spoilt) {
        state->steps.size = 0;
        PM_TRY(pm_walk_row(walk, state, 0, &census->row_is_whole, error));
        census->is_spoilt = state->fault != PM_FAULT_NONE;
        state->fault = PM_FAULT_NONE;
    }
    for (;;) {
        size_t from = pm_walk_gap_start(walk, state);
        size_t to = walk->next < state->token_count ? state->tokens[walk->next].start : text.size;
        bool ends_whole = state->chunk->last && to == text.size && (census->row_is_whole || census->is_spoilt);
        if (census->within_line && (pm_has_line_end(text.data, from, to) || ends_whole))
            end_line(census, state, pm_min(from, text.size - 1));
        if (walk->next == state->token_count || census->is_decided)
            return PLYMAP_OK;
        if (!census->within_line)
            begin_line(census);
        PM_TRY(take_words(census, state, error));
    }
}
