/* Finds the blocks of a bzip2 stream, and has libbz2 decode one of them on its own.
 *
 * libbz2 is given a stream header, then the input from the block's marker on, shifted to a byte boundary. It makes no
 * output before it has read a block to its end, and reads no bit beyond. So it is fed up to the next marker: if output
 * comes, that marker is true, and if none comes, it is a chance pattern within the block. */
#include "codec/bzip2_block.h"

#include "base/arithmetic.h"
#include "base/tuning.h"
#include "io/paging.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

uint64_t pm_bits_at(pm_bits bits, uint64_t position, unsigned count) {
    PM_ASSERT(count <= PM_BZIP2_MARKER_BITS && position >= bits.begin && position + count <= bits.end);
    uint64_t word = 0;
    uint64_t byte = (position - bits.begin) / 8;
    memcpy(&word, bits.data + byte, pm_min(sizeof word, (bits.end - bits.begin) / 8 - byte));
    return __builtin_bswap64(word) << position % 8 >> (64 - count);
}

/* A bit for each 16-bit pattern that starts within the first 32 bits of a marker. Wherever a marker lies, one of them
 * falls on a multiple of 32, so the search looks no closer than that until it sees one. */
enum { PROBE_BITS = 16, PROBE_STEP = 32 };
static uint8_t marker_patterns[(1 << PROBE_BITS) / 8];

static void list_marker_patterns(void) {
    static const uint64_t markers[] = {PM_BZIP2_BLOCK_MARKER, PM_BZIP2_END_MARKER};
    for (size_t i = 0; i < PM_LENGTH(markers); i++) {
        for (unsigned skipped = 0; skipped < PROBE_STEP; skipped++) {
            uint16_t pattern = (uint16_t)(markers[i] >> (PM_BZIP2_MARKER_BITS - PROBE_BITS - skipped));
            marker_patterns[pattern / 8] |= (uint8_t)(1 << pattern % 8);
        }
    }
}

uint64_t pm_bzip2_find_marker(pm_bits bits, uint64_t position) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, list_marker_patterns);
    for (uint64_t probe = pm_divide_up(position, 8) * 8; probe + PROBE_BITS <= bits.end; probe += PROBE_STEP) {
        const uint8_t *at = bits.data + (probe - bits.begin) / 8;
        unsigned pattern = (unsigned)at[0] << 8 | at[1];
        if (PM_LIKELY(!(marker_patterns[pattern / 8] >> pattern % 8 & 1)))
            continue;
        uint64_t first = probe - pm_min(probe - position, PROBE_STEP - 1);
        for (uint64_t start = first; start <= probe && start + PM_BZIP2_MARKER_BITS <= bits.end; start++) {
            uint64_t found = pm_bits_at(bits, start, PM_BZIP2_MARKER_BITS);
            if (found == PM_BZIP2_BLOCK_MARKER || found == PM_BZIP2_END_MARKER)
                return start;
        }
    }
    return bits.end;
}

/* ---- libbz2's memory ---- */

/* libbz2 spends most of its time hopping about a table of 3.6 MB, each hop waiting for the last. In huge pages the
 * processor need not look up an address for each. A short block would not repay clearing them. */
enum { HUGE_PAGE_BYTES = PM_MIB(2), TABLE_BYTES = 2 * HUGE_PAGE_BYTES, LONG_BLOCK_BITS = 8 * PM_KIB(32) };

static void *allocate(void *context, int count, int item_size) {
    pm_bzip2_block *block = context;
    size_t size = (size_t)count * (size_t)item_size;
    if (size <= HUGE_PAGE_BYTES || size > TABLE_BYTES || block->table)
        return malloc(size);
    for (size_t i = 0; i < PM_MOST_OPEN_BLOCKS && !block->table; i++)
        block->table = atomic_exchange(&block->spares->tables[i], NULL);
    if (!block->table && (block->table = aligned_alloc(HUGE_PAGE_BYTES, TABLE_BYTES)) &&
        block->end - block->start >= LONG_BLOCK_BITS)
        pm_expect_writes(block->table, TABLE_BYTES);
    return block->table;
}

/* The latest table comes first, since it is still in the processor's cache. */
static void take_back(void *context, void *memory) {
    pm_bzip2_block *block = context;
    for (size_t i = 0; i < PM_MOST_OPEN_BLOCKS && memory && memory == block->table; i++)
        memory = block->table = atomic_exchange(&block->spares->tables[i], memory);
    free(memory);
}

void pm_spare_tables_free(pm_spare_tables *spares) {
    for (size_t i = 0; i < PM_MOST_OPEN_BLOCKS; i++)
        free(spares->tables[i]);
}

/* ---- One block ---- */

void pm_block_open(pm_bzip2_block *block, uint64_t start, uint64_t end, pm_spare_tables *spares) {
    pm_block_close(block);
    *block = (pm_bzip2_block){.start = start,
                              .end = end,
                              .fed = start,
                              .spares = spares,
                              .library = {.bzalloc = allocate, .bzfree = take_back, .opaque = block},
                              .staged = "BZh9"};
    if (BZ2_bzDecompressInit(&block->library, 0, 0) != BZ_OK)
        block->state = PM_BLOCK_NO_MEMORY;
    block->library.next_in = (char *)block->staged;
    block->library.avail_in = 4;
}

void pm_block_close(pm_bzip2_block *block) {
    if (block->library.state)
        BZ2_bzDecompressEnd(&block->library);
}

/* Returns false if there is nothing more to feed. Once output has come, libbz2 gets the marker too, and so refuses a
 * block that ended anywhere else. */
static bool stage(pm_bzip2_block *block, pm_bits bits) {
    uint64_t goal = block->end + (block->producing ? PM_BZIP2_MARKER_BITS : 0);
    if (block->fed >= goal || block->fed + 8 > bits.end)
        return false;
    size_t size = pm_min(pm_min(pm_divide_up(goal - block->fed, 8), (bits.end - block->fed) / 8), sizeof block->staged);
    const uint8_t *restrict from = bits.data + (block->fed - bits.begin) / 8;
    unsigned shift = block->fed % 8;
    if (shift == 0)
        memcpy(block->staged, from, size);
    for (size_t i = 0; shift > 0 && i < size; i++)
        block->staged[i] = (uint8_t)(from[i] << shift | from[i + 1] >> (8 - shift));
    block->fed += 8 * size;
    block->library.next_in = (char *)block->staged;
    block->library.avail_in = (unsigned)size;
    return true;
}

size_t pm_block_run(pm_bzip2_block *block, pm_bits bits, uint8_t *out, size_t capacity) {
    bz_stream *library = &block->library;
    /* libbz2 does not count the bytes of a call in which it finds a run damaged. So the first byte is asked for alone,
     * and whether the block has begun to produce does not depend on the reader's room. */
    capacity = block->producing ? capacity : pm_min(capacity, 1);
    library->next_out = (char *)out;
    library->avail_out = (unsigned)capacity;
    int code = BZ2_bzDecompress(library);
    block->producing |= library->avail_out < capacity;
    if (code != BZ_OK)
        block->state = code == BZ_MEM_ERROR ? PM_BLOCK_NO_MEMORY : PM_BLOCK_DAMAGED;
    else if (library->avail_out > 0 && !stage(block, bits))
        block->state = block->producing ? PM_BLOCK_DONE : PM_BLOCK_NEEDS_INPUT;
    size_t size = capacity - library->avail_out;
    if (block->state == PM_BLOCK_DONE)
        pm_block_close(block);
    return size;
}
