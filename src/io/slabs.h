/* Joins writes that come nearly in order, from any threads, into long aligned ones. The kernel keeps those in large
 * pages, which take half the time to write, and a quarter to map. */
#pragma once

#include "base/buffer.h"
#include "base/tuning.h"
#include "io/filler.h"

#include <pthread.h>

enum { PM_SLAB_BYTES = PM_TUNED(PM_KIB(512), 128), PM_SLAB_COUNT = 8 };

typedef struct pm_slab {
    pthread_mutex_t lock;
    uint64_t begin;
    pm_buffer bytes;
    pm_buffer ranges; /* that were written, and wait here */
} pm_slab;

typedef struct pm_slabs {
    pm_byte_target target;
    uint64_t origin; /* of the target's offsets in its file */
    pm_slab items[PM_SLAB_COUNT];
} pm_slabs;

/* Returns what takes the bytes in place of `target`. That gets the same bytes, and no others, by pm_slabs_end. */
pm_byte_target pm_slabs_begin(pm_slabs *slabs, pm_byte_target target, uint64_t origin);

/* Is due after a failure too. */
plymap_status pm_slabs_end(pm_slabs *slabs, plymap_error *error);
