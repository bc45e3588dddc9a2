/* Takes a file's bytes in order, gathers small writes, and compresses them if asked. */
#pragma once

#include "codec/compress.h"

/* A zeroed buffered writer may be freed. */
typedef struct pm_buffered_writer {
    pm_byte_consumer consumer;
    pm_compressor *compressor; /* or NULL */
    pm_buffer pending;
    size_t batch_size;
    bool keeps_notes;
    pm_buffer notes; /* for pm_compressor_finish */
} pm_buffered_writer;

/* `compression` is NULL, or pm_compression_find knows it. `work` must outlive the writer. */
plymap_status pm_buffered_open(pm_buffered_writer *buffered, pm_byte_consumer consumer, const char *compression,
                               const pm_work *work, plymap_error *error);

/* Small writes are cheap, and large ones are not copied. */
plymap_status pm_buffered_write(pm_buffered_writer *buffered, const void *data, size_t size, plymap_error *error);

/* Sends what is pending, unless that would change the compressed bytes. */
plymap_status pm_buffered_flush(pm_buffered_writer *buffered, plymap_error *error);

/* Sends what is pending, and ends the compressed stream. */
plymap_status pm_buffered_finish(pm_buffered_writer *buffered, plymap_error *error);

void pm_buffered_free(pm_buffered_writer *buffered);
