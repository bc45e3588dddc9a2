/* Carries out the steps that the walk planned: turns a chunk's tokens into packed rows.
 *
 * Long runs and columns are read in batches. In short groups, an integer is stored as eight bytes whatever its size,
 * and the next value overwrites the excess; a real waits in a queue until there are enough for a batch. */
#include "formats/values/fill.h"

#include "base/arithmetic.h"
#include "base/tuning.h"

enum { BATCH = PM_TUNED(256, 12), FEW_ROWS = PM_TUNED(16, 3), REAL_TYPES = PLYMAP_REAL128 - PLYMAP_REAL16 + 1 };

typedef struct real_queue {
    size_t count;
    pm_token tokens[BATCH];
    uint8_t *outs[BATCH];
} real_queue;

typedef struct filler {
    pm_chunk_state *state;
    pm_token_cases faults;
    pm_fault fault;
    plymap_type fault_type;
    pm_token_cases warnings[PM_VALUE_WARNINGS];
    real_queue *queues; /* one for each real type */
} filler;

static __attribute__((noinline)) void put_unusual(filler *self, pm_token token, plymap_type type, uint8_t *out) {
    unsigned warnings = 0;
    pm_fault fault = pm_read_value(pm_token_text(self->state->chunk->text, token), type, out, &warnings);
    if (fault && pm_add_case(&self->faults, token)) {
        self->fault = fault;
        self->fault_type = type;
    }
    for (pm_value_warning kind = 0; kind < PM_VALUE_WARNINGS; kind++)
        if (warnings >> kind & 1)
            pm_add_case(&self->warnings[kind], token);
}

static void read_reals(filler *self, const pm_token_batch *batch, plymap_type type) {
    uint32_t missed[BATCH];
    size_t count = pm_parse_reals(batch, '.', type, missed);
    for (size_t i = 0; i < count; i++)
        put_unusual(self, pm_batch_token(batch, missed[i]), type, pm_batch_out(batch, missed[i]));
}

PM_INLINE void narrow(filler *self, pm_token_batch batch, pm_property_group group, const int64_t *values, size_t size) {
    uint8_t *out = batch.out;
    for (size_t i = 0; i < batch.count; i++, out += batch.out_stride) {
        memcpy(out, &values[i], size);
        if (PM_UNLIKELY((uint64_t)values[i] - (uint64_t)group.least > group.range))
            put_unusual(self, pm_batch_token(&batch, i), group.type, out);
    }
}

static void read_integers(filler *self, const pm_token_batch *batch, const pm_property_group *group) {
    int64_t values[BATCH];
    pm_parse_plain_integers(
        &(pm_token_batch){batch->text, batch->tokens, batch->token_stride, batch->count, values, sizeof *values});
    if (group->size == 1)
        narrow(self, *batch, *group, values, 1);
    else if (group->size == 2)
        narrow(self, *batch, *group, values, 2);
    else if (group->size == 4)
        narrow(self, *batch, *group, values, 4);
    else
        narrow(self, *batch, *group, values, 8);
}

/* Up to BATCH values of a group's type, at even strides. */
static void put_batch(filler *self, const pm_property_group *group, size_t first, size_t token_stride, size_t count,
                      uint8_t *out, size_t out_stride) {
    PM_ASSERT(count <= BATCH);
    pm_token_batch batch = {.text = self->state->chunk->text,
                            .tokens = self->state->tokens + first,
                            .token_stride = token_stride,
                            .count = count,
                            .out = out,
                            .out_stride = out_stride};
    if (pm_type_is_real(group->type))
        read_reals(self, &batch, group->type);
    else
        read_integers(self, &batch, group);
}

static uint8_t *put_run(filler *self, const pm_property_group *group, size_t first, size_t count, uint8_t *out) {
    for (size_t done = 0; done < count; done += BATCH)
        put_batch(self, group, first + done, 1, pm_min(count - done, BATCH), out + done * group->size, group->size);
    return out + count * group->size;
}

/* Rows of one size go column by column, a batch of rows at a time. */
static uint8_t *put_columns(filler *self, const pm_fill_step *step, uint8_t *out) {
    size_t row_values = step->plan->element->least_row_values;
    size_t row_size = step->plan->element->least_row_size;
    for (size_t row = 0; row < step->rows; row += BATCH) {
        size_t first = step->first + row * row_values;
        uint8_t *column = out + row * row_size;
        for (const pm_property_group *group = step->group; group < step->group + step->plan->group_count; group++)
            for (size_t i = 0; i < group->count; i++, column += group->size)
                put_batch(self, group, first++, row_values, pm_min(step->rows - row, BATCH), column, row_size);
    }
    return out + step->rows * row_size;
}

