/* Copies a stream to a target on two threads, which take turns: one decompresses while the other writes.
 *
 * Each writes what it decompressed, so a chunk stays in one core's cache. Handing chunks to a sleeping writer would
 * take less processor time, but the cache misses and the wake-ups would slow the one stage that cannot be split. */
#include "base/arithmetic.h"
#include "base/tuning.h"
#include "codec/codec.h"

#include <stdlib.h>

enum { DRAIN_THREADS = 2, CHUNK_BYTES = PM_TUNED(PM_KIB(512), 96) };

typedef struct drain {
    pm_stream *stream;
    pm_byte_target target;
    const pm_work *work;
    pm_byte_range *rest;
    struct {
        uint8_t *data;
        uint64_t offset;
        size_t size;
    } chunks[DRAIN_THREADS];
} drain;

static plymap_status take_chunk(void *context, unsigned worker, bool *taken, plymap_error *error) {
    drain *self = context;
    PM_TRY(pm_stream_progress(self->stream, self->work, error));
    size_t wanted = pm_min(CHUNK_BYTES, self->rest->end - self->rest->begin);
    PM_TRY(pm_stream_read(self->stream, self->chunks[worker].data, wanted, &self->chunks[worker].size, error));
    self->chunks[worker].offset = self->rest->begin;
    self->rest->begin += self->chunks[worker].size;
    *taken = self->chunks[worker].size > 0;
    return PLYMAP_OK;
}

static plymap_status write_chunk(void *context, unsigned worker, plymap_error *error) {
    const drain *self = context;
    return self->target.write(self->target.context, self->chunks[worker].offset, self->chunks[worker].data,
                              self->chunks[worker].size, error);
}

static bool help(void *context) {
    return pm_stream_help(((const drain *)context)->stream);
}

plymap_status pm_codec_drain(pm_stream *stream, pm_byte_range *rest, pm_byte_target target, const pm_work *work,
                             plymap_error *error) {
    static const pm_pipeline stages = {.take = take_chunk, .commit = write_chunk, .help = help};
    uint8_t *memory = malloc(DRAIN_THREADS * CHUNK_BYTES);
    if (!memory)
        return pm_fail_memory(error);
    drain self = {.stream = stream,
                  .target = target,
                  .rest = rest,
                  .work = work,
                  .chunks = {{.data = memory}, {.data = memory + CHUNK_BYTES}}};
    /* A stream that ends within its first chunk needs no second thread. */
    bool taken;
    plymap_status status = take_chunk(&self, 0, &taken, error);
    if (status == PLYMAP_OK)
        status = write_chunk(&self, 0, error);
    if (status == PLYMAP_OK && self.chunks[0].size == CHUNK_BYTES)
        status = pm_pipeline_run(&stages, pm_work_threads(work, DRAIN_THREADS), &self, error);
    free(memory);
    return status;
}
