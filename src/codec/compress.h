/* Compresses on all cores: gzip and bzip2 into a single member, since many readers stop after the first, and zstd into
 * the seekable format. */
#pragma once

#include "base/buffer.h"
#include "base/span.h"
#include "base/work.h"

/* Where bytes go, in order. */
typedef struct pm_byte_consumer {
    plymap_status (*write)(void *context, const void *data, size_t size, plymap_error *error);
    void *context;
    bool likes_long_writes; /* of many megabytes; it does not copy them to the heap */
} pm_byte_consumer;

typedef struct pm_compressor pm_compressor;

/* pm_compression_find knows `compression`. `work` must outlive the compressor. */
plymap_status pm_compressor_create(const char *compression, pm_byte_consumer consumer, const pm_work *work,
                                   pm_compressor **compressor, plymap_error *error);

/* `compressor` may be NULL. */
void pm_compressor_free(pm_compressor *compressor);

/* The bytes for one write that keep all workers busy. */
size_t pm_compressor_batch_size(const pm_compressor *compressor);

plymap_status pm_compressor_write(pm_compressor *compressor, const void *data, size_t size, plymap_error *error);

/* Only a seekable method keeps `notes`, for pm_codec_read_notes. */
plymap_status pm_compressor_finish(pm_compressor *compressor, pm_span notes, plymap_error *error);
