/* A region whose bytes are made on demand.
 *
 * The entry holds a record for each block, and then the bytes. A record is written after its block, so a kill leaves
 * none without its bytes. A power cut may, so a record names the boot that wrote it, and in any other boot its block is
 * hashed before it is believed. Two fills of one block write the same bytes, so locks only save work. */
#include "cache/backing.h"

#include "base/arithmetic.h"
#include "base/hash.h"
#include "cache/in_memory.h"
#include "io/fill_ranges.h"
#include "io/slabs.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    BATCH_BLOCKS = PM_TUNED(64, 3), /* whose records are read or written together */
    MOST_AHEAD = PM_TUNED(PM_MIB(32), 1024),
    LOCKED_BYTES = PM_TUNED(PM_MIB(4), 512), /* a smaller fill is quicker to repeat than to wait for */
    LOCK_TIMEOUT_MS = 1000,
    SLOWEST_BYTES_PER_MS = 10000
};

typedef struct record {
    uint64_t hash;
    uint64_t boot;
    uint32_t size; /* less than a block at the end of all bytes */
    uint32_t doubts;
    uint64_t checksum;
} record;

struct pm_backing {
    pm_sparse *sparse;
    pm_backing_plan plan;
    uint64_t block_size;
    const pm_source *source;
    bool verify;
    uint64_t start; /* of the bytes in the entry */
    pm_region region;
    atomic_uchar *present;       /* a bit for each block that this process may touch */
    atomic_uint_fast64_t size;   /* of all bytes; UINT64_MAX until their end is met */
    atomic_uint_fast32_t heard;  /* the doubts that this process has warned of */
    atomic_uint_fast64_t filled; /* where the last fill ended */
    atomic_uint_fast64_t ahead;  /* how much the next one takes, if it starts there */
};

static void protect(const uint8_t *data, pm_byte_range range, int protection) {
    uint64_t page = (uint64_t)sysconf(_SC_PAGESIZE);
    uint64_t begin = range.begin / page * page;
    (void)mprotect((void *)(data + begin), range.end - begin, protection);
}

/* Only test builds hide what is absent. */
static void expose(const pm_backing *self, pm_byte_range range) {
    if (PM_TUNED(false, true))
        protect(self->region.data, range, PROT_READ);
}

static plymap_status open_entry(pm_backing *self, pm_cache *cache, const pm_work *work, plymap_error *error) {
    self->block_size = UINT64_C(1) << self->plan.block_bits;
    uint64_t blocks = self->plan.capacity / self->block_size + 1;
    if (!(self->present = calloc(blocks / 8 + 1, 1)))
        return pm_fail_memory(error);
    self->size = UINT64_MAX;
    self->start = pm_divide_up(blocks * sizeof(record), PM_SPARSE_PAGE) * PM_SPARSE_PAGE;
    PM_TRY(pm_sparse_open(cache, self->plan.name, work, &self->sparse, error));
    self->source = pm_sparse_demand(self->sparse)->source;
    self->verify = pm_sparse_demand(self->sparse)->verify;
    PM_TRY(pm_sparse_map(self->sparse, self->start, blocks * self->block_size, &self->region, error));
    if (PM_TUNED(false, true))
        protect(self->region.data, (pm_byte_range){0, self->region.size}, PROT_NONE);
    /* A temporary file that cannot give up its descriptor keeps it, if it must. */
    plymap_status status = pm_sparse_share(self->sparse);
    return self->plan.is_only_way ? PLYMAP_OK : status;
}

plymap_status pm_backing_open(pm_cache *cache, const pm_backing_plan *plan, const pm_work *work, pm_backing **backing,
                              plymap_error *error) {
    pm_backing *self = *backing = calloc(1, sizeof *self);
    if (!self)
        return pm_fail_memory(error);
    self->plan = *plan;
    self->plan.block_bits = plan->block_bits ? plan->block_bits : PM_BACKING_BLOCK_BITS;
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
    free(backing->present);
    free(backing);
}

pm_region pm_backing_region(const pm_backing *backing) {
    return backing->region;
}

uint64_t pm_backing_block_end(const pm_backing *backing, uint64_t offset) {
    return pm_divide_up(offset, backing->block_size) * backing->block_size;
}

static bool is_present(const pm_backing *self, uint64_t block) {
    return atomic_load_explicit(&self->present[block / 8], memory_order_acquire) >> block % 8 & 1;
}