PM_INLINE void hand_out(const real_queue *waiting, const uint8_t *values, size_t size) {
    for (size_t i = 0, count = waiting->count; i < count; i++)
        memcpy(waiting->outs[i], values + i * size, size);
}

static __attribute__((noinline)) void empty_queue(filler *self, plymap_type type) {
    real_queue *waiting = &self->queues[type - PLYMAP_REAL16];
    uint8_t values[BATCH * sizeof(pm_real128)];
    read_reals(
        self,
        &(pm_token_batch){self->state->chunk->text, waiting->tokens, 1, waiting->count, values, pm_type_size(type)},
        type);
    if (type == PLYMAP_REAL32)
        hand_out(waiting, values, sizeof(float));
    else if (type == PLYMAP_REAL64)
        hand_out(waiting, values, sizeof(double));
    else
        hand_out(waiting, values, pm_type_size(type));
    waiting->count = 0;
}

PM_INLINE void put_reals(filler *self, const pm_property_group *group, size_t first, size_t count, uint8_t *out) {
    const pm_token *tokens = self->state->tokens + first;
    if (count > BATCH / 2) {
        put_run(self, group, first, count, out);
        return;
    }
    real_queue *waiting = &self->queues[group->type - PLYMAP_REAL16];
    if (count > BATCH - waiting->count)
        empty_queue(self, group->type);
    size_t at = waiting->count;
    size_t size = group->size;
    waiting->count += count;
    for (size_t i = 0; i < count; i++) {
        waiting->tokens[at + i] = tokens[i];
        waiting->outs[at + i] = out + i * size;
    }
}

PM_INLINE void put_integers(filler *self, const pm_property_group *group, const int64_t *integers, size_t first,
                            size_t count, uint8_t *out) {
    uint64_t least = (uint64_t)group->least;
    uint64_t range = group->range;
    size_t size = group->size;
    for (size_t i = first; i < first + count; i++, out += size) {
        int64_t value = integers[i];
        memcpy(out, &value, sizeof value);
        if (PM_UNLIKELY((uint64_t)value - least > range))
            put_unusual(self, self->state->tokens[i], group->type, out);
    }
}

static uint8_t *put_items(filler *self, const pm_property_group *group, size_t first, size_t count, uint8_t *out) {
    if (!pm_type_is_real(group->type))
        return put_run(self, group, first, count, out);
    put_reals(self, group, first, count, out);
    return out + count * group->size;
}

static uint8_t *put_groups(filler *self, const pm_fill_step *step, uint8_t *out) {
    const int64_t *integers = pm_chunk_integers(self->state);
    const pm_property_group *groups = step->group;
    const pm_property_group *end = groups + step->plan->group_count;
    size_t next = step->first;
    for (size_t rows = step->rows; rows > 0; rows--) {
        for (const pm_property_group *group = groups; group < end; group++) {
            uint64_t count = group->count;
            if (group->rank) {
                count = (uint64_t)integers[next++];
                memcpy(out, &count, sizeof count);
                out += group->length_size;
            }
            if (pm_type_is_real(group->type))
                put_reals(self, group, next, count, out);
            else
                put_integers(self, group, integers, next, count, out);
            next += count;
            out += count * group->size;
        }
    }
    return out;
}

/* Whether all integers fit the group's type. Their OR is at least each of them, so only a no can be wrong. */
static bool all_fit(const int64_t *integers, size_t count, const pm_property_group *group) {
    uint64_t bits = 0;
    for (size_t i = 0; i < count; i++)
        bits |= (uint64_t)integers[i] - (uint64_t)group->least;
    return bits <= group->range;
}

/* Rows that are one list of integers, all known to fit: most faces. Items go in fours, wanted or not, so that
 * triangles among quads cost no mispredicted branch. */
static uint8_t *put_faces(const int64_t *next, size_t rows, pm_property_group group, uint8_t *out) {
    for (; rows > 0; rows--) {
        size_t count = (size_t)*next++;
        memcpy(out, &count, sizeof count);
        out += group.length_size;
        size_t done = 0;
        do {
            for (size_t k = 0; k < PM_SPARE_INTEGERS; k++, done++)
                memcpy(out + done * group.size, &next[done], sizeof *next);
        } while (done < count);
        next += count;
        out += count * group.size;
    }
    return out;
}

