/* Lets threads that would be idle decode parts of a gzip file that its reader has yet to come to.
 *
 * A helper takes a part of the input some way ahead, looks for the start of a block there, and decodes blocks into
 * tokens, which need no window. The reader inflates as ever. When it ends a block at the very bit where one of those
 * starts, it replays the tokens instead, which takes a third to a half of the time. A start that was only a chance
 * pattern is never met, so nothing rests on a guess.
 *
 * Nobody waits. Whatever is not ready in time, or is in any way odd, the reader inflates itself, and so it alone meets
 * damage. Few helpers leave gaps between their parts, and many leave none. */
#include "codec/inflate_ahead.h"

#include "base/arithmetic.h"
#include "base/tuning.h"

#include <stdlib.h>

enum {
    RUN_BYTES = PM_TUNED(PM_KIB(256), PM_KIB(1)), /* of input */
    RUN_BITS = 8 * RUN_BYTES,
    LEAD_BITS = 6 * RUN_BITS,     /* more than the reader can replay while a part is decoded */
    WARM_UP_BITS = 8 * RUN_BITS,  /* more than lie between two restart points, so that a short read is left alone */
    BARREN_BITS = 64 * RUN_BITS,  /* are passed over after a part that gave nothing */
    RUN_CAPACITY = 8 * RUN_BYTES, /* a token for each four bits */
};

static uint64_t next_part_bit(const pm_inflate_ahead *self) {
    return pm_max(self->planned_bit, self->reader_bit + LEAD_BITS);
}

static pm_ahead_part *free_part(pm_inflate_ahead *self) {
    if (self->reader_bit < self->first_bit + WARM_UP_BITS ||
        next_part_bit(self) + 2 * RUN_BITS > 8 * self->input.size ||
        self->planned_bit > self->reader_bit + 2 * PM_AHEAD_PARTS * RUN_BITS)
        return NULL;
    for (pm_ahead_part *part = self->parts; part < self->parts + PM_AHEAD_PARTS; part++)
        if (part->state == PM_PART_FREE)
            return part;
    return NULL;
}

/* Returns whether it has made any block. */
static bool decode_part(pm_ahead_part *part, pm_span input, uint64_t from) {
    if (!part->memory && !(part->memory = malloc(PM_LENGTH(part->runs) * RUN_CAPACITY)))
        return false;
    for (size_t i = 0; i < PM_LENGTH(part->runs); i++, from += RUN_BITS)
        part->runs[i] = (pm_token_run){.start = pm_deflate_find_block(input, from, from + RUN_BITS),
                                       .goal = from + RUN_BITS,
                                       .first = (pm_token_block *)((char *)part->memory + i * RUN_CAPACITY),
                                       .capacity = RUN_CAPACITY};
    pm_deflate_tokenize(input, part->runs);
    return part->runs[0].end > part->runs[0].start || part->runs[1].end > part->runs[1].start;
}

bool pm_inflate_ahead_help(pm_inflate_ahead *self) {
    if (!self->wants_help)
        return false;
    pthread_mutex_lock(&self->lock);
    pm_ahead_part *part = free_part(self);
    uint64_t from = next_part_bit(self);
    pm_span input = self->input;
    if (part) {
        part->state = PM_PART_BUSY;
        self->planned_bit = from + 2 * RUN_BITS;
    }
    self->wants_help = free_part(self) != NULL;
    pthread_mutex_unlock(&self->lock);
    if (!part)
        return false;
    bool has_blocks = decode_part(part, input, from);
    pthread_mutex_lock(&self->lock);
    part->state = has_blocks ? PM_PART_READY : PM_PART_FREE;
    if (!has_blocks)
        self->planned_bit = pm_max(self->planned_bit, from + BARREN_BITS);
    pthread_mutex_unlock(&self->lock);
    return true;
}

/* Drops the blocks that start before `bit`, and returns whether any are left. */
static bool pass_blocks(pm_token_run *run, uint64_t bit) {
    while (run->start < pm_min(run->end, bit)) {
        run->start += run->first->bit_count;
        run->first = (pm_token_block *)(run->first->tokens + run->first->token_count);
    }
    return run->start < run->end;
}

const pm_token_block *pm_inflate_ahead_next(pm_inflate_ahead *self, pm_span input, uint64_t *bit) {
    const pm_token_run *nearest = NULL;
    pthread_mutex_lock(&self->lock);
    self->input = input;
    self->first_bit = self->first_bit ? self->first_bit : *bit;
    self->reader_bit = *bit;
    for (pm_ahead_part *part = self->parts; part < self->parts + PM_AHEAD_PARTS; part++) {
        if (part->state != PM_PART_READY)
            continue;
        part->state = PM_PART_FREE;
        for (pm_token_run *run = part->runs; run < part->runs + PM_LENGTH(part->runs); run++) {
            if (!pass_blocks(run, *bit))
                continue;
            part->state = PM_PART_READY;
            nearest = nearest && nearest->start <= run->start ? nearest : run;
        }
    }
    self->wants_help = free_part(self) != NULL;
    pthread_mutex_unlock(&self->lock);
    if (!nearest)
        return NULL;
    *bit = nearest->start;
    return nearest->first;
}

void pm_inflate_ahead_clear(pm_inflate_ahead *self) {
    for (size_t i = 0; i < PM_AHEAD_PARTS; i++)
        free(self->parts[i].memory);
    *self = (pm_inflate_ahead){.lock = PTHREAD_MUTEX_INITIALIZER};
}