bool pm_backing_has(const pm_backing *backing, pm_byte_range range) {
    if (range.end > pm_min(backing->region.size, backing->size))
        return false;
    for (uint64_t block = range.begin >> backing->plan.block_bits; block * backing->block_size < range.end; block++)
        if (!is_present(backing, block))
            return false;
    return range.end <= backing->size;
}

/* ---- Records ---- */

static uint64_t checksum_of(const pm_backing *self, const record *of, uint64_t block) {
    return pm_hash(of, offsetof(record, checksum), pm_sparse_seed(self->sparse) ^ block);
}

static uint64_t hash_block(const pm_backing *self, uint64_t block, uint64_t size) {
    expose(self, (pm_byte_range){block * self->block_size, block * self->block_size + size});
    return pm_hash(self->region.data + block * self->block_size, size, block);
}

static void mark(pm_backing *self, uint64_t block, uint64_t size) {
    expose(self, (pm_byte_range){block * self->block_size, block * self->block_size + size});
    if (size < self->block_size)
        self->size = block * self->block_size + size;
    atomic_fetch_or_explicit(&self->present[block / 8], 1U << block % 8, memory_order_release);
}

/* Touching a block that a shortened file has lost would raise a signal. */
static bool is_sound(const pm_backing *self, const record *stored, uint64_t block, uint64_t file_size) {
    if (stored->checksum != checksum_of(self, stored, block) || stored->size > self->block_size ||
        (stored->size > 0 && self->region.file_offset + block * self->block_size + stored->size > file_size))
        return false;
    return (!self->verify && stored->boot != 0 && stored->boot == pm_boot_id()) ||
           hash_block(self, block, stored->size) == stored->hash;
}

/* One demand, on its way through the blocks. */
typedef struct block_search {
    pm_backing *backing;
    pm_buffer missing; /* ranges of whole blocks */
    uint64_t missing_bytes;
    uint64_t missing_end;
    uint64_t file_size;
    bool defers_doubts; /* one block with a doubt that is new here is made again, so that its warning is given */
    uint32_t pending;   /* the doubts of those blocks */
    bool deferred;      /* others with the same doubts are left for later */
} block_search;

static plymap_status add_missing(block_search *self, uint64_t block, plymap_error *error) {
    const pm_backing *backing = self->backing;
    pm_byte_range range = {block * backing->block_size, (block + 1) * backing->block_size};
    if (self->missing.size > 0 && range.begin - self->missing_end <= backing->plan.gap_bytes)
        range.begin = self->missing_end;
    self->missing_bytes += range.end - range.begin;
    self->missing_end = range.end;
    return pm_ranges_add(&self->missing, range, error);
}

static plymap_status adopt_block(block_search *self, const record *stored, uint64_t block, plymap_error *error) {
    pm_backing *backing = self->backing;
    if (!is_sound(backing, stored, block, self->file_size))
        return add_missing(self, block, error);
    uint32_t unheard = stored->doubts & ~(uint32_t)backing->heard;
    if (!unheard) {
        mark(backing, block, stored->size);
    } else if (self->defers_doubts && !(unheard & ~self->pending)) {
        self->deferred = true;
    } else {
        self->pending |= unheard;
        return add_missing(self, block, error);
    }
    return PLYMAP_OK;
}

/* Takes on the blocks that others have filled, and lists the rest. */
static plymap_status adopt(block_search *self, const pm_demand *demand, plymap_error *error) {
    pm_backing *backing = self->backing;
    record stored[BATCH_BLOCKS];
    uint64_t first = 0;
    uint64_t stop = 0;
    uint64_t block = 0;
    self->missing.size = self->missing_bytes = self->pending = 0;
    self->deferred = false;
    for (const pm_byte_range *range = demand->ranges; range < demand->ranges + demand->range_count; range++) {
        uint64_t end = pm_divide_up(pm_min(range->end, backing->region.size), backing->block_size);
        for (block = pm_max(block, range->begin / backing->block_size);
             block < end && block <= backing->size / backing->block_size; block++) {
            if (is_present(backing, block))
                continue;
            if (block >= stop) {
                struct stat status = {0};
                first = block;
                stop = pm_min(block + BATCH_BLOCKS, end);
                PM_TRY(pm_sparse_read(backing->sparse, first * sizeof *stored, stored, (stop - first) * sizeof *stored,
                                      error));
                if (pm_handle_stat(backing->region.file, &status) == 0)
                    self->file_size = (uint64_t)status.st_size;
            }
            PM_TRY(adopt_block(self, &stored[block - first], block, error));
        }
    }
    return PLYMAP_OK;
}

