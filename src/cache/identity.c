/* What tells one state of a source from another, short of reading all of it. */
#include "cache/identity.h"

#include "base/arithmetic.h"
#include "base/hash.h"
#include "io/descriptor.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statfs.h>
#include <sys/sysmacros.h>

enum { HEAD_BYTES = 4096, BLOCK_BYTES = 512, BLOCK_COUNT = 2 };

pm_identity pm_identity_of(const struct stat *status) {
    return (pm_identity){status->st_ino,
                         (uint64_t)status->st_size,
                         {status->st_mtim.tv_sec, status->st_mtim.tv_nsec},
                         {status->st_ctim.tv_sec, status->st_ctim.tv_nsec}};
}

/* No timestamp has so many nanoseconds. */
enum { KEYED = -1 };

pm_identity pm_source_identity(const pm_source *source) {
    if (!source->key.name)
        return pm_identity_of(&source->status);
    return (pm_identity){.inode = source->key.place, .size = source->region.size, .changed = {0, KEYED}};
}

bool pm_identity_is_local(pm_identity identity) {
    return identity.changed[1] != KEYED;
}

bool pm_source_label(const pm_source *source, char label[PATH_MAX]) {
    return source->key.name ? snprintf(label, PATH_MAX, "%s", source->key.name) >= 0
                            : realpath(source->path, label) != NULL;
}

static bool makes_up_inodes(const struct statfs *system) {
    static const uint32_t types[] = {
        0x65735546, /* FUSE */
        0x4D44,     /* FAT */
        0x2011BAB0, /* exFAT */
        0xFF534D42, /* CIFS */
        0xFE534D42, /* SMB2 */
        0x01021997, /* 9p */
        0x786F4256, /* VirtualBox's shared folders */
    };
    for (size_t i = 0; i < PM_LENGTH(types); i++)
        if ((uint32_t)system->f_type == types[i])
            return true;
    return false;
}

bool pm_inodes_are_made_up(const char *path) {
    struct statfs system;
    return statfs(path, &system) == 0 && makes_up_inodes(&system);
}

bool pm_source_inode_is_made_up(const pm_source *source) {
    struct statfs system;
    if (source->key.name)
        return false;
    if (source->file.fd < 0)
        return pm_inodes_are_made_up(source->file.path);
    return fstatfs(source->file.fd, &system) == 0 && makes_up_inodes(&system);
}

bool pm_identity_matches(pm_identity stored, pm_identity now, bool inodes_are_made_up) {
    if (inodes_are_made_up)
        now.inode = stored.inode;
    return memcmp(&stored, &now, sizeof now) == 0;
}

/* The kernel hands out device numbers with a major of 0 as file systems are mounted. There a change time with
 * nanoseconds tells the files of one inode number apart. The real path is the last resort, since it is slow to find. */
uint64_t pm_source_place(const pm_source *source, bool inodes_are_made_up, uint64_t seed) {
    if (source->key.name)
        return pm_hash(&source->key.place, sizeof source->key.place, seed);
    const struct stat *status = &source->status;
    bool device_lasts = major(status->st_dev) != 0;
    bool has_fine_time = status->st_ctim.tv_nsec != 0;
    if (!inodes_are_made_up && !device_lasts && has_fine_time)
        return pm_hash(&status->st_ctim, sizeof status->st_ctim, seed ^ status->st_ino);
    char real[PATH_MAX];
    if ((inodes_are_made_up || !device_lasts) && realpath(source->path, real))
        return pm_hash(real, strlen(real), seed);
    uint64_t numbers[] = {status->st_dev, status->st_ino};
    return pm_hash(numbers, sizeof numbers, seed);
}

/* A read costs less than the fault of a mapped page, and raises no signal. Without `fd`, the mapping serves. */
static plymap_status add_sample(pm_region region, int fd, uint64_t offset, size_t size, uint64_t *hash,
                                plymap_error *error) {
    uint8_t bytes[HEAD_BYTES];
    int code = fd < 0 ? 0 : pm_read_at(fd, region.file_offset + offset, bytes, size);
    if (code == ENODATA)
        return pm_fail(error, PLYMAP_ERROR_CHANGED, "the file changed and shrank while it was read; open it again");
    if (code)
        return pm_fail_system(error, code, "cannot read");
    *hash = pm_hash(fd < 0 ? region.data + offset : bytes, size, *hash);
    return PLYMAP_OK;
}

/* The last block holds the checksum of a compressed file. */
static plymap_status add_samples(pm_region region, int fd, uint64_t *hash, plymap_error *error) {
    PM_TRY(add_sample(region, fd, 0, pm_min(region.size, HEAD_BYTES), hash, error));
    for (uint64_t i = 0; region.size > HEAD_BYTES && i < BLOCK_COUNT; i++)
        PM_TRY(add_sample(region, fd, region.size - region.size / BLOCK_COUNT * i - BLOCK_BYTES, BLOCK_BYTES, hash,
                          error));
    return PLYMAP_OK;
}

plymap_status pm_source_sample(const pm_source *source, bool whole_if_small, uint64_t *hash, plymap_error *error) {
    if (source->key.name) {
        *hash = source->key.version;
        return PLYMAP_OK;
    }
    pm_region region = source->region;
    int fd = -1;
    if (region.file)
        pm_handle_borrow(region.file, O_RDONLY, &fd);
    *hash = 0;
    plymap_status status = add_samples(region, fd, hash, error);
    if (region.file)
        pm_handle_return(region.file, fd);
    /* The samples came first, and showed that the mapping still has its last page. */
    if (status == PLYMAP_OK && whole_if_small && region.size <= PM_SMALL_SOURCE_BYTES)
        *hash = pm_source_digest(source);
    return status;
}

/* Memory and pipes have no identity but their bytes. A file that is hashed whole needs no change time. */
plymap_status pm_source_fingerprint(const pm_source *source, uint64_t *hash, plymap_error *error) {
    if (source->key.name || !source->region.file || source->spool) {
        *hash = source->key.name ? source->key.version : pm_source_digest(source);
        return PLYMAP_OK;
    }
    pm_identity identity = pm_identity_of(&source->status);
    identity.inode = 0;
    if (source->region.size <= PM_SMALL_SOURCE_BYTES)
        identity.changed[0] = identity.changed[1] = 0;
    PM_TRY(pm_source_sample(source, true, hash, error));
    *hash = pm_hash(&identity, sizeof identity, *hash);
    return PLYMAP_OK;
}

uint64_t pm_boot_id(void) {
    static atomic_uint_fast64_t known;
    if (known == 0) {
        char text[36];
        int fd = open("/proc/sys/kernel/random/boot_id", O_RDONLY | O_CLOEXEC);
        if (fd >= 0 && pm_read_at(fd, 0, text, sizeof text) == 0)
            known = pm_hash(text, sizeof text, 0);
        pm_close(fd);
    }
    return known;
}
