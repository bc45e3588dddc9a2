/* Carries out a sheet's steps: turns its tokens into packed rows.
 *
 * Long runs and columns are read in batches. In short pieces, an integer is stored as a whole word, whose excess the
 * next value covers, and a real waits in a queue for its batch. */
#include "formats/values/fill.h"

#include "base/arithmetic.h"
#include "base/tuning.h"

enum { BATCH = PM_TUNED(256, 12), FEW_ROWS = PM_TUNED(16, 3), REAL_TYPES = PLYMAP_REAL128 - PLYMAP_REAL16 + 1 };

typedef struct queue {
    size_t count;
    pm_token tokens[BATCH];
    uint8_t *outs[BATCH];
} queue;

/* Values are not read in order, so the first of a kind is the one that starts at the least byte. */
typedef struct finding {
    uint64_t count;
    pm_token first;
} finding;

typedef struct filler {
    pm_sheet *sheet;
    finding faults;
    pm_fault fault;
    plymap_type fault_type;
    finding doubts[PM_DOUBT_KINDS];
    queue *queues; /* one for each real type */
} filler;

/* Returns whether `token` is the first so far. */
static bool note(finding *found, pm_token token) {
    bool is_first = found->count++ == 0 || token.start < found->first.start;
    if (is_first)
        found->first = token;
    return is_first;
}

static __attribute__((noinline)) void put_unusual(filler *self, pm_token token, plymap_type type, uint8_t *out) {
    unsigned doubts = 0;
    pm_fault fault = pm_read_value(pm_token_text(self->sheet->chunk->text, token), type, out, &doubts);
    if (fault && note(&self->faults, token)) {
        self->fault = fault;
        self->fault_type = type;
    }
    for (pm_doubt kind = 0; kind < PM_DOUBT_KINDS; kind++)
        if (doubts >> kind & 1)
            note(&self->doubts[kind], token);
}

static void read_reals(filler *self, const pm_batch *batch, plymap_type type) {
    uint32_t missed[BATCH];
    size_t count = pm_parse_reals(batch, '.', type, missed);
    for (size_t i = 0; i < count; i++)
        put_unusual(self, batch->tokens[missed[i] * batch->token_stride], type,
                    (uint8_t *)batch->out + missed[i] * batch->out_stride);
}

PM_INLINE void narrow(filler *self, pm_batch batch, pm_piece piece, const int64_t *values, size_t size) {
    uint8_t *out = batch.out;
    for (size_t i = 0; i < batch.count; i++, out += batch.out_stride) {
        memcpy(out, &values[i], size);
        if (PM_UNLIKELY((uint64_t)values[i] - (uint64_t)piece.least > piece.range))
            put_unusual(self, batch.tokens[i * batch.token_stride], piece.type, out);
    }
}

static void read_integers(filler *self, const pm_batch *batch, const pm_piece *piece) {
    int64_t values[BATCH];
    pm_parse_plain_integers(
        &(pm_batch){batch->text, batch->tokens, batch->token_stride, batch->count, values, sizeof *values});
    if (piece->size == 1)
        narrow(self, *batch, *piece, values, 1);
    else if (piece->size == 2)
        narrow(self, *batch, *piece, values, 2);
    else if (piece->size == 4)
        narrow(self, *batch, *piece, values, 4);
    else
        narrow(self, *batch, *piece, values, 8);
}

/* Up to BATCH values of a piece's type, at even strides. */
static void put_batch(filler *self, const pm_piece *piece, size_t first, size_t token_stride, size_t count,
                      uint8_t *out, size_t out_stride) {
    pm_batch batch = {self->sheet->chunk->text, self->sheet->tokens + first, token_stride, count, out, out_stride};
    if (pm_type_is_real(piece->type))
        read_reals(self, &batch, piece->type);
    else
        read_integers(self, &batch, piece);
}

static uint8_t *put_run(filler *self, const pm_piece *piece, size_t first, size_t count, uint8_t *out) {
    for (size_t done = 0; done < count; done += BATCH)
        put_batch(self, piece, first + done, 1, pm_min(count - done, BATCH), out + done * piece->size, piece->size);
    return out + count * piece->size;
}

