/* Checks that the rows of a walked chunk each have a line of their own.
 *
 * If every row starts a line, and there are no more line ends than that takes, then none lies within a row. That costs
 * a look at one byte for each row. Only a chunk with blank lines, strings or a fault is checked token by token. */
#include "formats/values/line_check.h"

#include "base/arithmetic.h"

static const pm_fill_step *steps_of(const pm_chunk_state *state, size_t *count) {
    *count = state->steps.size / sizeof(pm_fill_step);
    return (const pm_fill_step *)state->steps.data;
}

/* The token after a row of a simple plan. */
PM_INLINE size_t row_end(const pm_row_plan *plan, const int64_t *integers, size_t next) {
    for (const pm_property_group *group = plan->groups; group < plan->groups + plan->group_count; group++)
        next += group->rank ? 1 + (size_t)integers[next] : group->count;
    return next;
}

/* These are for any token but a chunk's first. */
static __attribute__((noinline)) bool follows_line_end(const char *text, const pm_token *token) {
    return pm_has_line_end(text, token[-1].end, token->start);
}

PM_INLINE bool starts_line(const char *text, const pm_token *token) {
    return PM_LIKELY(text[(size_t)token->start - 1] == '\n') || follows_line_end(text, token);
}

static bool later_rows_start_lines(pm_chunk_state *state, const pm_fill_step *step) {
    const char *text = state->chunk->text.data;
    const pm_token *tokens = state->tokens;
    const pm_row_plan *plan = step->plan;
    size_t next = step->first;
    size_t rows = step->rows;
    if (!plan->element->varies) {
        size_t stride = plan->element->least_row_values;
        const pm_token *token = tokens + next;
#pragma GCC unroll 8
        for (size_t row = 1; row < rows; row++)
            if (!starts_line(text, token += stride))
                return false;
        return true;
    }
    const int64_t *integers = pm_chunk_integers(state);
    if (plan->group_count == 1) {
#pragma GCC unroll 8
        for (size_t row = 1; row < rows; row++)
            if (!starts_line(text, tokens + (next += 1 + (size_t)integers[next])))
                return false;
        return true;
    }
    for (size_t row = 1; row < rows; row++)
        if (!starts_line(text, tokens + (next = row_end(plan, integers, next))))
            return false;
    return true;
}

/* `after_string` is where the last string before the token ends, or 0. */
static bool token_is_placed(const pm_chunk_state *state, size_t index, bool starts_row, size_t after_string) {
    size_t from = pm_max(index ? state->tokens[index - 1].end : 0, after_string);
    bool is_after_line_end = pm_has_line_end(state->chunk->text.data, from, state->tokens[index].start);
    return starts_row == (is_after_line_end || (from == 0 && state->starts_on_new_line));
}

static bool surplus_is_placed(const pm_chunk_state *state, size_t after_string) {
    return !state->opens_surplus || token_is_placed(state, state->walked, true, after_string);
}

/* A no proves nothing. */
static bool counts_agree(pm_chunk_state *state) {
    size_t count;
    const pm_fill_step *steps = steps_of(state, &count);
    pm_span text = state->chunk->text;
    uint64_t breaks = 0;
    for (const pm_fill_step *step = steps; step < steps + count; step++) {
        if (step->kind == PM_FILL_STRING || !token_is_placed(state, step->first, step->starts_row, 0) ||
            (step->kind == PM_FILL_ROWS && !later_rows_start_lines(state, step)))
            return false;
        breaks += (step->starts_row && step > steps) + (step->kind == PM_FILL_ROWS ? step->rows - 1 : 0);
    }
    size_t begin = state->tokens[steps->first].start;
    size_t end = state->tokens[steps[count - 1].first + steps[count - 1].count - 1].end;
    breaks += pm_count_line_ends((pm_span){text.data, begin});
    breaks += pm_count_line_ends((pm_span){text.data + end, text.size - end});
    return breaks == state->chunk->line_ends && surplus_is_placed(state, 0);
}

static bool each_token_is_placed(pm_chunk_state *state) {
    size_t count;
    const pm_fill_step *steps = steps_of(state, &count);
    size_t after_string = 0;
    for (size_t i = 0; i < count; i++) {
        const pm_fill_step *step = &steps[i];
        size_t end = (size_t)step->first + step->count;
        if (step->kind == PM_FILL_STRING) {
            after_string = end;
            continue;
        }
        const int64_t *integers =
            step->kind == PM_FILL_ROWS && step->plan->element->varies ? pm_chunk_integers(state) : NULL;
        size_t next_row = step->starts_row ? step->first : end;
        for (size_t index = step->first; index < end; index++) {
            if (!token_is_placed(state, index, index == next_row, after_string))
                return false;
            if (index == next_row && step->kind == PM_FILL_ROWS)
                next_row =
                    integers ? row_end(step->plan, integers, index) : index + step->plan->element->least_row_values;
        }
    }
    return surplus_is_placed(state, after_string);
}

bool pm_rows_are_lines(pm_chunk_state *state) {
    return (state->steps.size > 0 && counts_agree(state)) || each_token_is_placed(state);
}
