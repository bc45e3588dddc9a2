/* Takes a file's bytes in order, gathers small writes, and compresses them if asked. */
#pragma once

#include "formats/write/compress.h"

/* A zeroed outlet may be freed. */
typedef struct pm_outlet {
    pm_drain drain;
    pm_compressor *compressor; /* or NULL */
    pm_buffer pending;
    size_t batch_size;
} pm_outlet;

/* `compression` is "gzip", "bzip2" or NULL. `work` must outlive the outlet. */
plymap_status pm_outlet_open(pm_outlet *outlet, pm_drain drain, const char *compression, const pm_work *work,
                             plymap_error *error);

/* Small writes are cheap, and large ones are not copied. */
plymap_status pm_outlet_write(pm_outlet *outlet, const void *data, size_t size, plymap_error *error);

/* Sends what is pending, and ends the compressed stream. */
plymap_status pm_outlet_finish(pm_outlet *outlet, plymap_error *error);

void pm_outlet_free(pm_outlet *outlet);
