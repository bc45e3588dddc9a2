/* Knows which blocks of a sparse entry are present.
 *
 * The entry holds a record for each block, and then the bytes. A record is written after its block, so a kill leaves
 * none without its bytes. A power cut may, so a record names the boot that wrote it, and in any other boot its block is
 * hashed before it is believed. A process notes each block that it has believed or made in a bitmap of its own. */
#include "cache/block_map.h"

#include "base/arithmetic.h"
#include "base/hash.h"
#include "io/fill_ranges.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

/* The records of so many are read or written together. */
enum { BATCH_BLOCKS = PM_TUNED(64, 3) };

typedef struct record {
    uint64_t hash;
    uint64_t boot;
    uint32_t size; /* less than a block at the end of all bytes */
    uint32_t doubts;
    uint64_t checksum;
} record;

static void protect(const uint8_t *data, pm_byte_range range, int protection) {
    uint64_t page = (uint64_t)sysconf(_SC_PAGESIZE);
    uint64_t begin = range.begin / page * page;
    (void)mprotect((void *)(data + begin), range.end - begin, protection);
}

/* Only test builds hide what is absent. */
static void expose(const pm_block_map *self, pm_byte_range range) {
    if (PM_TUNED(false, true))
        protect(self->region.data, range, PROT_READ);
}

plymap_status pm_block_map_open(pm_block_map *map, pm_sparse *sparse, uint64_t capacity, unsigned block_bits,
                                plymap_error *error) {
    uint64_t blocks = (capacity >> block_bits) + 1;
    *map = (pm_block_map){.sparse = sparse,
                          .block_bits = block_bits,
                          .block_size = UINT64_C(1) << block_bits,
                          .start = pm_divide_up(blocks * sizeof(record), PM_SPARSE_PAGE) * PM_SPARSE_PAGE,
                          .present = calloc(blocks / 8 + 1, 1),
                          .size = UINT64_MAX};
    if (!map->present)
        return pm_fail_memory(error);
    PM_TRY(pm_sparse_map(sparse, map->start, blocks << block_bits, &map->region, error));
    if (PM_TUNED(false, true))
        protect(map->region.data, (pm_byte_range){0, map->region.size}, PROT_NONE);
    return PLYMAP_OK;
}

void pm_block_map_free(pm_block_map *map) {
    free(map->present);
}

static bool is_present(const pm_block_map *self, uint64_t block) {
    return atomic_load_explicit(&self->present[block / 8], memory_order_acquire) >> block % 8 & 1;
}

bool pm_block_map_has(const pm_block_map *map, pm_byte_range range) {
    if (range.end > pm_min(map->region.size, map->size))
        return false;
    for (uint64_t block = range.begin >> map->block_bits; block * map->block_size < range.end; block++)
        if (!is_present(map, block))
            return false;
    return range.end <= map->size;
}

/* ---- Records ---- */

static uint64_t checksum_of(const pm_block_map *self, const record *of, uint64_t block) {
    return pm_hash(of, offsetof(record, checksum), pm_sparse_seed(self->sparse) ^ block);
}

static uint64_t hash_block(const pm_block_map *self, uint64_t block, uint64_t size) {
    expose(self, (pm_byte_range){block * self->block_size, block * self->block_size + size});
    return pm_hash(self->region.data + block * self->block_size, size, block);
}

void pm_block_map_mark(pm_block_map *self, uint64_t block, uint64_t size) {
    expose(self, (pm_byte_range){block * self->block_size, block * self->block_size + size});
    if (size < self->block_size)
        self->size = block * self->block_size + size;
    atomic_fetch_or_explicit(&self->present[block / 8], 1U << block % 8, memory_order_release);
}

/* Touching a block that a shortened file has lost would raise a signal. */
static bool is_sound(const pm_block_map *self, const record *stored, uint64_t block, uint64_t file_size) {
    if (stored->checksum != checksum_of(self, stored, block) || stored->size > self->block_size ||
        (stored->size > 0 && self->region.file_offset + block * self->block_size + stored->size > file_size))
        return false;
    bool verifies = pm_sparse_demand(self->sparse)->verify;
    return (!verifies && stored->boot != 0 && stored->boot == pm_boot_id()) ||
           hash_block(self, block, stored->size) == stored->hash;
}

