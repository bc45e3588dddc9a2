/* Hashes the blocks of an entry's body as it is written. */
#include "cache/blocks.h"

#include "base/arithmetic.h"
#include "base/hash.h"

enum { HASH_BYTES = sizeof(uint64_t) };

uint64_t pm_hash_block(pm_region body, uint64_t block, uint64_t seed) {
    uint64_t offset = block * PM_BLOCK_BYTES;
    return pm_hash(body.data + offset, pm_min(PM_BLOCK_BYTES, body.size - offset), seed + block);
}

plymap_status pm_for_each_batch(pm_region body, const char *task, pm_item_fn run, void *context, const pm_work *work,
                                plymap_error *error) {
    uint64_t count = pm_divide_up(body.size, PM_BATCH_BLOCKS * PM_BLOCK_BYTES);
    return pm_parallel_for(work, pm_work_threads(work, count), task, count, run, context, error);
}

plymap_status pm_hasher_watch(void *context, uint64_t offset, const void *data, size_t size, plymap_error *error) {
    const pm_hasher *self = context;
    uint64_t block = offset / PM_BLOCK_BYTES;
    if (!data)
        return pm_sink_truncate(self->table, block * HASH_BYTES, error);
    if (size < PM_BLOCK_BYTES && block * HASH_BYTES >= pm_sink_size(self->table))
        return PLYMAP_OK;
    while (block * PM_BLOCK_BYTES < offset + size) {
        uint64_t hashes[PM_BATCH_BLOCKS];
        uint64_t first = block;
        for (; block - first < PM_BATCH_BLOCKS && block * PM_BLOCK_BYTES < offset + size; block++) {
            uint64_t start = block * PM_BLOCK_BYTES;
            bool whole = start >= offset && start + PM_BLOCK_BYTES <= offset + size;
            hashes[block - first] =
                whole ? pm_hash((const uint8_t *)data + (start - offset), PM_BLOCK_BYTES, self->seed + block) : 0;
        }
        PM_TRY(pm_sink_write(self->table, first * HASH_BYTES, hashes, (block - first) * HASH_BYTES, error));
    }
    return PLYMAP_OK;
}

typedef struct finish_job {
    const pm_hasher *hasher;
    pm_region body;
    pm_sink *sink;
} finish_job;

static plymap_status finish_batch(void *context, uint64_t batch, unsigned worker, plymap_error *error) {
    const finish_job *self = context;
    (void)worker;
    uint64_t hashes[PM_BATCH_BLOCKS] = {0};
    uint64_t offset = batch * sizeof hashes;
    uint64_t known = pm_max(pm_sink_size(self->hasher->table), offset) - offset;
    PM_TRY(pm_sink_read(self->hasher->table, offset, hashes, pm_min(known, sizeof hashes), error));
    uint64_t first = batch * PM_BATCH_BLOCKS;
    uint64_t count = pm_min(PM_BATCH_BLOCKS, pm_divide_up(self->body.size, PM_BLOCK_BYTES) - first);
    for (uint64_t i = 0; i < count; i++)
        if (hashes[i] == 0)
            hashes[i] = pm_hash_block(self->body, first + i, self->hasher->seed);
    return pm_sink_write(self->sink, self->body.size + offset, hashes, count * HASH_BYTES, error);
}

plymap_status pm_hasher_finish(const pm_hasher *hasher, pm_region body, pm_sink *sink, const pm_work *work,
                               plymap_error *error) {
    return pm_for_each_batch(body, "saving", finish_batch, &(finish_job){hasher, body, sink}, work, error);
}
