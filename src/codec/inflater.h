/* What a library provides for gzip: raw inflating that can start and stop between two blocks, and the checksums. */
#pragma once

#include "base/error.h"

#include <stdbool.h>

typedef enum pm_inflate_state {
    PM_INFLATE_GOES_ON,
    PM_INFLATE_STOPPED, /* all of a block is out, and another follows; it must be started again */
    PM_INFLATE_ENDED,   /* all of the last block is out */
    PM_INFLATE_DAMAGED,
    PM_INFLATE_NO_MEMORY
} pm_inflate_state;

typedef struct pm_inflate_run {
    const uint8_t *in;
    uint32_t in_size; /* both sizes are reduced by what the run takes and makes */
    uint8_t *out;
    uint32_t out_size;
    bool stop;          /* at the end of a block, soon; once set, it stays set until the next start */
    uint32_t held_bits; /* the outcome: how much of all input taken is not decoded yet */
} pm_inflate_run;

typedef struct pm_inflater {
    /* Returns NULL without memory. */
    void *(*create)(void);
    /* A block follows `window`, and begins with the `bit_count` low `bits`, fewer than 8. Returns false without memory.
     */
    bool (*start)(void *state, const uint8_t *window, uint32_t window_size, unsigned bits, unsigned bit_count);
    pm_inflate_state (*run)(void *state, pm_inflate_run *run);
    uint32_t (*crc)(uint32_t crc, const uint8_t *data, size_t size);
    uint32_t (*adler)(uint32_t adler, const uint8_t *data, size_t size);
    void (*free)(void *state);
} pm_inflater;

extern const pm_inflater pm_zlib_inflater, pm_isal_inflater;

/* Returns the fastest that the build and the processor allow. */
const pm_inflater *pm_inflater_choose(void);