/* ---- Searching ---- */

static plymap_status add_missing(pm_block_search *self, uint64_t block, plymap_error *error) {
    const pm_block_map *map = self->map;
    pm_byte_range range = {block * map->block_size, (block + 1) * map->block_size};
    if (self->missing.size > 0 && range.begin - self->missing_end <= self->gap_bytes)
        range.begin = self->missing_end;
    self->missing_bytes += range.end - range.begin;
    self->missing_end = range.end;
    return pm_ranges_add(&self->missing, range, error);
}

static plymap_status adopt_block(pm_block_search *self, const record *stored, uint64_t block, plymap_error *error) {
    pm_block_map *map = self->map;
    if (!is_sound(map, stored, block, self->file_size))
        return add_missing(self, block, error);
    uint32_t unheard = stored->doubts & ~(uint32_t)map->heard;
    if (!unheard) {
        pm_block_map_mark(map, block, stored->size);
    } else if (self->defers_doubts && !(unheard & ~self->pending)) {
        self->deferred = true;
    } else {
        self->pending |= unheard;
        return add_missing(self, block, error);
    }
    return PLYMAP_OK;
}

plymap_status pm_block_search_run(pm_block_search *self, const pm_byte_range *ranges, size_t count,
                                  plymap_error *error) {
    pm_block_map *map = self->map;
    record stored[BATCH_BLOCKS];
    uint64_t first = 0;
    uint64_t stop = 0;
    uint64_t block = 0;
    self->missing.size = self->missing_bytes = self->pending = 0;
    self->deferred = false;
    for (const pm_byte_range *range = ranges; range < ranges + count; range++) {
        uint64_t end = pm_divide_up(pm_min(range->end, map->region.size), map->block_size);
        for (block = pm_max(block, range->begin / map->block_size); block < end && block <= map->size / map->block_size;
             block++) {
            if (is_present(map, block))
                continue;
            if (block >= stop) {
                struct stat status = {0};
                first = block;
                stop = pm_min(block + BATCH_BLOCKS, end);
                PM_TRY(pm_sparse_read(map->sparse, first * sizeof *stored, stored, (stop - first) * sizeof *stored,
                                      error));
                if (pm_handle_stat(map->region.file, &status) == 0)
                    self->file_size = (uint64_t)status.st_size;
            }
            PM_TRY(adopt_block(self, &stored[block - first], block, error));
        }
    }
    return PLYMAP_OK;
}

/* ---- Recording ---- */

/* The blocks of one range of a fill, up to where that came. */
typedef struct recording {
    pm_block_map *map;
    const pm_fill *fill;
    uint64_t first;
    uint64_t stop;
} recording;

static plymap_status record_batch(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    const recording *self = context;
    pm_block_map *map = self->map;
    (void)worker;
    record made[BATCH_BLOCKS];
    uint64_t first = self->first + item * BATCH_BLOCKS;
    size_t count = pm_min(BATCH_BLOCKS, self->stop - first);
    for (size_t i = 0; i < count; i++) {
        uint32_t size = (uint32_t)pm_min(map->block_size, self->fill->reached - (first + i) * map->block_size);
        made[i] = (record){hash_block(map, first + i, size), pm_boot_id(), size, self->fill->doubts, 0};
        made[i].checksum = checksum_of(map, &made[i], first + i);
    }
    const pm_source *source = pm_sparse_demand(map->sparse)->source;
    PM_TRY(source->lost ? pm_source_check_bytes(source, error) : PLYMAP_OK);
    PM_TRY(pm_sparse_write(map->sparse, first * sizeof *made, made, count * sizeof *made, error));
    for (size_t i = 0; i < count; i++)
        pm_block_map_mark(map, first + i, made[i].size);
    return PLYMAP_OK;
}

plymap_status pm_block_map_record(pm_block_map *self, const pm_fill *fill, bool ended, plymap_error *error) {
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
