/* The backing of a body whose bytes must be required: a lazy one, one that is mapped from a mirror, or the rows that
 * are kept of a computed element. */
#pragma once

#include "access/lazy_body.h"
#include "access/part.h"
#include "cache/mirror.h"

typedef struct pm_body_bytes {
    pm_backing *backing;
    uint64_t origin;  /* of the body in it, as a pm_demand takes it */
    pm_region region; /* of the body */
} pm_body_bytes;

static inline plymap_status pm_body_bytes_of(const plymap_element *element, pm_body_bytes *bytes, plymap_error *error) {
    const plymap_file *file = element->file;
    if (pm_file_is_mirrored(file)) {
        *bytes = (pm_body_bytes){pm_mirror_backing(&file->source), file->origin, file->body};
        return PLYMAP_OK;
    }
    if (file->made)
        bytes->backing = pm_kept_backing(element);
    else
        PM_TRY(pm_lazy_backing(file, &bytes->backing, error));
    bytes->origin = 0;
    bytes->region = pm_backing_region(bytes->backing);
    return PLYMAP_OK;
}

/* Gives the body as it lies in a loan. */
static inline pm_region pm_body_in_loan(const pm_body_bytes *bytes, pm_region loan) {
    return (pm_region){.data = loan.data + bytes->origin, .size = bytes->region.size};
}
