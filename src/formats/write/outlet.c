/* Takes a file's bytes in order, gathers small writes, and compresses them if asked. */
#include "formats/write/outlet.h"

#include "base/arithmetic.h"
#include "base/tuning.h"

plymap_status pm_outlet_open(pm_outlet *outlet, pm_drain drain, const char *compression, const pm_work *work,
                             plymap_error *error) {
    *outlet = (pm_outlet){.drain = drain, .batch_size = PM_TUNED(PM_KIB(64), 50)};
    if (compression) {
        PM_TRY(pm_compressor_create(compression, drain, work, &outlet->compressor, error));
        outlet->batch_size = pm_compressor_batch_size(outlet->compressor);
    }
    return PLYMAP_OK;
}

static plymap_status send(pm_outlet *outlet, const void *data, size_t size, plymap_error *error) {
    if (size == 0)
        return PLYMAP_OK;
    if (outlet->compressor)
        return pm_compressor_write(outlet->compressor, data, size, error);
    return outlet->drain.write(outlet->drain.context, data, size, error);
}

static plymap_status send_pending(pm_outlet *outlet, plymap_error *error) {
    size_t size = outlet->pending.size;
    outlet->pending.size = 0;
    return send(outlet, outlet->pending.data, size, error);
}

plymap_status pm_outlet_write(pm_outlet *outlet, const void *data, size_t size, plymap_error *error) {
    /* A compressor gets whole batches, so that its output does not depend on how the bytes arrive. Otherwise no write
     * is split, nor any character in it. */
    if (!outlet->compressor && size > outlet->batch_size - outlet->pending.size) {
        PM_TRY(send_pending(outlet, error));
        if (size >= outlet->batch_size)
            return send(outlet, data, size, error);
    }
    for (size_t done = 0; done < size;) {
        size_t part = pm_min(size - done, outlet->batch_size - outlet->pending.size);
        PM_TRY(pm_buffer_append(&outlet->pending, (const uint8_t *)data + done, part, error));
        if (outlet->pending.size == outlet->batch_size)
            PM_TRY(send_pending(outlet, error));
        done += part;
    }
    return PLYMAP_OK;
}

plymap_status pm_outlet_finish(pm_outlet *outlet, plymap_error *error) {
    PM_TRY(send_pending(outlet, error));
    return outlet->compressor ? pm_compressor_finish(outlet->compressor, error) : PLYMAP_OK;
}

void pm_outlet_free(pm_outlet *outlet) {
    pm_compressor_free(outlet->compressor);
    pm_buffer_free(&outlet->pending);
}
