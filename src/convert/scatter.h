/* Puts records of one size into a given order, out of core, without reading or writing any by itself.
 *
 * The result is cut into windows that fit in memory. Each has its own stretch of a temporary file, to which its records
 * are appended as they come, with their places. A window is then read back, and each record is put in its place. */
#pragma once

#include "base/buffer.h"
#include "base/work.h"
#include "io/sink.h"

#include <stdatomic.h>

/* A zeroed one may be freed. */
typedef struct pm_scatter {
    uint64_t count;
    size_t size;          /* of a record */
    unsigned window_bits; /* a window has 2 to this many records */
    uint64_t window_count;
    atomic_uint_fast64_t *filled; /* for each window */
    pm_sink *spill;
    uint64_t next_window;
    uint8_t *window;
    pm_buffer rooms[PM_MAX_THREADS];
} pm_scatter;

/* The temporary file lies beside `place`. */
plymap_status pm_scatter_open(pm_scatter *scatter, uint64_t count, size_t size, const pm_sink *place,
                              plymap_error *error);
void pm_scatter_free(pm_scatter *scatter);

/* How many records to add at once, and on how many threads. */
size_t pm_scatter_batch(const pm_scatter *scatter);
unsigned pm_scatter_threads(const pm_scatter *scatter, const pm_work *work);

/* Adds packed records with their numbers in the result. Each number comes once in all. Workers may call it at once. */
plymap_status pm_scatter_add(pm_scatter *scatter, unsigned worker, const uint64_t *numbers, const void *records,
                             size_t count, plymap_error *error);

/* Once all were added, gives the next of the result, which live until the next call. `*count` is 0 at the end. */
plymap_status pm_scatter_next(pm_scatter *scatter, const pm_work *work, const uint8_t **records, size_t *count,
                              plymap_error *error);