/* Rows of one size go column by column, a batch of rows at a time. */
static uint8_t *put_columns(filler *self, const pm_step *step, uint8_t *out) {
    size_t row_values = step->form->element->least_row_values;
    size_t row_size = step->form->element->least_row_size;
    for (size_t row = 0; row < step->rows; row += BATCH) {
        size_t first = step->first + row * row_values;
        uint8_t *column = out + row * row_size;
        for (const pm_piece *piece = step->piece; piece < step->piece + step->form->piece_count; piece++)
            for (size_t i = 0; i < piece->count; i++, column += piece->size)
                put_batch(self, piece, first++, row_values, pm_min(step->rows - row, BATCH), column, row_size);
    }
    return out + step->rows * row_size;
}

PM_INLINE void hand_out(const queue *waiting, const uint8_t *values, size_t size) {
    for (size_t i = 0, count = waiting->count; i < count; i++)
        memcpy(waiting->outs[i], values + i * size, size);
}

static __attribute__((noinline)) void empty_queue(filler *self, plymap_type type) {
    queue *waiting = &self->queues[type - PLYMAP_REAL16];
    uint8_t values[BATCH * sizeof(pm_real128)];
    read_reals(self,
               &(pm_batch){self->sheet->chunk->text, waiting->tokens, 1, waiting->count, values, pm_type_size(type)},
               type);
    if (type == PLYMAP_REAL32)
        hand_out(waiting, values, sizeof(float));
    else if (type == PLYMAP_REAL64)
        hand_out(waiting, values, sizeof(double));
    else
        hand_out(waiting, values, pm_type_size(type));
    waiting->count = 0;
}

PM_INLINE void put_reals(filler *self, const pm_piece *piece, size_t first, size_t count, uint8_t *out) {
    const pm_token *tokens = self->sheet->tokens + first;
    if (count > BATCH / 2) {
        put_run(self, piece, first, count, out);
        return;
    }
    queue *waiting = &self->queues[piece->type - PLYMAP_REAL16];
    if (count > BATCH - waiting->count)
        empty_queue(self, piece->type);
    size_t at = waiting->count;
    size_t size = piece->size;
    waiting->count += count;
    for (size_t i = 0; i < count; i++) {
        waiting->tokens[at + i] = tokens[i];
        waiting->outs[at + i] = out + i * size;
    }
}

PM_INLINE void put_integers(filler *self, const pm_piece *piece, const int64_t *integers, size_t first, size_t count,
                            uint8_t *out) {
    uint64_t least = (uint64_t)piece->least;
    uint64_t range = piece->range;
    size_t size = piece->size;
    for (size_t i = first; i < first + count; i++, out += size) {
        int64_t value = integers[i];
        memcpy(out, &value, sizeof value);
        if (PM_UNLIKELY((uint64_t)value - least > range))
            put_unusual(self, self->sheet->tokens[i], piece->type, out);
    }
}

static uint8_t *put_items(filler *self, const pm_piece *piece, size_t first, size_t count, uint8_t *out) {
    if (!pm_type_is_real(piece->type))
        return put_run(self, piece, first, count, out);
    put_reals(self, piece, first, count, out);
    return out + count * piece->size;
}

static uint8_t *put_pieces(filler *self, const pm_step *step, uint8_t *out) {
    const int64_t *integers = pm_sheet_integers(self->sheet);
    const pm_piece *pieces = step->piece;
    const pm_piece *end = pieces + step->form->piece_count;
    size_t next = step->first;
    for (size_t rows = step->rows; rows > 0; rows--) {
        for (const pm_piece *piece = pieces; piece < end; piece++) {
            uint64_t count = piece->count;
            if (piece->rank) {
                count = (uint64_t)integers[next++];
                memcpy(out, &count, sizeof count);
                out += piece->length_size;
            }
            if (pm_type_is_real(piece->type))
                put_reals(self, piece, next, count, out);
            else
                put_integers(self, piece, integers, next, count, out);
            next += count;
            out += count * piece->size;
        }
    }
    return out;
}

/* It never says yes wrongly, since all bits together are at least each value. */
static bool are_all_items(const int64_t *integers, size_t count, const pm_piece *piece) {
    uint64_t bits = 0;
    for (size_t i = 0; i < count; i++)
        bits |= (uint64_t)integers[i] - (uint64_t)piece->least;
    return bits <= piece->range;
}

