/* A cache entry that grows in place: a file with holes, which any number of threads and processes write at once.
 *
 * Its header says what it was made from. Nothing vouches for the rest, since a writer may die at any point, so its
 * users give every record a checksum. Where nothing can be shared, it is a temporary file. */
#pragma once

#include "cache/cache.h"
#include "io/filler.h"

typedef struct pm_sparse pm_sparse;

/* Opens the entry called `name`, or starts it. Where no file can serve, this is PM_NEEDS_WHOLE, as are the calls below
 * if the file is lost or may not grow. */
plymap_status pm_sparse_open(pm_cache *cache, const char *name, const pm_work *work, pm_sparse **sparse,
                             plymap_error *error);

/* `sparse` may be NULL. */
void pm_sparse_close(pm_sparse *sparse);

const pm_entry_demand *pm_sparse_demand(const pm_sparse *sparse);

/* For the checksums of records, so that those of another file do not pass. */
uint64_t pm_sparse_seed(const pm_sparse *sparse);

/* What was never written reads as zeros. */
plymap_status pm_sparse_read(pm_sparse *sparse, uint64_t offset, void *data, size_t size, plymap_error *error);
plymap_status pm_sparse_write(pm_sparse *sparse, uint64_t offset, const void *data, size_t size, plymap_error *error);

/* Maps `size` bytes from `offset`, a multiple of PM_SPARSE_PAGE, until the entry is closed. Only what was written may
 * be touched. It is called at most once, and before threads share the entry, as is pm_sparse_share in any case. */
enum { PM_SPARSE_PAGE = 1 << 16 };
plymap_status pm_sparse_map(pm_sparse *sparse, uint64_t offset, uint64_t size, pm_region *region, plymap_error *error);
plymap_status pm_sparse_share(pm_sparse *sparse);

/* Asks the cache for room to write `size` more bytes. If they are `needed`, an entry that would pass the limit leaves
 * the cache, and serves only those who have it open. Otherwise the answer is no, and some room is left for others. */
bool pm_sparse_make_room(pm_sparse *sparse, uint64_t size, bool needed);

/* Waits up to `timeout_ms` for a lock on `key`, which only saves work. It is unlocked whatever this returns. */
plymap_status pm_sparse_lock(pm_sparse *sparse, uint64_t key, uint64_t timeout_ms, const pm_work *work, int *lock,
                             bool *held, plymap_error *error);
void pm_sparse_unlock(pm_sparse *sparse, uint64_t key, int lock);
