/* Where a decoder or an index builder puts its bytes: memory while they are few, then a file. */
#pragma once

#include "base/work.h"
#include "io/filler.h"
#include "io/region.h"

#include <sys/types.h>

typedef struct pm_sink pm_sink;

/* The folder in which a sink makes its file, if it comes to that. */
typedef struct pm_place {
    const char *folder;              /* must outlive the sink; NULL for the folder of temporary files */
    int (*open)(const char *folder); /* returns a descriptor, or -1 with errno; NULL simply opens it */
    mode_t mode;
    bool durable; /* the file must be made in this folder, and reach the disk before it gets its name */
} pm_place;

/* Makes a sink that spills into an unlinked temporary file. Writing past `max_bytes` is PLYMAP_ERROR_LIMIT. */
plymap_status pm_sink_create(uint64_t max_bytes, pm_sink **sink, plymap_error *error);

/* Likewise in `place`. Unless that is durable, a temporary file serves where the folder cannot. */
plymap_status pm_sink_create_in(pm_place place, uint64_t max_bytes, pm_sink **sink, plymap_error *error);

/* `sink` may be NULL. */
void pm_sink_free(pm_sink *sink);

/* Told of each write, on the thread that made it. A NULL `data` says that everything from `offset` on was dropped. */
typedef plymap_status (*pm_watch_fn)(void *context, uint64_t offset, const void *data, size_t size,
                                     plymap_error *error);

/* Replaces the sink's limit and its watcher, which may be NULL. */
void pm_sink_supervise(pm_sink *sink, uint64_t max_bytes, pm_watch_fn watch, void *context);

/* Makes an empty sink for a builder's temporary data, which spills beside `sink` and has no limit. */
plymap_status pm_sink_create_scratch(const pm_sink *sink, pm_sink **scratch, plymap_error *error);

/* Threads may write different ranges at once. A gap reads as zeros. Writes of 256 KiB or more are the cheapest. */
plymap_status pm_sink_write(pm_sink *sink, uint64_t offset, const void *data, size_t size, plymap_error *error);

/* Writes at the end, for one thread at a time. Many megabytes at once go fastest, and may come from a mapping. */
plymap_status pm_sink_append(pm_sink *sink, const void *data, size_t size, const pm_work *work, plymap_error *error);

/* As pm_sink_write, for whoever writes to a target. */
pm_byte_target pm_sink_target(pm_sink *sink);

/* Reads back what was written. Threads may read and write different ranges at once. */
plymap_status pm_sink_read(pm_sink *sink, uint64_t offset, void *data, size_t size, plymap_error *error);

/* The end of the furthest write. */
uint64_t pm_sink_size(const pm_sink *sink);

/* Drops everything from `size` on, for a decoder that starts again. */
plymap_status pm_sink_truncate(pm_sink *sink, uint64_t size, plymap_error *error);

/* Moves the bytes to a file now, if they are not in one yet. */
plymap_status pm_sink_spill(pm_sink *sink, plymap_error *error);

/* Gives the file `name` in the sink's place, in one step, replacing any other. */
plymap_status pm_sink_publish(pm_sink *sink, const char *name, plymap_error *error);

/* Gives all bytes so far, which live until the next write, pm_sink_map or pm_sink_free. Once they are in a file, they
 * outlive writes too. */
plymap_status pm_sink_map(pm_sink *sink, pm_region *region, plymap_error *error);

/* Ends a sink that is mapped: only the mapping stays, which needs no descriptor. `path` is where the file was
 * published, or NULL, and must outlive the sink. */
void pm_sink_finish(pm_sink *sink, const char *path);
