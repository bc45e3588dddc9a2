/* Joins writes into long aligned ones. A slab is sent when it is full, or when other bytes need its place. */
#include "io/slabs.h"

#include "base/arithmetic.h"
#include "io/fill_ranges.h"

/* Ranges and a slab's `begin` are offsets in the file. */
static plymap_status send_slab(const pm_slabs *self, pm_slab *slab, plymap_error *error) {
    const pm_byte_range *ranges = (const pm_byte_range *)slab->ranges.data;
    size_t count = slab->ranges.size / sizeof *ranges;
    slab->ranges.size = 0;
    for (size_t i = 0; i < count; i++)
        PM_TRY(self->target.write(self->target.context, ranges[i].begin - self->origin,
                                  slab->bytes.data + (ranges[i].begin - slab->begin), ranges[i].end - ranges[i].begin,
                                  error));
    return PLYMAP_OK;
}

static plymap_status add_to_slab(const pm_slabs *self, pm_slab *slab, pm_byte_range range, const uint8_t *data,
                                 plymap_error *error) {
    uint64_t begin = range.begin / PM_SLAB_BYTES * PM_SLAB_BYTES;
    if (slab->begin != begin)
        PM_TRY(send_slab(self, slab, error));
    slab->begin = begin;
    PM_TRY(pm_buffer_reserve(&slab->bytes, PM_SLAB_BYTES, error));
    memcpy(slab->bytes.data + (range.begin - begin), data, range.end - range.begin);
    PM_TRY(pm_ranges_add(&slab->ranges, range, error));
    pm_byte_range *ranges = (pm_byte_range *)slab->ranges.data;
    slab->ranges.size = pm_ranges_merge(ranges, slab->ranges.size / sizeof *ranges) * sizeof *ranges;
    return ranges->end - ranges->begin == PM_SLAB_BYTES ? send_slab(self, slab, error) : PLYMAP_OK;
}

static plymap_status write_bytes(void *context, uint64_t offset, const void *data, size_t size, plymap_error *error) {
    pm_slabs *self = context;
    uint64_t first = self->origin + offset;
    for (uint64_t at = first, end; at < first + size; at = end) {
        end = pm_min((at / PM_SLAB_BYTES + 1) * PM_SLAB_BYTES, first + size);
        const uint8_t *part = (const uint8_t *)data + (at - first);
        if (end - at == PM_SLAB_BYTES) {
            PM_TRY(self->target.write(self->target.context, at - self->origin, part, PM_SLAB_BYTES, error));
            continue;
        }
        pm_slab *slab = &self->items[at / PM_SLAB_BYTES % PM_SLAB_COUNT];
        pthread_mutex_lock(&slab->lock);
        plymap_status status = add_to_slab(self, slab, (pm_byte_range){at, end}, part, error);
        pthread_mutex_unlock(&slab->lock);
        PM_TRY(status);
    }
    return PLYMAP_OK;
}

pm_byte_target pm_slabs_begin(pm_slabs *slabs, pm_byte_target target, uint64_t origin) {
    *slabs = (pm_slabs){.target = target, .origin = origin};
    for (size_t i = 0; i < PM_SLAB_COUNT; i++)
        slabs->items[i] = (pm_slab){.lock = PTHREAD_MUTEX_INITIALIZER};
    return (pm_byte_target){write_bytes, slabs};
}

plymap_status pm_slabs_end(pm_slabs *slabs, plymap_error *error) {
    plymap_status status = PLYMAP_OK;
    for (pm_slab *slab = slabs->items; slab < slabs->items + PM_SLAB_COUNT; slab++) {
        if (status == PLYMAP_OK)
            status = send_slab(slabs, slab, error);
        pm_buffer_free(&slab->bytes);
        pm_buffer_free(&slab->ranges);
        pthread_mutex_destroy(&slab->lock);
    }
    return status;
}