/* ---- Filling ---- */

typedef struct block_writer {
    pm_backing *backing;
    atomic_bool failed;
} block_writer;

static plymap_status write_bytes(void *context, uint64_t offset, const void *data, size_t size, plymap_error *error) {
    block_writer *self = context;
    plymap_status status = pm_sparse_write(self->backing->sparse, self->backing->start + offset, data, size, error);
    if (status != PLYMAP_OK)
        self->failed = true;
    return status;
}

/* The blocks of one range of a fill, up to where that came. */
typedef struct recording {
    pm_backing *backing;
    const pm_fill *fill;
    uint64_t first;
    uint64_t stop;
} recording;

static plymap_status record_batch(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    const recording *self = context;
    pm_backing *backing = self->backing;
    (void)worker;
    record made[BATCH_BLOCKS];
    uint64_t first = self->first + item * BATCH_BLOCKS;
    size_t count = pm_min(BATCH_BLOCKS, self->stop - first);
    for (size_t i = 0; i < count; i++) {
        uint32_t size = (uint32_t)pm_min(backing->block_size, self->fill->reached - (first + i) * backing->block_size);
        made[i] = (record){hash_block(backing, first + i, size), pm_boot_id(), size, self->fill->doubts, 0};
        made[i].checksum = checksum_of(backing, &made[i], first + i);
    }
    PM_TRY(backing->source->lost ? pm_source_check_bytes(backing->source, error) : PLYMAP_OK);
    PM_TRY(pm_sparse_write(backing->sparse, first * sizeof *made, made, count * sizeof *made, error));
    for (size_t i = 0; i < count; i++)
        mark(backing, first + i, made[i].size);
    return PLYMAP_OK;
}

/* Before an obstacle, the start of a block is there for this demand, but stays absent. */
static plymap_status record_blocks(pm_backing *self, const pm_fill *fill, bool ended, plymap_error *error) {
    for (const pm_byte_range *range = fill->ranges; range < fill->ranges + fill->range_count; range++) {
        recording blocks = {self, fill, range->begin / self->block_size,
                            pm_min(range->end / self->block_size, fill->reached / self->block_size + ended)};
        if (range->begin < fill->reached)
            expose(self, (pm_byte_range){range->begin, pm_min(range->end, fill->reached)});
        uint64_t items = blocks.stop > blocks.first ? pm_divide_up(blocks.stop - blocks.first, BATCH_BLOCKS) : 0;
        PM_TRY(
            pm_parallel_for(fill->work, pm_work_threads(fill->work, items), NULL, items, record_batch, &blocks, error));
    }
    return PLYMAP_OK;
}

/* Runs the filler. A change to the source is the true cause of whatever else went wrong. */
static plymap_status run_filler(pm_backing *self, pm_fill *fill, plymap_error *error) {
    fill->reached = UINT64_MAX;
    fill->heard = (uint32_t)self->heard;
    plymap_status status = pm_fill_ranges(&self->plan.filler, fill, error);
    PM_TRY(pm_source_check_bytes(self->source, error));
    self->heard |= fill->doubts;
    return status;
}

/* Slabs repay their memory only in a long fill. What waits in them is written after an obstacle too. */
static plymap_status run_filler_to_file(pm_backing *self, pm_fill *fill, plymap_error *error) {
    if (fill->ranges->end - fill->ranges->begin < 2 * PM_SLAB_COUNT * PM_SLAB_BYTES)
        return run_filler(self, fill, error);
    pm_slabs slabs;
    pm_byte_target file = fill->target;
    fill->target = pm_slabs_begin(&slabs, file, self->region.file_offset);
    plymap_status status = run_filler(self, fill, error);
    fill->target = file;
    plymap_status sent = pm_slabs_end(&slabs, status == PLYMAP_OK ? error : NULL);
    return status == PLYMAP_OK ? sent : status;
}

/* Every fill has to find its start, so a reader who goes on where the last one ended gets twice as much each time. */
static void read_ahead(pm_backing *self, const pm_demand *demand, pm_byte_range *range) {
    uint64_t ahead =
        range->begin == self->filled && range->begin > 0 ? pm_min(2 * self->ahead, MOST_AHEAD) : self->block_size;
    self->ahead = ahead = pm_max(ahead, self->block_size);
    uint64_t end =
        pm_min(range->begin + ahead, pm_min(pm_add_saturated(demand->ahead_stop, demand->origin), self->region.size)) /
        self->block_size * self->block_size;
    if (end > range->end && pm_sparse_make_room(self->sparse, end - range->end, false))
        range->end = end;
    self->filled = range->end;
}