/* Rows that are one list of integers, all known to fit: most faces. Items go in fours, wanted or not, so that
 * triangles among quads cost no mispredicted branch. */
static uint8_t *put_faces(const int64_t *next, size_t rows, pm_piece piece, uint8_t *out) {
    for (; rows > 0; rows--) {
        size_t count = (size_t)*next++;
        memcpy(out, &count, sizeof count);
        out += piece.length_size;
        size_t done = 0;
        do {
            for (size_t k = 0; k < PM_SPARE_INTEGERS; k++, done++)
                memcpy(out + done * piece.size, &next[done], sizeof *next);
        } while (done < count);
        next += count;
        out += count * piece.size;
    }
    return out;
}

static uint8_t *put_rows(filler *self, const pm_step *step, uint8_t *out) {
    const pm_piece *piece = step->piece;
    bool is_one_piece = step->form->piece_count == 1;
    if (!step->form->element->varies) {
        if (is_one_piece)
            return put_items(self, piece, step->first, step->count, out);
        return step->rows >= FEW_ROWS ? put_columns(self, step, out) : put_pieces(self, step, out);
    }
    const int64_t *integers = pm_sheet_integers(self->sheet) + step->first;
    if (is_one_piece && are_all_items(integers, step->count, piece))
        return put_faces(integers, step->rows, *piece, out);
    return put_pieces(self, step, out);
}

static uint8_t *put_step(filler *self, const pm_step *step, uint8_t *out) {
    switch (step->kind) {
    case PM_STEP_ROWS:
        return put_rows(self, step, out);
    case PM_STEP_ITEMS:
        return put_items(self, step->piece, step->first, step->count, out);
    case PM_STEP_LENGTH:
        put_unusual(self, self->sheet->tokens[step->first], step->piece->length_type, out);
        return out + step->piece->length_size;
    default:
        return mempcpy(out, self->sheet->chunk->text.data + step->first, step->count);
    }
}

/* The element, row and property of a token that a step took. */
static pm_spot spot_of(pm_sheet *sheet, pm_token token) {
    size_t index = 0;
    while (sheet->tokens[index].start < token.start)
        index++;
    const pm_step *step = (const pm_step *)(sheet->steps.data + sheet->steps.size) - 1;
    while (step->kind == PM_STEP_BYTES || step->first > index)
        step--;
    pm_spot spot = {.element = step->form->element, .row = step->row, .property = step->property};
    const pm_piece *piece = step->piece;
    size_t next = step->first;
    while (step->kind == PM_STEP_ROWS) {
        size_t count = piece->rank ? 1 + (size_t)pm_sheet_integers(sheet)[next] : piece->count;
        spot.property = piece->property;
        if (index < next + count)
            break;
        next += count;
        if (++piece == step->piece + step->form->piece_count) {
            piece = step->piece;
            spot.row++;
        }
    }
    spot.property += piece->rank ? 0 : index - next;
    return spot;
}

void pm_fill_rows(pm_sheet *sheet, uint8_t *rows) {
    queue queues[REAL_TYPES];
    for (size_t i = 0; i < REAL_TYPES; i++)
        queues[i].count = 0;
    filler self = {.sheet = sheet, .queues = queues};
    for (size_t i = 0; i < sheet->steps.size / sizeof(pm_step); i++)
        rows = put_step(&self, (const pm_step *)sheet->steps.data + i, rows);
    for (plymap_type type = PLYMAP_REAL16; type <= PLYMAP_REAL128; type++)
        empty_queue(&self, type);
    /* Any fault of the walk lies after all steps. */
    if (self.fault)
        pm_sheet_set_fault(sheet, self.fault, spot_of(sheet, self.faults.first), self.faults.first, self.fault_type);
    for (pm_doubt kind = 0; kind < PM_DOUBT_KINDS; kind++) {
        finding found = self.doubts[kind];
        if (found.count > 0 && sheet->doubts[kind].count == 0)
            sheet->doubts[kind].first = pm_sheet_spot(sheet, spot_of(sheet, found.first), found.first.start);
        sheet->doubts[kind].count += found.count;
    }
}
