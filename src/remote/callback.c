/* The caller's own source. Its callback is spared from being thread-safe: calls come one at a time. */
#include "base/arithmetic.h"
#include "base/hash.h"
#include "base/lock.h"
#include "remote/remote.h"

#include <errno.h>
#include <stdlib.h>

enum { READ_BYTES = PM_TUNED(PM_MIB(8), PM_KIB(4)) };

typedef struct callback_source {
    plymap_read_fn read;
    void *user;
    pm_lock lock;
} callback_source;

/* A status that blames the file's bytes would let `partial` take a failed read for their end. */
static plymap_status call(callback_source *self, uint64_t offset, void *data, size_t size, plymap_error *error) {
    plymap_error described;
    pm_error_set_system(&described, EIO, "the read callback failed at byte %s", PM_COUNT(offset));
    pm_lock_take(&self->lock);
    plymap_status status = self->read(self->user, offset, data, size, &described);
    pm_lock_release(&self->lock);
    bool passes = status == PLYMAP_OK || status == PLYMAP_ERROR_MEMORY || status == PLYMAP_ERROR_CHANGED ||
                  status == PLYMAP_ERROR_CANCELLED;
    described.system_error = passes ? 0 : described.system_error;
    return pm_error_from_callback(passes ? status : PLYMAP_ERROR_SYSTEM, &described, error);
}

static plymap_status copy_ranges(callback_source *self, const pm_fill *fill, pm_buffer *bytes, plymap_error *error) {
    const pm_byte_range *end = fill->ranges + fill->range_count;
    uint64_t total = 0;
    uint64_t done = 0;
    for (const pm_byte_range *range = fill->ranges; range < end; range++)
        total += range->end - range->begin;
    for (const pm_byte_range *range = fill->ranges; range < end; range++) {
        for (uint64_t at = range->begin, size; at < range->end; at += size, done += size) {
            size = pm_min(range->end - at, READ_BYTES);
            PM_TRY(pm_progress_waiting(fill->work, "fetching", done, total, error));
            PM_TRY(pm_buffer_reserve(bytes, size, error));
            PM_TRY(call(self, at, bytes->data, size, error));
            PM_TRY(fill->target.write(fill->target.context, at, bytes->data, size, error));
        }
    }
    return PLYMAP_OK;
}

static plymap_status fetch(void *context, const pm_fill *fill, plymap_error *error) {
    pm_buffer bytes = {0};
    plymap_status status = copy_ranges(context, fill, &bytes, error);
    pm_buffer_free(&bytes);
    return status;
}

plymap_status pm_fetcher_of_callback(plymap_read_fn read, void *user, uint64_t size, const pm_work *work,
                                     pm_fetcher *fetcher, plymap_error *error) {
    callback_source *self = malloc(sizeof *self);
    if (!self)
        return pm_fail_memory(error);
    *self = (callback_source){.read = read, .user = user};
    *fetcher = (pm_fetcher){.size = size, .key.name = "<callback>", .fetch = fetch, .free = free, .context = self};
    PM_TRY(pm_sink_create(UINT64_MAX, &fetcher->head, error));
    pm_fill fill = {.ranges = &(pm_byte_range){0, pm_min(size, PM_HEAD_BYTES)},
                    .range_count = size > 0,
                    .target = pm_sink_target(fetcher->head),
                    .work = work};
    PM_TRY(fetch(self, &fill, error));
    pm_region head;
    PM_TRY(pm_sink_map(fetcher->head, &head, error));
    fetcher->key.version = pm_hash(head.data, head.size, size);
    return PLYMAP_OK;
}
