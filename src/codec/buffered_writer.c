/* Takes a file's bytes in order, gathers small writes, and compresses them if asked. */
#include "codec/buffered_writer.h"

#include "base/arithmetic.h"

plymap_status pm_buffered_open(pm_buffered_writer *buffered, pm_byte_consumer consumer, const char *compression,
                               const pm_work *work, plymap_error *error) {
    *buffered = (pm_buffered_writer){.consumer = consumer, .batch_size = PM_TUNED(PM_KIB(64), 50)};
    if (compression) {
        PM_TRY(pm_compressor_create(compression, consumer, work, &buffered->compressor, error));
        buffered->batch_size = pm_compressor_batch_size(buffered->compressor);
        buffered->keeps_notes = strcmp(compression, "zstd") == 0;
    }
    return PLYMAP_OK;
}

static plymap_status send(pm_buffered_writer *buffered, const void *data, size_t size, plymap_error *error) {
    if (size == 0)
        return PLYMAP_OK;
    if (buffered->compressor)
        return pm_compressor_write(buffered->compressor, data, size, error);
    return buffered->consumer.write(buffered->consumer.context, data, size, error);
}

static plymap_status send_pending(pm_buffered_writer *buffered, plymap_error *error) {
    size_t size = buffered->pending.size;
    buffered->pending.size = 0;
    return send(buffered, buffered->pending.data, size, error);
}

plymap_status pm_buffered_write(pm_buffered_writer *buffered, const void *data, size_t size, plymap_error *error) {
    /* A compressor gets whole batches, so that its output does not depend on how the bytes arrive. Otherwise no write
     * is split, nor any character in it. */
    if (!buffered->compressor && size > buffered->batch_size - buffered->pending.size) {
        PM_TRY(send_pending(buffered, error));
        if (size >= buffered->batch_size)
            return send(buffered, data, size, error);
    }
    for (size_t done = 0; done < size;) {
        size_t part = pm_min(size - done, buffered->batch_size - buffered->pending.size);
        PM_TRY(pm_buffer_append(&buffered->pending, (const uint8_t *)data + done, part, error));
        if (buffered->pending.size == buffered->batch_size)
            PM_TRY(send_pending(buffered, error));
        done += part;
    }
    return PLYMAP_OK;
}

plymap_status pm_buffered_flush(pm_buffered_writer *buffered, plymap_error *error) {
    return buffered->compressor ? PLYMAP_OK : send_pending(buffered, error);
}

plymap_status pm_buffered_finish(pm_buffered_writer *buffered, plymap_error *error) {
    PM_TRY(send_pending(buffered, error));
    pm_span notes = {(const char *)buffered->notes.data, buffered->notes.size};
    return buffered->compressor ? pm_compressor_finish(buffered->compressor, notes, error) : PLYMAP_OK;
}

void pm_buffered_free(pm_buffered_writer *buffered) {
    pm_compressor_free(buffered->compressor);
    pm_buffer_free(&buffered->pending);
    pm_buffer_free(&buffered->notes);
}
