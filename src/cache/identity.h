/* Tells whether a source has changed without reading all of it: by its inode, size and timestamps, and by a hash of a
 * few blocks. An entry stores both. io/source.h covers the file that is too new for its timestamps to tell.
 *
 * Some numbers belong to the mount and not to the file. A file system without a disk of its own, such as an overlay or
 * NFS, gets a new device number each time. FUSE, FAT and SMB may make up inode numbers too, so there an inode is stored
 * but not compared, and a small file is hashed whole instead.
 *
 * A source with a key (io/fetcher.h), such as a URL, is known by that alone. */
#pragma once

#include "io/source.h"

#include <limits.h>

/* It leaves out the device, whose number differs from host to host. */
typedef struct pm_identity {
    uint64_t inode;
    uint64_t size;
    int64_t modified[2]; /* seconds and nanoseconds */
    int64_t changed[2];
} pm_identity;

pm_identity pm_identity_of(const struct stat *status);
pm_identity pm_source_identity(const pm_source *source);

/* Whether an identity is that of a local file, so that a stat can tell whether it still holds. */
bool pm_identity_is_local(pm_identity identity);

/* Gives what an entry says of a source that lasts: its real path, or its key's name. */
bool pm_source_label(const pm_source *source, char label[PATH_MAX]);

/* Whether the file system of `path` may give an unchanged file another inode number. */
bool pm_inodes_are_made_up(const char *path);
bool pm_source_inode_is_made_up(const pm_source *source); /* of one that lasts */

bool pm_identity_matches(pm_identity stored, pm_identity now, bool inodes_are_made_up);

/* A hash of where a source that lasts lies: the same after each mount, and mostly after an edit. */
uint64_t pm_source_place(const pm_source *source, bool inodes_are_made_up, uint64_t seed);

/* Hashes the header and a few blocks, for file systems whose timestamps miss an edit. With `whole_if_small`, it hashes
 * all of a source within PM_SMALL_SOURCE_BYTES. */
plymap_status pm_source_sample(const pm_source *source, bool whole_if_small, uint64_t *hash, plymap_error *error);

/* A hash of the source's state that holds no number of a host or a mount. */
plymap_status pm_source_fingerprint(const pm_source *source, uint64_t *hash, plymap_error *error);

/* A number for this run of the kernel, or 0 if it is unknown. */
uint64_t pm_boot_id(void);
