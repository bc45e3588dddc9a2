/* Copies a stream into a sink. The calling thread decompresses into a ring of chunks, and a second one writes them.
 *
 * Decompressing is the slower job, so it never waits for the other thread to wake. Where the ring is full, the calling
 * thread writes too. */
#include "base/arithmetic.h"
#include "base/tuning.h"
#include "codec/codec.h"

#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { RING_CHUNKS = 8, CHUNK_BYTES = PM_TUNED(PM_KIB(512), 96) };

typedef struct drain {
    pm_stream *stream;
    pm_sink *sink;
    const pm_work *work;
    uint8_t *ring;
    size_t ring_bytes;
    atomic_uint_fast64_t filled; /* bytes; only the last chunk is short */
    atomic_uint_fast64_t written;
    atomic_bool ended;
    sem_t news;                 /* posted for each chunk, and at the end */
    pthread_mutex_t write_lock; /* for writing, and for what follows */
    plymap_status write_status;
    plymap_error write_error;
} drain;

/* Writes the oldest chunk, if one waits. After a failure it writes nothing, and returns that failure. */
static plymap_status write_chunk(drain *self, plymap_error *error) {
    pthread_mutex_lock(&self->write_lock);
    uint64_t at = self->written;
    size_t size = pm_min(self->filled - at, CHUNK_BYTES);
    if (self->write_status == PLYMAP_OK)
        self->write_status =
            pm_sink_write(self->sink, at, self->ring + at % self->ring_bytes, size, &self->write_error);
    plymap_status status = self->write_status;
    if (status == PLYMAP_OK)
        self->written += size;
    else if (error)
        *error = self->write_error;
    pthread_mutex_unlock(&self->write_lock);
    return status;
}

static plymap_status fill_chunk(drain *self, plymap_error *error) {
    if (self->filled - self->written == self->ring_bytes)
        PM_TRY(write_chunk(self, error));
    PM_TRY(pm_stream_progress(self->stream, self->work, error));
    size_t size;
    PM_TRY(pm_stream_read(self->stream, self->ring + self->filled % self->ring_bytes, CHUNK_BYTES, &size, error));
    self->filled += size;
    self->ended = size < CHUNK_BYTES;
    sem_post(&self->news);
    return PLYMAP_OK;
}

static plymap_status take_part(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    drain *self = context;
    (void)item;
    plymap_status status = PLYMAP_OK;
    if (worker > 0) {
        while (!self->ended) {
            sem_wait(&self->news);
            write_chunk(self, NULL);
        }
        return PLYMAP_OK;
    }
    while (status == PLYMAP_OK && !self->ended)
        status = fill_chunk(self, error);
    self->ended = true;
    sem_post(&self->news);
    return status;
}

plymap_status pm_codec_drain(pm_stream *stream, pm_sink *sink, const pm_work *work, plymap_error *error) {
    unsigned threads = pm_work_threads(work, 2);
    drain self = {stream, sink, work, .ring_bytes = (size_t)(threads > 1 ? RING_CHUNKS : 1) * CHUNK_BYTES,
                  .write_lock = PTHREAD_MUTEX_INITIALIZER};
    if (!(self.ring = malloc(self.ring_bytes)))
        return pm_fail_memory(error);
    sem_init(&self.news, 0, 0);
    /* A stream that ends within its first chunk needs no second thread. */
    plymap_status status = fill_chunk(&self, error);
    if (status == PLYMAP_OK && !self.ended)
        status = pm_parallel_for(work, threads, NULL, threads, take_part, &self, error);
    /* A failed write comes earlier in the stream than a failed read, so its error wins. */
    for (plymap_status wrote = PLYMAP_OK; wrote == PLYMAP_OK && self.written < self.filled;)
        if ((wrote = write_chunk(&self, error)) != PLYMAP_OK)
            status = wrote;
    sem_destroy(&self.news);
    pthread_mutex_destroy(&self.write_lock);
    free(self.ring);
    return status;
}
