/* The file of one cache entry: its body, a hash of each block, its notes, the source's path, and a trailer.
 *
 * Opening always compares the trailer's origin with the source, and verifies the notes. Two further checks are costly,
 * so the trailer has a seal for each: a word that records that the check can be skipped.
 * - Is the body complete? A new entry is not synced, so a power failure may lose part of it. The builder therefore
 *   seals it with the boot's ID. The first reader in a later boot verifies every block, syncs, and seals it for good.
 * - Is the source the same? The timestamps of an unsettled source (io/source.h) prove nothing, so readers hash all of
 *   it and compare. The first to find it equal after it has settled sets this seal.
 * Seals are rewritten in place. Each is derived from the checksum, so a damaged one just reads as not set. */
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

/* Names the layout of this file. Each release removes the entries of any other, so raising it ends the sharing of a
 * folder with release 1.0. When a builder comes to write other bytes, raise READING_RULES in access/options.c instead.
 */
#define PM_ENTRY_VERSION "plymap\0\2"

/* What an entry was made from. */
typedef struct pm_origin {
    pm_identity identity;
    uint64_t sample;
    uint64_t recipe; /* a hash of the variant and the name */
} pm_origin;

typedef struct pm_seals {
    uint64_t body;   /* the checksum XOR the builder's boot ID, or XOR SYNCED_TO_DISK */
    uint64_t source; /* the checksum, once the source's timestamps can be trusted */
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

/* Appends the block hashes, notes, path and trailer to the sink. `path` is the source's. */
plymap_status pm_entry_complete(pm_entry *entry, const pm_source *source, const pm_origin *origin, const char *path,
                                const pm_work *work, plymap_error *error);

/* Makes the first `size` bytes of the sink the entry's region. */
plymap_status pm_entry_map(pm_entry *entry, const pm_source *source, uint64_t size, plymap_error *error);

/* Ends the writing of an entry that is mapped. `path` is where it was published, or NULL. */
void pm_entry_finish(pm_entry *entry, const char *path);

/* What an entry must be to be used. */
typedef struct pm_entry_demand {
    const pm_source *source;
    pm_origin origin;
    bool inodes_are_made_up; /* so the origin's need not be the same */
    bool verify;             /* every block is checked, even if the body is sealed */
} pm_entry_demand;

/* Opens the entry that `fd`, which was opened from `path`, holds, and owns `fd`. `*entry` is NULL if it is damaged or
 * has another origin. */
plymap_status pm_entry_open(int fd, const struct stat *status, const char *path, const pm_entry_demand *demand,
                            const pm_work *work, pm_entry **entry, plymap_error *error);

/* Reads what an entry's file says of its source, without verifying it. Returns false if it makes no sense. */
bool pm_entry_source(int fd, uint64_t size, pm_identity *identity, char path[PATH_MAX]);
