/* Follows the schema through the tokens of a body, and writes down as steps what each token is. */
#include "formats/values/walk.h"

#include "base/arithmetic.h"
#include "base/tuning.h"

static void enter_group(pm_walk *walk, size_t group) {
    walk->group = group;
    walk->dimension = 0;
    walk->items = walk->plan ? walk->plan->groups[group].count : 0;
    walk->taken = 0;
}

/* Segments that hold no values are passed at once, however many rows they have. */
static void enter_segment(pm_walk *walk, uint64_t index) {
    walk->plan = NULL;
    walk->row = 0;
    for (uint64_t count = pm_schema_segment_count(walk->schema); index < count && !walk->plan; index++) {
        walk->segment_index = index;
        walk->segment = pm_schema_segment(walk->schema, index);
        if (walk->segment.row_count > 0 && walk->segment.element->property_count > 0)
            walk->plan = &walk->plans[walk->segment.element->index];
    }
}

pm_walk pm_walk_begin(const pm_schema *schema, const pm_row_plan *plans, bool by_lines) {
    pm_walk walk = {.schema = schema,
                    .plans = plans,
                    .by_lines = by_lines,
                    .on_new_line = true,
                    .lines = {.second_long = UINT64_MAX, .first_double = UINT64_MAX}};
    enter_segment(&walk, 0);
    enter_group(&walk, 0);
    return walk;
}

static void end_rows(pm_walk *walk, uint64_t count) {
    walk->row += count;
    walk->row_offset = walk->offset;
    if (walk->plan && walk->row == walk->segment.row_count)
        enter_segment(walk, walk->segment_index + 1);
    enter_group(walk, 0);
}

void pm_walk_seek(pm_walk *walk, uint64_t segment, uint64_t row, uint64_t offset) {
    *walk = pm_walk_begin(walk->schema, walk->plans, walk->by_lines);
    walk->offset = offset;
    enter_segment(walk, segment);
    bool entered = walk->plan && walk->segment_index == segment;
    PM_ASSERT(!entered || row <= walk->segment.row_count);
    end_rows(walk, entered ? row : 0);
}

static bool within_row(const pm_walk *walk) {
    return walk->offset > walk->row_offset;
}

static const pm_property_group *group_at(const pm_walk *walk) {
    return &walk->plan->groups[walk->group];
}

static pm_body_location location_at(const pm_walk *walk) {
    const pm_property_group *group = group_at(walk);
    return (pm_body_location){.element = walk->plan->element,
                              .row = walk->segment.first_row + walk->row,
                              .property = group->property + (group->rank ? 0 : walk->taken)};
}

static void fail_at(const pm_walk *walk, pm_chunk_state *state, pm_fault fault, pm_token token) {
    pm_chunk_set_fault(state, fault, location_at(walk), token, group_at(walk)->length_type);
}

static pm_fill_step *add_step(pm_walk *walk, pm_chunk_state *state, pm_fill_kind kind, size_t first, size_t count,
                              uint64_t size) {
    pm_body_location location = location_at(walk);
    pm_fill_step *step = (pm_fill_step *)(state->steps.data + state->steps.size);
    PM_ASSERT(state->steps.capacity - state->steps.size >= sizeof *step);
    *step = (pm_fill_step){.plan = walk->plan,
                           .group = group_at(walk),
                           .row = location.row,
                           .property = location.property,
                           .kind = kind,
                           .first = (uint32_t)first,
                           .count = (uint32_t)count,
                           .starts_row = !within_row(walk)};
    state->steps.size += sizeof *step;
    walk->offset += size;
    return step;
}

/* How much some whole rows take. */
typedef struct rows_extent {
    uint64_t rows;
    size_t end; /* token */
    uint64_t size;
} rows_extent;

