/* Bytes in memory, and the file behind them if they are a mapping. */
#pragma once

#include "io/handle.h"

#include <stdint.h>

typedef struct pm_region {
    const uint8_t *data; /* never NULL, even when empty */
    uint64_t size;
    const pm_handle *file; /* NULL for plain memory */
    uint64_t file_offset;  /* of data[0] */
} pm_region;

static inline pm_region pm_region_from(pm_region region, uint64_t offset) {
    return (pm_region){region.data + offset, region.size - offset, region.file, region.file_offset + offset};
}
