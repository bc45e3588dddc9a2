/* Lets a filler make bytes in memory, for a backing whose file cannot take them. */
#include "cache/in_memory.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static plymap_status write_loan(void *context, uint64_t offset, const void *data, size_t size, plymap_error *error) {
    (void)error;
    memcpy((uint8_t *)context + offset, data, size);
    return PLYMAP_OK;
}

plymap_status pm_fill_aim_at_loan(pm_fill *fill, uint64_t size, pm_region *loan, plymap_error *error) {
    uint8_t *data = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (data == MAP_FAILED)
        return pm_fail_memory(error);
    *loan = (pm_region){.data = data, .size = size};
    fill->target = (pm_byte_target){write_loan, data};
    uint64_t page = (uint64_t)sysconf(_SC_PAGESIZE);
    for (const pm_byte_range *range = fill->ranges; range < fill->ranges + fill->range_count; range++) {
        uint64_t begin = range->begin / page * page;
        if (mprotect(data + begin, range->end - begin, PROT_READ | PROT_WRITE) != 0)
            return pm_fail_memory(error);
        (void)madvise(data + begin, range->end - begin, MADV_HUGEPAGE);
    }
    return PLYMAP_OK;
}

typedef struct new_pages {
    uint8_t *data;
    uint64_t begin;
} new_pages;

static plymap_status write_pages(void *context, uint64_t offset, const void *data, size_t size, plymap_error *error) {
    const new_pages *self = context;
    return write_loan(self->data, offset - self->begin, data, size, error);
}

/* The pages are shared ones, since a scan unmaps those of a file behind it, and private ones would then be lost. */
plymap_status pm_fill_over_mapping(const pm_filler *filler, pm_region region, pm_byte_range range, const pm_work *work,
                                   uint64_t *reached, plymap_error *error) {
    size_t size = range.end - range.begin;
    new_pages pages = {mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0), range.begin};
    if (pages.data == MAP_FAILED)
        return pm_fail_memory(error);
    pm_fill fill = {
        .ranges = &range, .range_count = 1, .target = {write_pages, &pages}, .work = work, .reached = UINT64_MAX};
    plymap_status status = filler->fill(filler->context, &fill, error);
    *reached = fill.reached;
    if (status == PLYMAP_OK &&
        (mprotect(pages.data, size, PROT_READ) != 0 ||
         mremap(pages.data, size, size, MREMAP_MAYMOVE | MREMAP_FIXED, region.data + range.begin) == MAP_FAILED))
        status = pm_fail_memory(error);
    if (status != PLYMAP_OK)
        munmap(pages.data, size);
    return status;
}
