/* A region whose bytes are made on demand.
 *
 * A demand looks for its blocks (cache/block_map.h), asks the cache for room, has the filler write those that are
 * missing, and records them. Two fills of one block write the same bytes, so locks only save work. */
#include "cache/backing.h"

#include "base/arithmetic.h"
#include "cache/block_map.h"
#include "cache/in_memory.h"
#include "io/fill_ranges.h"
#include "io/slabs.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    MOST_AHEAD = PM_TUNED(PM_MIB(32), 1024),
    LOCKED_BYTES = PM_TUNED(PM_MIB(4), 512), /* a smaller fill is quicker to repeat than to wait for */
    LOCK_TIMEOUT_MS = 1000,
    SLOWEST_BYTES_PER_MS = 10000
};

struct pm_backing {
    pm_sparse *sparse;
    pm_block_map map;
    pm_backing_plan plan;
    atomic_uint_fast64_t filled; /* where the last fill ended */
    atomic_uint_fast64_t ahead;  /* how much the next one takes, if it starts there */
};

static plymap_status open_entry(pm_backing *self, pm_cache *cache, const pm_work *work, plymap_error *error) {
    const pm_backing_plan *plan = &self->plan;
    unsigned block_bits = plan->block_bits ? plan->block_bits : PM_BACKING_BLOCK_BITS;
    PM_TRY(pm_sparse_open(cache, plan->name, work, &self->sparse, error));
    PM_TRY(pm_block_map_open(&self->map, self->sparse, plan->capacity, block_bits, error));
    /* A temporary file that cannot give up its descriptor keeps it, if it must. */
    plymap_status status = pm_sparse_share(self->sparse);
    return plan->is_only_way ? PLYMAP_OK : status;
}

plymap_status pm_backing_open(pm_cache *cache, const pm_backing_plan *plan, const pm_work *work, pm_backing **backing,
                              plymap_error *error) {
    pm_backing *self = *backing = calloc(1, sizeof *self);
    if (!self)
        return pm_fail_memory(error);
    self->plan = *plan;
    errno = 0;
    plymap_status status = open_entry(self, cache, work, error);
    if (status == PM_NEEDS_WHOLE && plan->is_only_way)
        return pm_fail_system(error, errno ? errno : EIO,
                              "cannot make and map a file for its bytes, in the cache or in TMPDIR");
    return status;
}

void pm_backing_close(pm_backing *backing) {
    if (!backing)
        return;
    pm_sparse_close(backing->sparse);
    pm_block_map_free(&backing->map);
    free(backing);
}

pm_region pm_backing_region(const pm_backing *backing) {
    return backing->map.region;
}

uint64_t pm_backing_block_end(const pm_backing *backing, uint64_t offset) {
    return pm_divide_up(offset, backing->map.block_size) * backing->map.block_size;
}

bool pm_backing_has(const pm_backing *backing, pm_byte_range range) {
    return pm_block_map_has(&backing->map, range);
}

/* ---- Filling ---- */

typedef struct block_writer {
    pm_backing *backing;
    atomic_bool failed;
} block_writer;

static plymap_status write_bytes(void *context, uint64_t offset, const void *data, size_t size, plymap_error *error) {
    block_writer *self = context;
    plymap_status status = pm_sparse_write(self->backing->sparse, self->backing->map.start + offset, data, size, error);
    if (status != PLYMAP_OK)
        self->failed = true;
    return status;
}

/* Runs the filler. A change to the source is the true cause of whatever else went wrong. */
static plymap_status run_filler(pm_backing *self, pm_fill *fill, plymap_error *error) {
    fill->reached = UINT64_MAX;
    fill->heard = (uint32_t)self->map.heard;
    plymap_status status = pm_fill_ranges(&self->plan.filler, fill, error);
    PM_TRY(pm_source_check_bytes(pm_sparse_demand(self->sparse)->source, error));
    self->map.heard |= fill->doubts;
    return status;
}

