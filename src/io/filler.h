/* What makes the bytes of a region that is filled on demand: a decoder, or anything else that can start midway. */
#pragma once

#include "base/work.h"

#include <stdatomic.h>

typedef struct pm_byte_range {
    uint64_t begin;
    uint64_t end;
} pm_byte_range;

/* Takes bytes at any offsets, from any threads. */
typedef struct pm_byte_target {
    plymap_status (*write)(void *context, uint64_t offset, const void *data, size_t size, plymap_error *error);
    void *context;
} pm_byte_target;

/* One request to a filler. It writes the bytes of the ranges, and no others. */
typedef struct pm_fill {
    const pm_byte_range *ranges; /* ascending, apart and not empty */
    size_t range_count;
    pm_byte_target target;
    const pm_work *work;

    /* A bit for each kind of warning that the bytes call for. The filler gives those that are not `heard` yet. */
    uint32_t heard;
    atomic_uint_least32_t doubts;

    /* Set where the filler stops early, at the end of all bytes or at an obstacle: all that is wanted below this
     * offset was written. It is UINT64_MAX at first. */
    atomic_uint_fast64_t reached;
} pm_fill;

/* Notes that no byte from `offset` on was made. Threads may call it at once. */
static inline void pm_fill_stop_at(pm_fill *fill, uint64_t offset) {
    uint_fast64_t known = UINT64_MAX;
    while (offset < known && !atomic_compare_exchange_weak(&fill->reached, &known, offset))
        continue;
}

typedef struct pm_filler {
    /* Threads call both at once. A byte is the same whoever makes it, and whenever. */
    plymap_status (*fill)(void *context, pm_fill *fill, plymap_error *error);
    /* Gives an offset, at or before `offset`, from which a fill for that would in effect have to start. */
    plymap_status (*find_start)(void *context, uint64_t offset, uint64_t *start, plymap_error *error);
    void *context;
} pm_filler;

/* An internal status, with no message: these bytes cannot be made apart from the rest, so all must be made at once. */
#define PM_NEEDS_WHOLE ((plymap_status)(PLYMAP_ERROR_CANCELLED + 1))

/* Whether a failure lies in the data at some offset, and so says nothing against the bytes before it. */
static inline bool pm_is_obstacle(plymap_status status) {
    return status == PLYMAP_ERROR_FORMAT || status == PLYMAP_ERROR_LIMIT || status == PM_NEEDS_WHOLE;
}
