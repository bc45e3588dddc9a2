/* The skip index: writing its blocks, and verifying them. */
#include "layout/skip.h"

#include "base/hash.h"
#include "base/tuning.h"

enum { SPARSEST_SHIFT = 2, MOST_OVERHEAD_PERCENT = 3, FLUSH_BYTES = PM_TUNED(PM_KIB(256), 100) };

static size_t marks_size(const pm_skip_block *block) {
    return (size_t)(PM_SKIP_ROWS >> block->row_shift) * block->mark_size;
}

/* The block's number is part of it, so that a block in the wrong place does not pass. */
static uint32_t checksum(pm_skip_block block, uint64_t number, const uint8_t *marks) {
    block.checksum = 0;
    return (uint32_t)pm_hash(marks, marks_size(&block), pm_hash(&block, sizeof block, number));
}

pm_skip_writer pm_skip_begin(pm_sink *sink, uint64_t most_rows) {
    return (pm_skip_writer){.sink = sink, .marks_at = pm_divide_up(most_rows, PM_SKIP_ROWS) * sizeof(pm_skip_block)};
}

plymap_status pm_skip_add(pm_skip_writer *writer, const uint64_t *offsets, size_t row_count, plymap_error *error) {
    PM_ASSERT(row_count >= 1 && row_count <= PM_SKIP_ROWS);
    uint64_t size = offsets[row_count] - offsets[0];
    pm_skip_block block = {.start = offsets[0],
                           .marks = writer->marks_at + writer->marks.size,
                           .mean_row_size = size / row_count <= UINT16_MAX ? (uint16_t)(size / row_count) : 0,
                           .mark_size = size <= UINT16_MAX ? 2 : 8};
    while (block.row_shift < SPARSEST_SHIFT && (sizeof block + marks_size(&block)) * 100 > size * MOST_OVERHEAD_PERCENT)
        block.row_shift++;

    /* Each mark is stored as eight bytes, of which the next may overwrite six. */
    PM_TRY(pm_buffer_reserve(&writer->marks, marks_size(&block) + sizeof(uint64_t), error));
    uint8_t *marks = writer->marks.data + writer->marks.size;
    for (size_t i = 0; i < (size_t)PM_SKIP_ROWS >> block.row_shift; i++) {
        uint64_t mark = offsets[pm_min(i << block.row_shift, row_count)] - block.start;
        memcpy(marks + i * block.mark_size, &mark, sizeof mark);
    }
    writer->marks.size += marks_size(&block);
    block.checksum = checksum(block, (writer->blocks_at + writer->blocks.size) / sizeof block, marks);
    PM_TRY(pm_buffer_append(&writer->blocks, &block, sizeof block, error));
    return writer->marks.size >= FLUSH_BYTES ? pm_skip_flush(writer, error) : PLYMAP_OK;
}

static plymap_status flush_part(pm_sink *sink, pm_buffer *part, uint64_t *at, plymap_error *error) {
    PM_TRY(pm_sink_write(sink, *at, part->data, part->size, error));
    *at += part->size;
    part->size = 0;
    return PLYMAP_OK;
}

plymap_status pm_skip_flush(pm_skip_writer *writer, plymap_error *error) {
    PM_TRY(flush_part(writer->sink, &writer->blocks, &writer->blocks_at, error));
    return flush_part(writer->sink, &writer->marks, &writer->marks_at, error);
}

void pm_skip_writer_free(pm_skip_writer *writer) {
    pm_buffer_free(&writer->blocks);
    pm_buffer_free(&writer->marks);
}

bool pm_skip_verify(const pm_skip *skip, uint64_t block_number) {
    const pm_region *index = &skip->index;
    if (block_number >= index->size / sizeof(pm_skip_block))
        return false;
    pm_skip_block block = ((const pm_skip_block *)index->data)[block_number];
    if (block.row_shift > SPARSEST_SHIFT || (block.mark_size != 2 && block.mark_size != 8) ||
        pm_add_saturated(block.marks, marks_size(&block)) > index->size ||
        block.checksum != checksum(block, block_number, index->data + block.marks))
        return false;
    atomic_fetch_or_explicit(&skip->verified[block_number / 8], 1U << block_number % 8, memory_order_relaxed);
    return true;
}
