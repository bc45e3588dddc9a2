/* Where a decoder or an index builder puts its bytes: memory while they are few, then a file. */
#pragma once

#include "base/error.h"
#include "io/region.h"

typedef struct pm_sink pm_sink;

/* Makes a sink that spills into an unlinked temporary file. Writing past `max_bytes` is PLYMAP_ERROR_LIMIT. */
plymap_status pm_sink_create(uint64_t max_bytes, pm_sink **sink, plymap_error *error);
void pm_sink_free(pm_sink *sink);

/* Makes an empty sink for a builder's temporary data, which spills beside `sink` and has no limit. */
plymap_status pm_sink_create_scratch(const pm_sink *sink, pm_sink **scratch, plymap_error *error);

/* Threads may write different ranges at once. A gap reads as zeros. Writes of 256 KiB or more are the cheapest. */
plymap_status pm_sink_write(pm_sink *sink, uint64_t offset, const void *data, size_t size, plymap_error *error);

/* Reads back what was written. Threads may read and write different ranges at once. */
plymap_status pm_sink_read(pm_sink *sink, uint64_t offset, void *data, size_t size, plymap_error *error);

/* The end of the furthest write. */
uint64_t pm_sink_size(const pm_sink *sink);

/* Drops everything from `size` on, for a decoder that starts again. */
plymap_status pm_sink_truncate(pm_sink *sink, uint64_t size, plymap_error *error);

/* Ends the writing and gives all bytes, which live until pm_sink_free. */
plymap_status pm_sink_map(pm_sink *sink, pm_region *region, plymap_error *error);
