/* The file of one cache entry: its body, a hash of each block, its notes, the source's path, and a trailer. */
#pragma once

#include "base/buffer.h"
#include "cache/identity.h"

#include <limits.h>

typedef struct pm_entry {
    pm_region region;     /* what the builder wrote to its sink, aligned to 16 bytes at least */
    const uint8_t *notes; /* what it appended to its notes; always verified */
    size_t notes_size;
} pm_entry;

/* Fails if bytes of the entry's region are damaged. Each block is hashed only on its first use. */
plymap_status pm_entry_verify(const pm_entry *entry, uint64_t offset, uint64_t size, plymap_error *error);

/* `entry` may be NULL. */
void pm_entry_close(pm_entry *entry);

/* ---- The rest is for the cache itself ---- */

/* Raise the last byte whenever this layout changes, or what any builder writes for the same source. */
#define PM_ENTRY_VERSION "plymap\0\2"

/* What an entry was made from. */
typedef struct pm_origin {
    pm_identity identity;
    uint64_t sample;
    uint64_t recipe; /* a hash of the variant and the name */
} pm_origin;

/* Each seal spares a reader some work, and a damaged one only costs that work again. They are set in place. */
typedef struct pm_seals {
    uint64_t body;   /* the body is whole: within one boot, or on the disk for good */
    uint64_t source; /* the source had settled, so its timestamps vouch for it */
} pm_seals;

typedef struct pm_trailer {
    pm_origin origin;
    uint64_t source_digest; /* if the source was unsettled */
    uint64_t body_size;
    uint64_t notes_size;
    uint64_t path_size;
    char version[8];
    uint64_t checksum; /* of everything from the notes up to here */
    pm_seals seals;
} pm_trailer;

/* Makes an entry whose bytes are yet to be written to `*sink`, which it owns. */
plymap_status pm_entry_create(pm_place place, const pm_origin *origin, uint64_t max_bytes, pm_entry **entry,
                              pm_sink **sink, pm_buffer **notes, plymap_error *error);

/* Appends what makes the sink an entry's file. `path` is the source's. */
plymap_status pm_entry_complete(pm_entry *entry, const pm_source *source, const pm_origin *origin, const char *path,
                                const pm_work *work, plymap_error *error);

/* Makes the first `size` bytes of the sink the entry's region. */
plymap_status pm_entry_map(pm_entry *entry, const pm_source *source, uint64_t size, plymap_error *error);

/* Opens the entry that `fd`, which was opened from `path`, holds, and owns `fd`. `*entry` is NULL if it is damaged or
 * has another origin. With `verify` its seals are not believed. */
plymap_status pm_entry_open(int fd, const struct stat *status, const char *path, const pm_source *source,
                            const pm_origin *origin, bool verify, const pm_work *work, pm_entry **entry,
                            plymap_error *error);

/* Reads what an entry's file says of its source, without verifying it. Returns false if it makes no sense. */
bool pm_entry_source(int fd, uint64_t size, pm_identity *identity, char path[PATH_MAX]);
