/* Lets threads that would be idle decode parts of a gzip file that its reader has yet to come to. */
#pragma once

#include "codec/deflate_tokens.h"

#include <pthread.h>
#include <stdatomic.h>

enum { PM_AHEAD_PARTS = 8 };

typedef struct pm_ahead_part {
    enum { PM_PART_FREE, PM_PART_BUSY, PM_PART_READY } state;
    void *memory;
    pm_token_run runs[2]; /* without the blocks that the reader has passed */
} pm_ahead_part;

/* It starts zeroed but for its lock. Positions count the bits of the input. */
typedef struct pm_inflate_ahead {
    atomic_bool wants_help;
    pthread_mutex_t lock; /* for the rest, but for a part that is busy */
    pm_span input;
    uint64_t first_bit; /* at which the reader was seen, or 0 */
    uint64_t reader_bit;
    uint64_t planned_bit;
    pm_ahead_part parts[PM_AHEAD_PARTS];
} pm_inflate_ahead;

/* Decodes one part if that may be of use, and returns whether it did. Any threads may call it at once. */
bool pm_inflate_ahead_help(pm_inflate_ahead *self);

/* Notes that the reader has come to `*bit`. Returns the first decoded block from there on and gives its start, or
 * returns NULL. The block lives until the next call. */
const pm_token_block *pm_inflate_ahead_next(pm_inflate_ahead *self, pm_span input, uint64_t *bit);

/* Frees all, and leaves it as it started. Nobody may be helping. */
void pm_inflate_ahead_clear(pm_inflate_ahead *self);