/* Stops before a row that passes `limit`, or that has a length which is not plain or does not fit. */
PM_INLINE rows_extent measure_lists(const pm_property_group *groups, size_t group_count, const int64_t *integers,
                                    size_t next, size_t limit, uint64_t most_rows) {
    rows_extent whole = {.end = next};
    for (uint64_t size = 0; whole.rows < most_rows; whole = (rows_extent){whole.rows + 1, next, size}) {
        for (const pm_property_group *group = groups; group < groups + group_count; group++) {
            uint64_t count = group->count;
            if (group->rank) {
                if (next == limit || (count = (uint64_t)integers[next++]) > group->longest)
                    return whole;
                size += group->length_size;
            }
            if (count > limit - next)
                return whole;
            next += count;
            size += count * group->size;
        }
    }
    return whole;
}

static rows_extent measure_rows(const pm_row_plan *plan, pm_chunk_state *state, size_t next, size_t limit,
                                uint64_t most_rows) {
    const plymap_element *element = plan->element;
    if (!element->varies) {
        uint64_t rows = pm_min((limit - next) / element->least_row_values, most_rows);
        return (rows_extent){rows, next + rows * element->least_row_values, rows * element->least_row_size};
    }
    const int64_t *integers = pm_chunk_integers(state);
    /* Most faces are one list, for which the inner loop folds away. */
    return plan->group_count == 1 ? measure_lists(plan->groups, 1, integers, next, limit, most_rows)
                                  : measure_lists(plan->groups, plan->group_count, integers, next, limit, most_rows);
}

/* Returns how many whole rows it took. */
static uint64_t take_rows(pm_walk *walk, pm_chunk_state *state, size_t limit, uint64_t most_rows) {
    if (within_row(walk) || !walk->plan->simple || walk->next >= limit)
        return 0;
    most_rows = pm_min(most_rows, walk->segment.row_count - walk->row);
    rows_extent whole = measure_rows(walk->plan, state, walk->next, limit, most_rows);
    if (whole.rows > 0)
        add_step(walk, state, PM_FILL_ROWS, walk->next, whole.end - walk->next, whole.size)->rows =
            (uint32_t)whole.rows;
    walk->next = whole.end;
    return whole.rows;
}

static void take_length(pm_walk *walk, pm_chunk_state *state) {
    const pm_property_group *group = group_at(walk);
    pm_span text = state->chunk->text;
    pm_token token = state->tokens[walk->next];
    pm_nat128 length = 0;
    unsigned warnings; /* are counted when the step is carried out */
    pm_fault fault = pm_read_value(pm_token_text(text, token), group->length_type, &length, &warnings);
    if (!fault && length > group->longest)
        fault = PM_FAULT_LENGTH;
    if (!fault && group->is_string && length > 0 && token.end < text.size && text.data[token.end] != ' ')
        fault = PM_FAULT_STRING_START;
    if (fault) {
        fail_at(walk, state, fault, token);
        state->fault_is_in_length = fault < PM_FAULT_LENGTH;
        return;
    }
    add_step(walk, state, PM_FILL_LENGTH, walk->next++, 1, group->length_size);
    walk->dimension++;
    walk->items = pm_multiply_saturated(walk->items, (uint64_t)length);
    if (group->is_string)
        walk->string_at = pm_min(token.end + (length > 0), text.size);
}

/* This and take_items return whether the group is complete. A string is so once the byte after it was seen. */
static bool take_string(pm_walk *walk, pm_chunk_state *state) {
    pm_span text = state->chunk->text;
    size_t count = pm_min(walk->items - walk->taken, text.size - walk->string_at);
    if (count > 0)
        add_step(walk, state, PM_FILL_STRING, walk->string_at, count, count);
    walk->taken += count;
    size_t end = walk->string_at += count;
    while (walk->next < state->token_count && state->tokens[walk->next].start < end)
        walk->next++;
    if (end == text.size)
        return state->chunk->last && walk->taken == walk->items;
    if (!pm_is_space(text.data[end]) && end < state->text_end)
        fail_at(walk, state, PM_FAULT_STRING_END, (pm_token){(uint32_t)end, (uint32_t)end});
    return !state->fault;
}