/* Slabs repay their memory only in a long fill. What waits in them is written after an obstacle too. */
static plymap_status run_filler_to_file(pm_backing *self, pm_fill *fill, plymap_error *error) {
    if (self->plan.is_scattered || fill->ranges->end - fill->ranges->begin < 2 * PM_SLAB_COUNT * PM_SLAB_BYTES)
        return run_filler(self, fill, error);
    pm_slabs slabs;
    pm_byte_target file = fill->target;
    fill->target = pm_slabs_begin(&slabs, file, self->map.region.file_offset);
    plymap_status status = run_filler(self, fill, error);
    fill->target = file;
    plymap_status sent = pm_slabs_end(&slabs, status == PLYMAP_OK ? error : NULL);
    return status == PLYMAP_OK ? sent : status;
}

/* Every fill has to find its start, so a reader who goes on where the last one ended gets twice as much each time. */
static void read_ahead(pm_backing *self, const pm_demand *demand, pm_byte_range *range) {
    uint64_t ahead =
        range->begin == self->filled && range->begin > 0 ? pm_min(2 * self->ahead, MOST_AHEAD) : self->map.block_size;
    self->ahead = ahead = pm_max(ahead, self->map.block_size);
    uint64_t end = pm_min(range->begin + ahead,
                          pm_min(pm_add_saturated(demand->ahead_stop, demand->origin), self->map.region.size)) /
                   self->map.block_size * self->map.block_size;
    if (end > range->end && pm_sparse_make_room(self->sparse, end - range->end, false))
        range->end = end;
    self->filled = range->end;
}

/* Leaves `reached` as it is, unless there is something to show for it. */
static plymap_status fill_missing(pm_backing *self, pm_block_search *search, pm_demand *demand, plymap_error *error) {
    if (search->missing_bytes == 0) {
        demand->reached = UINT64_MAX;
        return PLYMAP_OK;
    }
    pm_byte_range *ranges = (pm_byte_range *)search->missing.data;
    block_writer writer = {.backing = self};
    pm_fill fill = {.ranges = ranges,
                    .range_count = search->missing.size / sizeof *ranges,
                    .target = {write_bytes, &writer},
                    .work = demand->work};
    demand->refused = demand->only_looks || !pm_sparse_make_room(self->sparse, search->missing_bytes, demand->pins);
    if (demand->refused)
        return PLYMAP_OK;
    if (fill.range_count == 1)
        read_ahead(self, demand, ranges);
    plymap_status status = run_filler_to_file(self, &fill, error);
    if (status != PLYMAP_OK && !pm_is_obstacle(status))
        return status;
    if (writer.failed)
        return PM_NEEDS_WHOLE;
    PM_TRY(pm_block_map_record(&self->map, &fill, status == PLYMAP_OK, error));
    demand->reached = fill.reached;
    return status;
}

/* Whoever holds the lock on the same first block is probably making the same blocks. */
static plymap_status fill_once(pm_backing *self, pm_block_search *search, pm_demand *demand, plymap_error *error) {
    pm_sparse *sparse = self->sparse;
    if (search->missing_bytes < LOCKED_BYTES || demand->only_looks)
        return fill_missing(self, search, demand, error);
    uint64_t key = ((const pm_byte_range *)search->missing.data)->begin;
    int lock;
    bool held;
    plymap_status status = pm_sparse_lock(sparse, key, LOCK_TIMEOUT_MS + search->missing_bytes / SLOWEST_BYTES_PER_MS,
                                          demand->work, &lock, &held, error);
    if (status == PLYMAP_OK)
        status = pm_block_search_run(search, demand->ranges, demand->range_count, error);
    if (status == PLYMAP_OK)
        status = fill_missing(self, search, demand, error);
    pm_sparse_unlock(sparse, key, lock);
    return status;
}

/* An obstacle beyond what was wanted is no failure. */
static plymap_status conclude(const pm_backing *self, pm_demand *demand, plymap_status status) {
    uint64_t wanted = demand->ranges[demand->range_count - 1].end;
    demand->reached = pm_min(demand->reached, self->map.size);
    if (status == PLYMAP_OK && demand->reached > self->map.region.size && wanted > self->map.region.size) {
        demand->reached = self->map.region.size;
        return PM_NEEDS_WHOLE;
    }
    if (demand->reached < wanted)
        return status;
    demand->reached = UINT64_MAX;
    return pm_is_obstacle(status) ? PLYMAP_OK : status;
}

