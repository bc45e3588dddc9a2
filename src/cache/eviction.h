/* Keeps the cache within its size limit, by removing the entries that were used least recently. */
#pragma once

#include "base/error.h"

/* Gives the limit that the user set, by the option or else by the environment, or 0 for the default. */
plymap_status pm_cache_limit(const plymap_options *options, uint64_t *limit, plymap_error *error);

/* Makes room for an entry of `size` bytes that is written but has no name yet, and counts it. Returns false if it
 * cannot be kept. One process at a time may do this. */
bool pm_cache_admit(int folder, uint64_t size, uint64_t limit);

/* The key of the folder's lock under which that is done. */
enum { PM_EVICTION_LOCK = 0 };

/* Takes that lock, and makes room for `size` bytes by which an entry is to grow. */
void pm_cache_admit_in_turn(int folder, uint64_t size, uint64_t limit);

/* The limit in force where entries take `used` bytes: by default, half of the space that would be free without them. */
uint64_t pm_cache_limit_for(int folder, uint64_t used, uint64_t limit);
