/* What tells one state of a source from another, short of reading all of it. */
#include "cache/identity.h"

#include "base/arithmetic.h"
#include "base/hash.h"
#include "io/descriptor.h"

#include <errno.h>
#include <fcntl.h>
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

bool pm_inodes_are_made_up(const char *path) {
    enum { FUSE = 0x65735546, FAT = 0x4D44, EXFAT = 0x2011BAB0, PLAN_9 = 0x01021997, VIRTUALBOX = 0x786F4256 };
    static const uint32_t types[] = {FUSE,      FAT, EXFAT, PLAN_9, VIRTUALBOX, 0xFF534D42 /* CIFS */,
                                     0xFE534D42 /* SMB2 */};
    struct statfs system;
    if (statfs(path, &system) != 0)
        return false;
    for (size_t i = 0; i < PM_LENGTH(types); i++)
        if ((uint32_t)system.f_type == types[i])
            return true;
    return false;
}

bool pm_identity_matches(pm_identity stored, pm_identity now, bool inodes_are_made_up) {
    if (inodes_are_made_up)
        now.inode = stored.inode;
    return memcmp(&stored, &now, sizeof now) == 0;
}

/* The kernel hands out device numbers with a major of 0 as file systems are mounted. */
uint64_t pm_source_place(const pm_source *source, bool inodes_are_made_up, uint64_t seed) {
    char real[PATH_MAX];
    if ((inodes_are_made_up || major(source->status.st_dev) == 0) && pm_source_real_path(source, real))
        return pm_hash(real, strlen(real), seed);
    uint64_t numbers[] = {source->status.st_dev, source->status.st_ino};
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
    if (!source->region.file || source->spool) {
        *hash = pm_source_digest(source);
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
