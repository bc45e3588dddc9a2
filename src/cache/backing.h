/* A region whose bytes are made on demand, block by block, and kept in a sparse entry.
 *
 * The region is one mapping, as large as the bytes can be. Whoever touches it must first require the ranges that they
 * need. Those then stay, at their address, until the backing is closed. An absent block would read as zeros, so in test
 * builds it is unreadable. Threads may share a backing. */
#pragma once

#include "base/tuning.h"
#include "cache/sparse.h"

enum { PM_BACKING_BLOCK = PM_TUNED(PM_KIB(64), 64) };

typedef struct pm_backing pm_backing;

/* There are fewer bytes than `capacity`; any beyond it are PM_NEEDS_WHOLE. It is closed whatever this returns. */
plymap_status pm_backing_open(pm_cache *cache, const char *name, uint64_t capacity, pm_filler filler,
                              const pm_work *work, pm_backing **backing, plymap_error *error);
void pm_backing_close(pm_backing *backing);

pm_region pm_backing_region(const pm_backing *backing);

/* Whether this process may touch a range without requiring it. It costs a bit test for each block. */
bool pm_backing_has(const pm_backing *backing, pm_byte_range range);

typedef struct pm_demand {
    pm_byte_range *ranges; /* in any order, and not empty; the array is changed */
    size_t range_count;
    bool pins;           /* the bytes are kept even where the cache has no room */
    uint64_t ahead_stop; /* demands that follow each other may fill ahead, up to here */
    const pm_work *work;

    /* Results. */
    bool refused;     /* for want of room; nothing was done */
    uint64_t reached; /* all that was wanted below it may be touched, even after an obstacle; UINT64_MAX for all */
} pm_demand;

/* Where the bytes end before a range does, `reached` is their size, and that is no failure. */
plymap_status pm_backing_require(pm_backing *backing, pm_demand *demand, plymap_error *error);

/* Makes the ranges in private memory, at the same offsets, in place of whatever `*loan` held. A zeroed one is empty. */
plymap_status pm_backing_lend(pm_backing *backing, pm_demand *demand, pm_region *loan, plymap_error *error);
void pm_backing_end_loan(pm_region *loan);
