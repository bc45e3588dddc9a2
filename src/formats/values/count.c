/* Counts the lines of a text body that hold exactly one row each. */
#include "formats/values/count.h"

#include "base/arithmetic.h"

/* The first line stands for all if they have no lengths, or only one with which each starts. */
pm_counted pm_count_like_lines(const pm_row_plan *plan, pm_span text, pm_like_lines lines) {
    const plymap_element *element = plan->element;
    const pm_property_group *first = plan->groups;
    uint64_t length = first->rank == 1 && !first->is_string && lines.same_digit ? (uint64_t)(text.data[0] - '0') : 0;
    bool fits = lines.count > 0 && lines.words == element->least_row_values + length &&
                (first->rank == 0 || (first->rank == 1 && !first->is_string && lines.same_digit));
    for (size_t i = 1; i < plan->group_count; i++)
        fits &= plan->groups[i].rank == 0;
    if (!fits)
        return (pm_counted){0};
    return (pm_counted){.rows = lines.count,
                        .size = lines.count * (element->least_row_size + length * first->size),
                        .shapes = first->rank ? pm_add_length(0, length) : 0};
}

plymap_status pm_line_counter_begin(pm_line_counter *counter, plymap_error *error) {
    counter->line = counter->word = counter->size = 0;
    if (counter->state->chunk)
        return PLYMAP_OK;
    PM_TRY(pm_split_cells(counter->chunk->text, "\n\r\n\r", &counter->lines, error));
    return pm_chunk_state_begin(counter->state, counter->chunk, error);
}

/* One row that is being measured against its line. */
typedef struct measured_row {
    const pm_chunk_state *state;
    size_t word; /* the next */
    uint32_t line_end;
    uint64_t size;
    uint64_t shapes;
} measured_row;

/* Any other spelling of a length is left to a whole decode. */
PM_INLINE bool take_length(measured_row *row, const pm_property_group *group, uint64_t *length) {
    if (row->word == row->state->token_count)
        return false;
    pm_span digits = pm_token_text(row->state->chunk->text, row->state->tokens[row->word++]);
    bool plain = digits.size <= PM_PLAIN_BYTES;
    *length = 0;
    for (size_t i = 0; i < digits.size && plain; i++) {
        plain = digits.data[i] >= '0' && digits.data[i] <= '9';
        *length = *length * 10 + (uint64_t)(digits.data[i] - '0');
    }
    row->shapes = pm_add_length(row->shapes, *length);
    row->size += group->length_size;
    return plain && *length <= group->longest;
}

/* A string follows its length after one space, and has white space after it. */
static bool take_string(measured_row *row, uint64_t length) {
    const pm_chunk_state *state = row->state;
    pm_span text = state->chunk->text;
    uint64_t start = state->tokens[row->word - 1].end;
    uint64_t end = start + (length > 0) + length;
    if (end > row->line_end || (length > 0 && text.data[start] != ' ') ||
        (end < text.size && !pm_is_space(text.data[end])))
        return false;
    while (row->word < state->token_count && state->tokens[row->word].start < end)
        row->word++;
    return true;
}

PM_INLINE bool is_one_row(measured_row *row, const pm_row_plan *plan) {
    const pm_chunk_state *state = row->state;
    for (const pm_property_group *group = plan->groups; group < plan->groups + plan->group_count; group++) {
        uint64_t items = group->count;
        for (size_t d = 0; d < group->rank; d++) {
            uint64_t length;
            if (!take_length(row, group, &length))
                return false;
            items = pm_multiply_saturated(items, length);
        }
        if (group->is_string ? !take_string(row, items) : items > state->token_count - row->word)
            return false;
        row->word += group->is_string ? 0 : items;
        row->size += items * group->size;
    }
    return state->tokens[row->word - 1].end <= row->line_end &&
           (row->word == state->token_count || state->tokens[row->word].start > row->line_end);
}

/* Quickly passes the rows that are one list with a length of one digit, each right below the last, as most faces are.
 */
static void count_short_lists(pm_line_counter *counter, const pm_property_group *list, uint64_t most_rows,
                              pm_counted *counted) {
    const pm_token *lines = (const pm_token *)counter->lines.data;
    const pm_token *tokens = counter->state->tokens;
    const char *text = counter->chunk->text.data;
    size_t token_count = counter->state->token_count;
    size_t line = counter->line;
    size_t word = counter->word;
    pm_counted own = *counted;
    while (own.rows < most_rows && word < token_count) {
        size_t length = (uint8_t)(text[tokens[word].start] - '0');
        size_t next = word + 1 + length;
        line += lines[line].start == lines[line].end; /* within a CRLF */
        if (tokens[word].end - tokens[word].start > 1 || length > 9 || next >= token_count ||
            tokens[next - 1].end > lines[line].end || tokens[next].start <= lines[line].end)
            break;
        pm_count_row(&own, list->length_size + length * list->size, pm_add_length(0, length));
        word = next;
        line++;
    }
    counter->line = line;
    counter->word = word;
    *counted = own;
}

pm_counted pm_count_lines(pm_line_counter *counter, const pm_row_plan *plan, uint64_t most_rows) {
    const pm_token *lines = (const pm_token *)counter->lines.data;
    pm_span text = counter->chunk->text;
    pm_counted counted = {0};
    if (plan->simple && plan->group_count == 1 && plan->groups->rank == 1)
        count_short_lists(counter, plan->groups, most_rows, &counted);
    size_t line = counter->line;
    size_t word = counter->word;
    while (counted.rows < most_rows && word < counter->state->token_count) {
        while (lines[line].end < counter->state->tokens[word].start)
            line++;
        measured_row row = {.state = counter->state, .word = word, .line_end = lines[line].end};
        if (!is_one_row(&row, plan))
            break;
        pm_count_row(&counted, row.size, row.shapes);
        word = row.word;
    }
    counter->line = line;
    counter->word = word;
    /* What is counted ends where the line of the next word starts, which is never within a CRLF. */
    while (word < counter->state->token_count && lines[line].end < counter->state->tokens[word].start)
        line++;
    counter->size = word < counter->state->token_count ? lines[line].start : text.size;
    return counted;
}
