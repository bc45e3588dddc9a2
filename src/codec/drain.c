/* Copies a stream into a sink on two threads, which take turns: one decompresses while the other writes.
 *
 * Each writes what it decompressed, so a chunk stays in one core's cache. Handing chunks to a sleeping writer would
 * take less processor time, but the cache misses and the wake-ups would slow the one stage that cannot be split. */
#include "base/tuning.h"
#include "codec/codec.h"

#include <stdlib.h>

enum { DRAIN_THREADS = 2, CHUNK_BYTES = PM_TUNED(PM_KIB(512), 96) };

typedef struct drain {
    pm_stream *stream;
    pm_sink *sink;
    const pm_work *work;
    uint64_t size;
    struct {
        uint8_t *data;
        uint64_t offset;
        size_t size;
    } chunks[DRAIN_THREADS];
} drain;

static plymap_status take_chunk(void *context, unsigned worker, bool *taken, plymap_error *error) {
    drain *self = context;
    PM_TRY(pm_stream_progress(self->stream, self->work, error));
    PM_TRY(pm_stream_read(self->stream, self->chunks[worker].data, CHUNK_BYTES, &self->chunks[worker].size, error));
    self->chunks[worker].offset = self->size;
    self->size += self->chunks[worker].size;
    *taken = self->chunks[worker].size > 0;
    return PLYMAP_OK;
}

static plymap_status write_chunk(void *context, unsigned worker, plymap_error *error) {
    const drain *self = context;
    return pm_sink_write(self->sink, self->chunks[worker].offset, self->chunks[worker].data, self->chunks[worker].size,
                         error);
}

plymap_status pm_codec_drain(pm_stream *stream, pm_sink *sink, const pm_work *work, plymap_error *error) {
    static const pm_pipeline stages = {.take = take_chunk, .finish = write_chunk};
    uint8_t *memory = malloc(DRAIN_THREADS * CHUNK_BYTES);
    if (!memory)
        return pm_fail_memory(error);
    drain self = {
        .stream = stream, .sink = sink, .work = work, .chunks = {{.data = memory}, {.data = memory + CHUNK_BYTES}}};
    /* A stream that ends within its first chunk needs no second thread. */
    bool taken;
    plymap_status status = take_chunk(&self, 0, &taken, error);
    if (status == PLYMAP_OK)
        status = write_chunk(&self, 0, error);
    if (status == PLYMAP_OK && self.size == CHUNK_BYTES)
        status = pm_pipeline_run(&stages, pm_work_threads(work, DRAIN_THREADS), &self, error);
    free(memory);
    return status;
}
