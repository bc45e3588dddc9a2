/* The skip index finds a row among rows of different sizes. It stores the offsets of some rows, called marks. A lookup
 * takes the last mark at or before its row, and walks over at most three rows from there.
 *
 * Rows come in blocks of 128. A block marks every row, every second or every fourth, whichever is densest within 3% of
 * its bytes. The sparsest choice costs 0.7 bytes a row. The index is a directory of blocks, then their marks. */
#pragma once

#include "base/buffer.h"
#include "io/sink.h"
#include "layout/row.h"

#include <stdatomic.h>

enum { PM_SKIP_ROWS = 128 };

typedef struct pm_skip_block {
    uint64_t start; /* of its first row, in the body */
    uint64_t marks; /* where they lie in the index; each is an offset from `start` */
    uint32_t checksum;
    uint16_t mean_row_size; /* 0 if larger; lets a lookup fetch the row while it waits for the mark */
    uint8_t row_shift;      /* every 2^row_shift-th row has a mark */
    uint8_t mark_size;
} pm_skip_block;

/* Writes an index, in pieces of bounded size. */
typedef struct pm_skip_writer {
    pm_sink *sink;
    pm_buffer blocks, marks;
    uint64_t blocks_at, marks_at;
} pm_skip_writer;

pm_skip_writer pm_skip_begin(pm_sink *sink, uint64_t most_rows);

/* `offsets` holds the starts of `row_count` rows, which is PM_SKIP_ROWS except for the last block, and their end. */
plymap_status pm_skip_add(pm_skip_writer *writer, const uint64_t *offsets, size_t row_count, plymap_error *error);
plymap_status pm_skip_flush(pm_skip_writer *writer, plymap_error *error);
void pm_skip_writer_free(pm_skip_writer *writer);

/* Reads an index, which may be damaged: each block is verified on its first use. */
typedef struct pm_skip {
    pm_region index;
    atomic_uchar *verified; /* a bit for each block */
} pm_skip;

bool pm_skip_verify(const pm_skip *skip, uint64_t block_number);

/* Returns the block of a row, or NULL if it is damaged. */
PM_INLINE const pm_skip_block *pm_skip_block_of(const pm_skip *skip, uint64_t row) {
    uint64_t number = row / PM_SKIP_ROWS;
    bool verified = atomic_load_explicit(&skip->verified[number / 8], memory_order_relaxed) >> number % 8 & 1;
    return PM_LIKELY(verified) || pm_skip_verify(skip, number) ? (const pm_skip_block *)skip->index.data + number
                                                               : NULL;
}

/* Returns the offset of the last marked row at or before `row`, and gives how many rows lie between. */
PM_INLINE uint64_t pm_skip_mark(const pm_skip *skip, const pm_skip_block *block, uint64_t row, size_t *between) {
    size_t within = row % PM_SKIP_ROWS;
    const uint8_t *at = skip->index.data + block->marks + (within >> block->row_shift) * block->mark_size;
    *between = within & ((1U << block->row_shift) - 1);
    if (PM_LIKELY(block->mark_size == 2))
        return block->start + (at[0] | (uint64_t)at[1] << 8);
    uint64_t mark;
    memcpy(&mark, at, sizeof mark);
    return block->start + mark;
}
