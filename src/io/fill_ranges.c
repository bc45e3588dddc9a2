/* Lists ranges of bytes, and spreads them over a filler's threads. */
#include "io/fill_ranges.h"

#include "base/arithmetic.h"

#include <stdlib.h>

static bool join(pm_byte_range *last, pm_byte_range range) {
    if (range.begin > last->end || range.end < last->begin)
        return false;
    *last = (pm_byte_range){pm_min(last->begin, range.begin), pm_max(last->end, range.end)};
    return true;
}

plymap_status pm_ranges_add(pm_buffer *list, pm_byte_range range, plymap_error *error) {
    if (list->size > 0 && join((pm_byte_range *)(list->data + list->size) - 1, range))
        return PLYMAP_OK;
    return pm_buffer_append(list, &range, sizeof range, error);
}

static int by_begin(const void *a, const void *b) {
    uint64_t first = ((const pm_byte_range *)a)->begin;
    uint64_t second = ((const pm_byte_range *)b)->begin;
    return (first > second) - (first < second);
}

size_t pm_ranges_merge(pm_byte_range *ranges, size_t count) {
    if (count > 1)
        qsort(ranges, count, sizeof *ranges, by_begin);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (kept == 0 || !join(&ranges[kept - 1], ranges[i]))
            ranges[kept++] = ranges[i];
    return kept;
}

typedef struct fill_groups {
    const pm_filler *filler;
    pm_fill *whole;
    size_t *starts; /* the first range of each group, and then the number of ranges */
    unsigned threads_each;
} fill_groups;

static plymap_status fill_group(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    const fill_groups *self = context;
    (void)worker;
    pm_fill *whole = self->whole;
    pm_work work = *whole->work;
    work.threads = self->threads_each;
    pm_fill part = {.ranges = whole->ranges + self->starts[item],
                    .range_count = self->starts[item + 1] - self->starts[item],
                    .target = whole->target,
                    .work = &work,
                    .heard = whole->heard | whole->doubts,
                    .reached = UINT64_MAX};
    plymap_status status = self->filler->fill(self->filler->context, &part, error);
    whole->doubts |= part.doubts;
    if (pm_is_obstacle(status) && part.reached != UINT64_MAX && part.reached >= part.ranges[part.range_count - 1].end)
        return PLYMAP_OK;
    pm_fill_stop_at(whole, status != PLYMAP_OK && part.reached == UINT64_MAX ? part.ranges->begin : part.reached);
    return status;
}

static plymap_status find_groups(const fill_groups *self, size_t *count, plymap_error *error) {
    const pm_fill *fill = self->whole;
    self->starts[0] = 0;
    *count = 1;
    for (size_t i = 1; i < fill->range_count; i++) {
        uint64_t start;
        PM_TRY(self->filler->find_start(self->filler->context, fill->ranges[i].begin, &start, error));
        if (start > fill->ranges[i - 1].end)
            self->starts[(*count)++] = i;
    }
    self->starts[*count] = fill->range_count;
    return PLYMAP_OK;
}

plymap_status pm_fill_ranges(const pm_filler *filler, pm_fill *fill, plymap_error *error) {
    fill_groups self = {filler, fill, malloc((fill->range_count + 1) * sizeof(size_t)), 0};
    size_t count;
    plymap_status status = self.starts ? find_groups(&self, &count, error) : pm_fail_memory(error);
    if (status == PLYMAP_OK) {
        unsigned threads = pm_work_threads(fill->work, count);
        self.threads_each = pm_work_threads(fill->work, PM_MAX_THREADS) / threads;
        status = pm_parallel_for(fill->work, threads, NULL, count, fill_group, &self, error);
    } else {
        fill->reached = 0;
    }
    free(self.starts);
    return status;
}
