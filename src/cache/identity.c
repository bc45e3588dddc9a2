/* What tells one state of a source from another, short of reading all of it. */
#include "cache/identity.h"

#include "base/arithmetic.h"
#include "base/hash.h"
#include "io/descriptor.h"

#include <errno.h>
#include <fcntl.h>

enum { HEAD_BYTES = 4096, BLOCK_BYTES = 512, BLOCK_COUNT = 2 };

pm_identity pm_identity_of(const struct stat *status) {
    return (pm_identity){status->st_ino,
                         (uint64_t)status->st_size,
                         {status->st_mtim.tv_sec, status->st_mtim.tv_nsec},
                         {status->st_ctim.tv_sec, status->st_ctim.tv_nsec}};
}

/* A read costs less than the fault of a mapped page. */
static plymap_status add_sample(pm_region region, uint64_t offset, size_t size, uint64_t *hash, plymap_error *error) {
    uint8_t bytes[HEAD_BYTES];
    int code = region.fd < 0 ? 0 : pm_read_at(region.fd, region.file_offset + offset, bytes, size);
    if (code == ENODATA)
        return pm_fail(error, PLYMAP_ERROR_CHANGED, "the file changed and shrank while it was read; open it again");
    if (code)
        return pm_fail_system(error, code, "cannot read");
    *hash = pm_hash(region.fd < 0 ? region.data + offset : bytes, size, *hash);
    return PLYMAP_OK;
}

/* The last block holds the checksum of a compressed file. */
plymap_status pm_source_sample(const pm_source *source, uint64_t *hash, plymap_error *error) {
    pm_region region = source->region;
    *hash = 0;
    PM_TRY(add_sample(region, 0, pm_min(region.size, HEAD_BYTES), hash, error));
    for (uint64_t i = 0; region.size > HEAD_BYTES && i < BLOCK_COUNT; i++)
        PM_TRY(add_sample(region, region.size - region.size / BLOCK_COUNT * i - BLOCK_BYTES, BLOCK_BYTES, hash, error));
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