/* Leaves `reached` as it is, unless there is something to show for it. */
static plymap_status fill_missing(block_search *search, pm_demand *demand, plymap_error *error) {
    if (search->missing_bytes == 0) {
        demand->reached = UINT64_MAX;
        return PLYMAP_OK;
    }
    pm_backing *self = search->backing;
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
    PM_TRY(record_blocks(self, &fill, status == PLYMAP_OK, error));
    demand->reached = fill.reached;
    return status;
}

/* Whoever holds the lock on the same first block is probably making the same blocks. */
static plymap_status fill_once(block_search *search, pm_demand *demand, plymap_error *error) {
    pm_sparse *sparse = search->backing->sparse;
    if (search->missing_bytes < LOCKED_BYTES || demand->only_looks)
        return fill_missing(search, demand, error);
    uint64_t key = ((const pm_byte_range *)search->missing.data)->begin;
    int lock;
    bool held;
    plymap_status status = pm_sparse_lock(sparse, key, LOCK_TIMEOUT_MS + search->missing_bytes / SLOWEST_BYTES_PER_MS,
                                          demand->work, &lock, &held, error);
    if (status == PLYMAP_OK)
        status = adopt(search, demand, error);
    if (status == PLYMAP_OK)
        status = fill_missing(search, demand, error);
    pm_sparse_unlock(sparse, key, lock);
    return status;
}

/* An obstacle beyond what was wanted is no failure. */
static plymap_status conclude(const pm_backing *self, pm_demand *demand, plymap_status status) {
    uint64_t wanted = demand->ranges[demand->range_count - 1].end;
    demand->reached = pm_min(demand->reached, self->size);
    if (status == PLYMAP_OK && demand->reached > self->region.size && wanted > self->region.size) {
        demand->reached = self->region.size;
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
    uint64_t unit = pm_max(self->block_size, (uint64_t)sysconf(_SC_PAGESIZE));
    uint64_t reached;
    range = (pm_byte_range){range.begin / unit * unit, pm_divide_up(range.end, unit) * unit};
    PM_TRY(pm_fill_over_mapping(&self->plan.filler, self->region, range, work, &reached, error));
    for (uint64_t at = range.begin; at < pm_min(range.end, reached); at += self->block_size)
        mark(self, at / self->block_size, pm_min(self->block_size, reached - at));
    return PLYMAP_OK;
}

/* A file that is still there may be read through its descriptor, so no other bytes can stand in its mapping. */
static plymap_status do_without_file(pm_backing *self, pm_demand *demand, plymap_error *error) {
    demand->refused = !demand->pins;
    if (demand->refused)
        return PLYMAP_OK;
    if (pm_handle_stat(self->region.file, &(struct stat){0}) != ESTALE)
        return pm_fail_system(error, EFBIG, "cannot keep the bytes that are fetched");
    for (size_t i = 0; i < demand->range_count; i++)
        if (!pm_backing_has(self, demand->ranges[i]))
            PM_TRY(pin_in_memory(self, demand->ranges[i], demand->work, error));
    demand->reached = UINT64_MAX;
    return PLYMAP_OK;
}

plymap_status pm_backing_require(pm_backing *backing, pm_demand *demand, plymap_error *error) {
    block_search search = {.backing = backing, .defers_doubts = true};
    enter(demand);
    demand->refused = false;
    plymap_status status;
    do {
        demand->reached = 0;
        status = adopt(&search, demand, error);
        if (status == PLYMAP_OK)
            status = fill_once(&search, demand, error);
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
    if (demand->ranges[demand->range_count - 1].end > backing->region.size)
        return PM_NEEDS_WHOLE;
    PM_TRY(pm_fill_aim_at_loan(&fill, backing->region.size, loan, error));
    plymap_status status = run_filler(backing, &fill, error);
    demand->reached = fill.reached;
    return conclude(backing, demand, status);
}

plymap_status pm_backing_lend(pm_backing *backing, pm_demand *demand, pm_region *loan, plymap_error *error) {
    pm_backing_end_loan(loan);
    enter(demand);
    return leave(demand, lend(backing, demand, loan, error));
}
