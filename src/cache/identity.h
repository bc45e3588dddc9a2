/* Tells whether a source has changed without reading all of it: by its inode, size and timestamps, and by a hash of a
 * few blocks. An entry stores both. io/source.h covers the file that is too new for its timestamps to tell. */
#pragma once

#include "io/source.h"

/* It leaves out the device, whose number differs from host to host. */
typedef struct pm_identity {
    uint64_t inode;
    uint64_t size;
    int64_t modified[2]; /* seconds and nanoseconds */
    int64_t changed[2];
} pm_identity;

pm_identity pm_identity_of(const struct stat *status);

/* Hashes the header and a few blocks, for file systems whose timestamps miss an edit. */
plymap_status pm_source_sample(const pm_source *source, uint64_t *hash, plymap_error *error);

/* A number for this run of the kernel, or 0 if it is unknown. */
uint64_t pm_boot_id(void);
