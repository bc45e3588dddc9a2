/* Accepts a caller's struct that starts with `struct_size`, from an older or a newer release. */
#pragma once

#include "base/error.h"

#include <string.h>

/* Fills `own` from `given`, which may be NULL; fields that the caller lacks are zero. A `struct_size` of 0 stands for
 * `first_size`, the struct's size in the release that brought it. Newer fields are refused unless they are zero. */
static inline plymap_status pm_copy_sized(void *own, size_t own_size, const void *given, size_t first_size,
                                          plymap_error *error) {
    memset(own, 0, own_size);
    if (given) {
        size_t size;
        memcpy(&size, given, sizeof size);
        size = size ? size : first_size;
        if (size < first_size)
            return pm_fail_argument(error, "struct_size is %zu; set it to the struct's sizeof", size);
        for (size_t i = own_size; i < size; i++)
            if (((const unsigned char *)given)[i])
                return pm_fail_argument(error, "an option is set that needs a newer plymap");
        memcpy(own, given, size < own_size ? size : own_size);
    }
    memcpy(own, &own_size, sizeof own_size);
    return PLYMAP_OK;
}

/* The size of `type` when `field` was its last. */
#define PM_SIZE_UP_TO(type, field) (offsetof(type, field) + sizeof(__typeof__(((type *)0)->field)))
