/* A region whose bytes are made on demand, block by block, and kept in a sparse entry.
 *
 * The region is one mapping, as large as the bytes can be. Whoever touches it must first require the ranges that they
 * need. Those then stay, at their address, until the backing is closed. An absent block would read as zeros, so in test
 * builds it is unreadable. Threads may share a backing. */
#pragma once

#include "base/tuning.h"
#include "cache/sparse.h"

/* The usual size of a block. */
enum { PM_BACKING_BLOCK_BITS = PM_TUNED(16, 6), PM_BACKING_BLOCK = 1 << PM_BACKING_BLOCK_BITS };

typedef struct pm_backing pm_backing;

typedef struct pm_backing_plan {
    const char *name;
    uint64_t capacity; /* there are fewer bytes; any beyond it are PM_NEEDS_WHOLE */
    pm_filler filler;
    unsigned block_bits; /* 0 for the usual */
    uint64_t gap_bytes;  /* absent blocks that lie no further apart are filled with those between them */
    /* Nothing could make the bytes whole instead. Where the entry's file cannot serve, a demand is refused, or if it
     * pins, kept in memory. */
    bool is_only_way;
    bool is_scattered; /* a fill writes in many places at once, so that joining its writes would only slow it */
} pm_backing_plan;

/* It is closed whatever this returns. */
plymap_status pm_backing_open(pm_cache *cache, const pm_backing_plan *plan, const pm_work *work, pm_backing **backing,
                              plymap_error *error);
void pm_backing_close(pm_backing *backing);

pm_region pm_backing_region(const pm_backing *backing);

/* Rounds an offset up to the end of a block. */
uint64_t pm_backing_block_end(const pm_backing *backing, uint64_t offset);

/* Whether this process may touch a range without requiring it. It costs a bit test for each block. */
bool pm_backing_has(const pm_backing *backing, pm_byte_range range);

typedef struct pm_demand {
    pm_byte_range *ranges; /* in any order, and not empty; the array is changed */
    size_t range_count;
    bool pins;           /* the bytes are kept even where the cache has no room */
    uint64_t ahead_stop; /* demands that follow each other may fill ahead, up to here */
    const pm_work *work;
    uint64_t origin; /* from which all offsets here count */
    bool only_looks; /* it is refused if anything would have to be filled */

    /* Results. */
    bool refused;     /* for want of room; nothing was done, and nothing is reached */
    uint64_t reached; /* all that was wanted below it may be touched, even after an obstacle; UINT64_MAX for all */
} pm_demand;

/* Where the bytes end before a range does, `reached` is their size, and that is no failure. */
plymap_status pm_backing_require(pm_backing *backing, pm_demand *demand, plymap_error *error);

/* Makes the ranges in private memory, at the same offsets, in place of whatever `*loan` held. A zeroed one is empty. */
plymap_status pm_backing_lend(pm_backing *backing, pm_demand *demand, pm_region *loan, plymap_error *error);
void pm_backing_end_loan(pm_region *loan);
