/* The local copy of a source that is fetched. */
#include "cache/mirror.h"

#include "base/arithmetic.h"

#include <stdlib.h>

/* A request costs about as much as the bytes of a few blocks. */
enum {
    BLOCK_BITS = PM_TUNED(14, 6),
    GAP_BYTES = 2 << BLOCK_BITS,
    STEP_BYTES = PM_TUNED(PM_MIB(256), PM_MIB(1)) /* of a long range; what came before a failure is kept */
};

typedef struct pm_mirror {
    const pm_fetcher *fetcher;
    pm_cache *cache;
    pm_backing *backing;
    pm_region head; /* while it is opened */
} pm_mirror;

/* The last block reaches past the end. */
static plymap_status fill(void *context, pm_fill *wanted, plymap_error *error) {
    const pm_mirror *self = context;
    const pm_fetcher *fetcher = self->fetcher;
    pm_byte_range *ranges = malloc(wanted->range_count * sizeof *ranges);
    if (!ranges)
        return pm_fail_memory(error);
    pm_fill within = {.ranges = ranges, .target = wanted->target, .work = wanted->work};
    for (const pm_byte_range *range = wanted->ranges; range < wanted->ranges + wanted->range_count; range++)
        if (range->begin < fetcher->size)
            ranges[within.range_count++] = (pm_byte_range){range->begin, pm_min(range->end, fetcher->size)};
    plymap_status status = PLYMAP_OK;
    if (within.range_count == 1 && ranges->end <= self->head.size)
        status = within.target.write(within.target.context, ranges->begin, self->head.data + ranges->begin,
                                     ranges->end - ranges->begin, error);
    else if (within.range_count > 0)
        status = fetcher->fetch(fetcher->context, &within, error);
    free(ranges);
    if (status == PLYMAP_OK && wanted->ranges[wanted->range_count - 1].end > fetcher->size)
        pm_fill_stop_at(wanted, fetcher->size);
    return status;
}

/* One fill takes all ranges, since the fetcher runs them side by side itself. */
static plymap_status find_start(void *context, uint64_t offset, uint64_t *start, plymap_error *error) {
    (void)context, (void)offset, (void)error;
    *start = 0;
    return PLYMAP_OK;
}

static plymap_status open_backing(pm_source *source, pm_region head, const plymap_options *options, const pm_work *work,
                                  plymap_error *error) {
    enum { MOST_BITS = 44 };
    pm_mirror *self = source->mirror;
    uint64_t size = source->region.size = source->fetcher.size;
    if (size > UINT64_C(1) << MOST_BITS)
        return pm_fail(error, PLYMAP_ERROR_LIMIT, "it has %s bytes, and at most 16 TiB can be fetched", PM_COUNT(size));
    PM_TRY(pm_cache_create(source, options, 0, &self->cache, error));
    pm_backing_plan plan = {.name = "source",
                            .capacity = size,
                            .filler = {.fill = fill, .find_start = find_start, .context = self},
                            .block_bits = BLOCK_BITS,
                            .gap_bytes = GAP_BYTES,
                            .is_only_way = true,
                            .is_scattered = true};
    PM_TRY(pm_backing_open(self->cache, &plan, work, &self->backing, error));
    source->region = pm_backing_region(self->backing);
    source->region.size = size;
    self->head = head;
    plymap_status status =
        pm_source_pin(source, (pm_byte_range){0, head.size >> BLOCK_BITS << BLOCK_BITS}, work, error);
    self->head = (pm_region){0};
    return status;
}

plymap_status pm_mirror_open(pm_source *source, const plymap_options *options, const pm_work *work,
                             plymap_error *error) {
    pm_fetcher *fetcher = &source->fetcher;
    pm_region head;
    source->guarded = options->guard;
    PM_TRY(pm_source_identify(source, fetcher->key, error));
    PM_TRY(pm_sink_map(fetcher->head, &head, error));
    if (head.size == fetcher->size) {
        pm_sink_finish(fetcher->head, NULL);
        source->region = head;
        return PLYMAP_OK;
    }
    if (!(source->mirror = calloc(1, sizeof(pm_mirror))))
        return pm_fail_memory(error);
    source->mirror->fetcher = fetcher;
    PM_TRY(open_backing(source, head, options, work, error));
    pm_sink_free(fetcher->head);
    fetcher->head = NULL;
    return PLYMAP_OK;
}

void pm_mirror_close(pm_source *source) {
    pm_mirror *self = source->mirror;
    if (!self)
        return;
    pm_backing_close(self->backing);
    pm_cache_free(self->cache);
    free(self);
    source->mirror = NULL;
}

pm_backing *pm_mirror_backing(const pm_source *source) {
    return source->mirror->backing;
}

plymap_status pm_source_pin(const pm_source *source, pm_byte_range range, const pm_work *work, plymap_error *error) {
    uint64_t end = source->mirror ? pm_min(range.end, source->region.size) : 0;
    for (uint64_t at = range.begin; at < end; at += STEP_BYTES) {
        pm_byte_range step = {at, pm_min(at + STEP_BYTES, end)};
        pm_demand demand = {.ranges = &step, .range_count = 1, .pins = true, .work = work};
        if (!pm_backing_has(source->mirror->backing, step))
            PM_TRY(pm_backing_require(source->mirror->backing, &demand, error));
    }
    return PLYMAP_OK;
}
