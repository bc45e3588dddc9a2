/* Where a codec keeps its restart points. Its caller provides that. */
#pragma once

#include "base/error.h"

/* Numbered slots that keep restart points between passes and processes. Threads share them. */
typedef struct pm_point_store {
    /* Reads the first `size` bytes of a slot; those never written read as zeros. May be called for any slot. */
    plymap_status (*read)(void *context, uint64_t slot, void *data, size_t size, plymap_error *error);
    plymap_status (*write)(void *context, uint64_t slot, const void *data, size_t size, plymap_error *error);
    void *context;
    uint64_t seed; /* for checksums, so that another source's points do not pass */
} pm_point_store;