static bool take_items(pm_walk *walk, pm_chunk_state *state, size_t limit) {
    size_t count = pm_min(walk->items - walk->taken, limit - walk->next);
    if (count > 0)
        add_step(walk, state, PM_FILL_ITEMS, walk->next, count, count * group_at(walk)->size);
    walk->next += count;
    walk->taken += count;
    return walk->taken == walk->items;
}

/* Takes one number of a shape, or what there is of a group's items. Returns false if it needs more text. */
static bool take_part(pm_walk *walk, pm_chunk_state *state, size_t limit) {
    const pm_property_group *group = group_at(walk);
    if (walk->dimension < group->rank) {
        if (walk->next == limit)
            return false;
        take_length(walk, state);
        return true;
    }
    if (!(group->is_string ? take_string(walk, state) : take_items(walk, state, limit)))
        return false;
    if (++walk->group < walk->plan->group_count)
        enter_group(walk, walk->group);
    return true;
}

/* Takes tokens before `limit`, until `*rows_left` is 0. Only a string goes past the limit. */
static plymap_status advance(pm_walk *walk, pm_chunk_state *state, size_t limit, uint64_t *rows_left,
                             plymap_error *error) {
    while (walk->plan && *rows_left > 0 && !state->fault) {
        PM_TRY(pm_buffer_reserve(&state->steps, sizeof(pm_fill_step), error));
        limit = pm_max(limit, walk->next);
        uint64_t rows = take_rows(walk, state, limit, *rows_left);
        if (rows == 0) {
            if (!take_part(walk, state, limit))
                break;
            rows = walk->group == walk->plan->group_count;
        }
        if (rows > 0)
            end_rows(walk, rows);
        *rows_left -= rows;
    }
    return PLYMAP_OK;
}

plymap_status pm_walk_row(pm_walk *walk, pm_chunk_state *state, size_t limit, bool *is_whole, plymap_error *error) {
    uint64_t rows_left = 1;
    PM_TRY(advance(walk, state, limit, &rows_left, error));
    *is_whole = rows_left == 0;
    return PLYMAP_OK;
}

void pm_walk_drop_row(pm_walk *walk) {
    end_rows(walk, 1);
}

void pm_walk_drop_to(pm_walk *walk, uint64_t segment) {
    enter_segment(walk, segment);
    end_rows(walk, 0);
}

bool pm_walk_is_in_string(const pm_walk *walk) {
    return walk->plan && group_at(walk)->is_string && walk->dimension > 0;
}

size_t pm_walk_gap_start(const pm_walk *walk, const pm_chunk_state *state) {
    return pm_max(walk->next ? state->tokens[walk->next - 1].end : 0, walk->string_at);
}

/* Whether a line ends in the white space before the token at `index`, which may be one past the last. */
static bool follows_line_end(const pm_chunk_state *state, size_t index) {
    pm_span text = state->chunk->text;
    size_t end = index < state->token_count ? state->tokens[index].start : text.size;
    return pm_has_line_end(text.data, index ? state->tokens[index - 1].end : 0, end);
}

static void end_line(pm_walk *walk, pm_chunk_state *state) {
    uint32_t at = walk->next ? state->tokens[walk->next - 1].end : 0;
    if (within_row(walk))
        fail_at(walk, state, PM_FAULT_SHORT_LINE, (pm_token){at, at});
    walk->lines.row_taken = false;
    walk->lines.row_values = 0;
    walk->lines.spare_values = 0;
}