/* Makes the demand's offsets those of the region, and merges its ranges. */
static void enter(pm_demand *demand) {
    demand->range_count = pm_ranges_merge(demand->ranges, demand->range_count);
    for (pm_byte_range *range = demand->ranges; range < demand->ranges + demand->range_count; range++)
        *range = (pm_byte_range){range->begin + demand->origin, range->end + demand->origin};
}

static plymap_status leave(pm_demand *demand, plymap_status status) {
    for (pm_byte_range *range = demand->ranges; range < demand->ranges + demand->range_count; range++)
        *range = (pm_byte_range){range->begin - demand->origin, range->end - demand->origin};
    if (demand->reached != UINT64_MAX)
        demand->reached -= pm_min(demand->reached, demand->origin);
    return status;
}

static plymap_status pin_in_memory(pm_backing *self, pm_byte_range range, const pm_work *work, plymap_error *error) {
    uint64_t unit = pm_max(self->map.block_size, (uint64_t)sysconf(_SC_PAGESIZE));
    uint64_t reached;
    range = (pm_byte_range){range.begin / unit * unit, pm_divide_up(range.end, unit) * unit};
    PM_TRY(pm_fill_over_mapping(&self->plan.filler, self->map.region, range, work, &reached, error));
    for (uint64_t at = range.begin; at < pm_min(range.end, reached); at += self->map.block_size)
        pm_block_map_mark(&self->map, at / self->map.block_size, pm_min(self->map.block_size, reached - at));
    return PLYMAP_OK;
}

/* A file that is still there may be read through its descriptor, so no other bytes can stand in its mapping. */
static plymap_status do_without_file(pm_backing *self, pm_demand *demand, plymap_error *error) {
    demand->refused = !demand->pins;
    if (demand->refused)
        return PLYMAP_OK;
    if (pm_handle_stat(self->map.region.file, &(struct stat){0}) != ESTALE)
        return pm_fail_system(error, EFBIG, "cannot keep the bytes that are fetched");
    for (size_t i = 0; i < demand->range_count; i++)
        if (!pm_backing_has(self, demand->ranges[i]))
            PM_TRY(pin_in_memory(self, demand->ranges[i], demand->work, error));
    demand->reached = UINT64_MAX;
    return PLYMAP_OK;
}

plymap_status pm_backing_require(pm_backing *backing, pm_demand *demand, plymap_error *error) {
    pm_block_search search = {.map = &backing->map, .gap_bytes = backing->plan.gap_bytes, .defers_doubts = true};
    enter(demand);
    demand->refused = false;
    plymap_status status;
    do {
        demand->reached = 0;
        status = pm_block_search_run(&search, demand->ranges, demand->range_count, error);
        if (status == PLYMAP_OK)
            status = fill_once(backing, &search, demand, error);
        search.defers_doubts = false;
    } while (search.deferred && !demand->refused && (status == PLYMAP_OK || pm_is_obstacle(status)));
    pm_buffer_free(&search.missing);
    if (status == PM_NEEDS_WHOLE && backing->plan.is_only_way)
        status = do_without_file(backing, demand, error);
    return leave(demand, conclude(backing, demand, status));
}

/* ---- Loans ---- */

void pm_backing_end_loan(pm_region *loan) {
    if (loan->data)
        munmap((void *)loan->data, loan->size);
    *loan = (pm_region){0};
}

static plymap_status lend(pm_backing *backing, pm_demand *demand, pm_region *loan, plymap_error *error) {
    pm_fill fill = {.ranges = demand->ranges, .range_count = demand->range_count, .work = demand->work};
    demand->reached = 0;
    if (demand->ranges[demand->range_count - 1].end > backing->map.region.size)
        return PM_NEEDS_WHOLE;
    PM_TRY(pm_fill_aim_at_loan(&fill, backing->map.region.size, loan, error));
    plymap_status status = run_filler(backing, &fill, error);
    demand->reached = fill.reached;
    return conclude(backing, demand, status);
}

plymap_status pm_backing_lend(pm_backing *backing, pm_demand *demand, pm_region *loan, plymap_error *error) {
    pm_backing_end_loan(loan);
    enter(demand);
    return leave(demand, lend(backing, demand, loan, error));
}
