/* Whole reads, writes and mappings of a file descriptor. */
#include "io/descriptor.h"

#include <errno.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

int pm_read_at(int fd, uint64_t offset, void *data, size_t size) {
    for (size_t done = 0; done < size;) {
        ssize_t count = pread(fd, (char *)data + done, size - done, (off_t)(offset + done));
        if (count > 0)
            done += (size_t)count;
        else if (count == 0 || errno != EINTR)
            return count == 0 ? ENODATA : errno;
    }
    return 0;
}

int pm_write_at(int fd, uint64_t offset, const void *data, size_t size) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && offset + size > limit.rlim_cur)
        return EFBIG;
    for (size_t done = 0; done < size;) {
        ssize_t count = pwrite(fd, (const char *)data + done, size - done, (off_t)(offset + done));
        if (count > 0)
            done += (size_t)count;
        else if (count == 0 || errno != EINTR)
            return count == 0 ? ENOSPC : errno;
    }
    return 0;
}

int pm_map(int fd, uint64_t size, pm_region *region) {
    const void *data = size > 0 ? mmap(NULL, size, PROT_READ, MAP_SHARED, fd, 0) : "";
    if (data == MAP_FAILED)
        return errno;
    *region = (pm_region){data, size, fd, 0};
    return 0;
}

void pm_unmap(pm_region region) {
    if (region.file_offset + region.size > 0)
        munmap((void *)(region.data - region.file_offset), region.file_offset + region.size);
}

void pm_close(int fd) {
    if (fd >= 0)
        close(fd);
}