/* Returns the OR of all items, or all ones if a length differs. */
PM_INLINE uint64_t put_like_lists(const int64_t *next, size_t rows, size_t length, size_t length_size, size_t size,
                                  uint8_t *out) {
    uint64_t items = 0;
    uint64_t differences = 0;
    for (; rows > 0; rows--) {
        differences |= (uint64_t)*next++ ^ length;
        memcpy(out, &length, sizeof length);
        out += length_size;
        for (size_t i = 0; i < length; i++, out += size) {
            items |= (uint64_t)*next;
            memcpy(out, next++, sizeof *next);
        }
    }
    return differences ? UINT64_MAX : items;
}

bool pm_fill_like_lists(pm_chunk_state *state, const pm_row_plan *plan, pm_like_lines lines, uint8_t *rows) {
    const pm_property_group *list = plan->groups;
    size_t length = lines.words - 1;
    if (!plan->simple || plan->group_count > 1 || list->rank == 0 || list->range == 0 ||
        state->token_count != lines.count * lines.words)
        return false;
    const int64_t *integers = pm_chunk_integers(state);
    uint64_t items = length == 3 ? put_like_lists(integers, lines.count, 3, list->length_size, list->size, rows)
                                 : put_like_lists(integers, lines.count, length, list->length_size, list->size, rows);
    return items <= (uint64_t)list->least + list->range;
}

static uint8_t *put_rows(filler *self, const pm_fill_step *step, uint8_t *out) {
    const pm_property_group *group = step->group;
    bool is_one_group = step->plan->group_count == 1;
    if (!step->plan->element->varies) {
        if (is_one_group)
            return put_items(self, group, step->first, step->count, out);
        return step->rows >= FEW_ROWS ? put_columns(self, step, out) : put_groups(self, step, out);
    }
    const int64_t *integers = pm_chunk_integers(self->state) + step->first;
    if (is_one_group && all_fit(integers, step->count, group))
        return put_faces(integers, step->rows, *group, out);
    return put_groups(self, step, out);
}

static uint8_t *put_step(filler *self, const pm_fill_step *step, uint8_t *out) {
    switch (step->kind) {
    case PM_FILL_ROWS:
        return put_rows(self, step, out);
    case PM_FILL_ITEMS:
        return put_items(self, step->group, step->first, step->count, out);
    case PM_FILL_LENGTH:
        put_unusual(self, self->state->tokens[step->first], step->group->length_type, out);
        return out + step->group->length_size;
    default:
        return mempcpy(out, self->state->chunk->text.data + step->first, step->count);
    }
}

/* The element, row and property of a token that a step took. */
static pm_body_location location_of(pm_chunk_state *state, pm_token token) {
    size_t index = 0;
    while (state->tokens[index].start < token.start)
        index++;
    const pm_fill_step *step = (const pm_fill_step *)(state->steps.data + state->steps.size) - 1;
    while (step->kind == PM_FILL_STRING || step->first > index)
        step--;
    pm_body_location location = {.element = step->plan->element, .row = step->row, .property = step->property};
    const pm_property_group *group = step->group;
    size_t next = step->first;
    while (step->kind == PM_FILL_ROWS) {
        size_t count = group->rank ? 1 + (size_t)pm_chunk_integers(state)[next] : group->count;
        location.property = group->property;
        if (index < next + count)
            break;
        next += count;
        if (++group == step->group + step->plan->group_count) {
            group = step->group;
            location.row++;
        }
    }
    location.property += group->rank ? 0 : index - next;
    return location;
}

void pm_fill_rows(pm_chunk_state *state, uint8_t *rows) {
    real_queue queues[REAL_TYPES];
    for (size_t i = 0; i < REAL_TYPES; i++)
        queues[i].count = 0;
    filler self = {.state = state, .queues = queues};
    for (size_t i = 0; i < state->steps.size / sizeof(pm_fill_step); i++)
        rows = put_step(&self, (const pm_fill_step *)state->steps.data + i, rows);
    for (plymap_type type = PLYMAP_REAL16; type <= PLYMAP_REAL128; type++)
        empty_queue(&self, type);
    /* Any fault of the walk lies after all steps. */
    if (self.fault)
        pm_chunk_set_fault(state, self.fault, location_of(state, self.faults.first), self.faults.first,
                           self.fault_type);
    for (pm_value_warning kind = 0; kind < PM_VALUE_WARNINGS; kind++) {
        pm_token_cases found = self.warnings[kind];
        if (found.count > 0 && state->warnings[kind].count == 0)
            state->warnings[kind].first = pm_chunk_locate(state, location_of(state, found.first), found.first.start);
        state->warnings[kind].count += found.count;
    }
}
