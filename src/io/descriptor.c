/* Whole reads, writes and mappings of a file descriptor. */
#include "io/descriptor.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <poll.h>
#include <stdbool.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/vfs.h>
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

/* The kernel would raise SIGXFSZ, whose disposition is the program's business. */
static uint64_t size_limit(void) {
    struct rlimit limit;
    return getrlimit(RLIMIT_FSIZE, &limit) == 0 ? limit.rlim_cur : RLIM_INFINITY;
}

int pm_write_at(int fd, uint64_t offset, const void *data, size_t size) {
    if (offset + size > size_limit())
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

void pm_book_room(int fd, uint64_t offset, size_t size) {
    struct statfs system;
    if (offset + size <= size_limit() && fstatfs(fd, &system) == 0 && system.f_type == EXT4_SUPER_MAGIC)
        (void)fallocate(fd, FALLOC_FL_KEEP_SIZE, (off_t)offset, (off_t)size);
}

static bool would_pass_limit(int fd, size_t size) {
    uint64_t limit = size_limit();
    struct stat status;
    if (limit == RLIM_INFINITY || fstat(fd, &status) != 0 || !S_ISREG(status.st_mode))
        return false;
    return (uint64_t)(fcntl(fd, F_GETFL) & O_APPEND ? status.st_size : lseek(fd, 0, SEEK_CUR)) + size > limit;
}

int pm_write_all(int fd, const void *data, size_t size) {
    if (would_pass_limit(fd, size))
        return EFBIG;
    for (size_t done = 0; done < size;) {
        ssize_t count = write(fd, (const char *)data + done, size - done);
        if (count >= 0)
            done += (size_t)count;
        else if (errno == EAGAIN)
            poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, -1);
        else if (errno != EINTR)
            return errno;
    }
    return 0;
}

/* FUSE with direct_io refuses a shared mapping. A private one that is never written shows the same pages. */
int pm_map(pm_handle *file, uint64_t size, pm_region *region) {
    const void *data = size > 0 ? mmap(NULL, size, PROT_READ, MAP_SHARED, file->fd, 0) : "";
    file->direct = data == MAP_FAILED && errno == ENODEV;
    if (file->direct)
        data = mmap(NULL, size, PROT_READ, MAP_PRIVATE, file->fd, 0);
    if (data == MAP_FAILED)
        return errno;
    *region = (pm_region){.data = data, .size = size, .file = file};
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
