/* Finds the blocks of a bzip2 stream, which start at any bit, and has libbz2 decode one of them on its own. */
#pragma once

#include <bzlib.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PM_BZIP2_BLOCK_MARKER UINT64_C(0x314159265359)
#define PM_BZIP2_END_MARKER UINT64_C(0x177245385090)
enum { PM_BZIP2_MARKER_BITS = 48, PM_BZIP2_CHECKSUM_BITS = 32 };

/* A member's checksum is made from those of its blocks, in order. */
static inline uint32_t pm_bzip2_add_checksum(uint32_t member, uint32_t block) {
    return (member << 1 | member >> 31) ^ block;
}

/* The input at hand. Positions count bits from the start of the stream; these two are multiples of 8. */
typedef struct pm_bits {
    const uint8_t *data;
    uint64_t begin;
    uint64_t end;
} pm_bits;

/* Returns `count` bits, at most 48, that are at hand. */
uint64_t pm_bits_at(pm_bits bits, uint64_t position, unsigned count);

/* Returns the position of the first marker of either kind from `position` on, or `bits.end`. The same bits can occur
 * by chance within a block. */
uint64_t pm_bzip2_find_marker(pm_bits bits, uint64_t position);

typedef enum pm_block_state {
    PM_BLOCK_READY,       /* it can be run */
    PM_BLOCK_NEEDS_INPUT, /* it goes on past `end`, so that was no true marker; move `end` and make it ready again */
    PM_BLOCK_DONE,        /* it ends at `end`, and its checksum agrees */
    PM_BLOCK_DAMAGED,
    PM_BLOCK_NO_MEMORY
} pm_block_state;

enum { PM_MOST_OPEN_BLOCKS = 8 };

/* The large tables of blocks that are closed, for the next ones. Threads share it. It starts zeroed. */
typedef struct pm_spare_tables {
    _Atomic(void *) tables[PM_MOST_OPEN_BLOCKS];
} pm_spare_tables;

void pm_spare_tables_free(pm_spare_tables *spares);

/* It must stay at its address while it is open. A zeroed one is closed. */
typedef struct pm_bzip2_block {
    pm_block_state state;
    uint64_t start;
    uint64_t end;
    uint64_t fed;
    bool producing;
    pm_spare_tables *spares;
    void *table;
    bz_stream library;
    uint8_t staged[4096];
} pm_bzip2_block;

void pm_block_open(pm_bzip2_block *block, uint64_t start, uint64_t end, pm_spare_tables *spares);
void pm_block_close(pm_bzip2_block *block);

/* Decodes a few kilobytes of input, or fills `out`, and returns how many bytes it made. */
size_t pm_block_run(pm_bzip2_block *block, pm_bits bits, uint8_t *out, size_t capacity);
