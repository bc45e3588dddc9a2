/* Hashes the blocks of an entry's body as it is written, while its bytes are still in the processor's cache. */
#pragma once

#include "base/tuning.h"
#include "base/work.h"
#include "io/sink.h"

/* A batch of blocks is one thread's unit of work. */
enum { PM_BLOCK_BYTES = PM_TUNED(PM_KIB(16), 64), PM_BATCH_BLOCKS = PM_TUNED(512, 16) };

/* `seed` keeps the hashes of another entry from fitting. */
uint64_t pm_hash_block(pm_region body, uint64_t block, uint64_t seed);

/* Runs over the batches of a body on all threads. */
plymap_status pm_for_each_batch(pm_region body, const char *task, pm_item_fn run, void *context, const pm_work *work,
                                plymap_error *error);

typedef struct pm_hasher {
    uint64_t seed;
    pm_sink *table; /* a hash for each block, or 0 where no single write gave all of it */
} pm_hasher;

/* A pm_watch_fn, whose context is a pm_hasher. */
plymap_status pm_hasher_watch(void *context, uint64_t offset, const void *data, size_t size, plymap_error *error);

/* Writes the hash of every block to `sink`, which is no longer watched, right after `body`. */
plymap_status pm_hasher_finish(const pm_hasher *hasher, pm_region body, pm_sink *sink, const pm_work *work,
                               plymap_error *error);