/* Skips the tokens up to `end`, which follow a row on its line. */
static void skip_spare(pm_walk *walk, const pm_chunk_state *state, size_t end) {
    pm_line_state *lines = &walk->lines;
    size_t offset = state->tokens[walk->next].start;
    lines->long_lines.count += lines->spare_values == 0;
    if (lines->spare_values == 0 && lines->long_lines.count == 1)
        lines->long_lines.first = pm_chunk_locate(state, (pm_body_location){0}, offset);
    if (lines->long_lines.count == 2)
        lines->second_long = pm_min(lines->second_long, state->chunk->position + offset);
    lines->spare_values += end - walk->next;
    if (lines->spare_values >= lines->row_values)
        lines->first_double = pm_min(lines->first_double, state->chunk->position + offset);
    walk->next = end;
}

static plymap_status advance_by_lines(pm_walk *walk, pm_chunk_state *state, size_t limit, plymap_error *error) {
    pm_line_state *lines = &walk->lines;
    while (!state->fault) {
        if (follows_line_end(state, walk->next))
            end_line(walk, state);
        if (walk->next == limit || (!walk->plan && !lines->row_taken))
            break;
        size_t first = walk->next;
        size_t end = first + 1;
        while (end < limit && !follows_line_end(state, end))
            end++;
        uint64_t rows_left = !lines->row_taken;
        PM_TRY(advance(walk, state, end, &rows_left, error));
        lines->row_values += walk->next - first;
        lines->row_taken = rows_left == 0;
        if (lines->row_taken && walk->next < end)
            skip_spare(walk, state, end);
    }
    return PLYMAP_OK;
}

static plymap_status walk_to(pm_walk *walk, pm_chunk_state *state, size_t limit, plymap_error *error) {
    uint64_t rows_left = UINT64_MAX;
    return walk->by_lines ? advance_by_lines(walk, state, limit, error)
                          : advance(walk, state, limit, &rows_left, error);
}

/* Walks a chunk whose last token ends the body, and takes that token back if it cannot be trusted. */
static plymap_status walk_to_open_end(pm_walk *walk, pm_chunk_state *state, bool partial, plymap_error *error) {
    size_t last = state->token_count - 1;
    PM_TRY(walk_to(walk, state, last, error));
    if (state->fault)
        return PLYMAP_OK;
    pm_walk before = *walk;
    size_t steps_before = state->steps.size;
    PM_TRY(walk_to(walk, state, last + 1, error));
    bool is_short = walk->plan != NULL;
    bool is_broken = !pm_is_number(pm_token_text(state->chunk->text, state->tokens[last]));
    /* A token that completes the body counts, and is an error if it is no number, unless `partial` forgives that. */
    bool was_cut = is_short ? is_broken || partial : is_broken && partial;
    if (before.plan && was_cut) {
        *walk = before;
        state->steps.size = steps_before;
        state->fault = PM_FAULT_NONE;
    }
    return PLYMAP_OK;
}

plymap_status pm_walk_chunk(pm_walk *walk, pm_chunk_state *state, bool partial, plymap_error *error) {
    size_t count = state->token_count;
    bool continues_word = walk->within_word && count > 0 && state->tokens[0].start == 0;
    walk->within_word = count > 0 && state->tokens[count - 1].end == state->text_end;
    walk->next = 0;
    walk->string_at = 0;
    PM_TRY(state->chunk->last && walk->within_word ? walk_to_open_end(walk, state, partial, error)
                                                   : walk_to(walk, state, count, error));
    state->starts_on_new_line = walk->on_new_line;
    state->walked = walk->next;
    state->opens_surplus = !walk->plan && walk->next < count && walk->surplus.count == 0;
    size_t gap = pm_max(count ? state->tokens[count - 1].end : 0, walk->string_at);
    walk->on_new_line =
        (gap == 0 && walk->on_new_line) || pm_has_line_end(state->chunk->text.data, gap, state->chunk->text.size);
    if (walk->plan || walk->next == count)
        return PLYMAP_OK;
    if (walk->surplus.count == 0)
        walk->surplus.first = pm_chunk_locate(state, (pm_body_location){0}, state->tokens[walk->next].start);
    walk->surplus.count += count - walk->next - (continues_word && walk->surplus.count > 0);
    return PLYMAP_OK;
}
