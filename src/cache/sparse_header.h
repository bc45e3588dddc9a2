/* The start of a sparse entry's file, which says what it was made from. The source's path follows it. */
#pragma once

#include "cache/entry.h"

/* Raise the last byte whenever the header changes, or what any user writes for the same source. */
#define PM_SPARSE_VERSION "plymap\1\1"

typedef struct pm_sparse_header {
    char version[8];
    pm_origin origin;
    uint64_t nonce;
    uint64_t path_size;
    uint64_t checksum;
} pm_sparse_header;

uint64_t pm_sparse_header_checksum(const pm_sparse_header *head, const char *path);

/* Returns false if it makes no sense. */
bool pm_sparse_header_read(int fd, pm_sparse_header *head, char path[PATH_MAX]);

/* As pm_entry_source. */
bool pm_sparse_source(int fd, pm_identity *identity, char path[PATH_MAX]);
