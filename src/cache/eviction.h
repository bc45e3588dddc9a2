/* Keeps the cache within its size limit, by removing the entries that were used least recently. */
#pragma once

#include "base/error.h"

/* Gives the limit that the user set, by the option or else by the environment, or 0 for the default. */
plymap_status pm_cache_limit(const plymap_options *options, uint64_t *limit, plymap_error *error);

/* Makes room for an entry of `size` bytes that is written but has no name yet, and counts it. Returns false if it
 * cannot be kept. One process at a time may do this. */
bool pm_cache_admit(int folder, uint64_t size, uint64_t limit);
