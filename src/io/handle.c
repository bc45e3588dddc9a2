/* An open file that need not hold a descriptor, and lends one for each operation. */
#include "io/handle.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

/* The kernel gives out the lowest free number, so handles never keep more than this part of the limit. */
enum { SHARE_DIVISOR = 4 };

/* So few need no look at the limit. */
enum { FEW_DESCRIPTORS = 16 };

bool pm_descriptors_are_scarce(int fd) {
    struct rlimit limit;
    return fd >= FEW_DESCRIPTORS && getrlimit(RLIMIT_NOFILE, &limit) == 0 &&
           (rlim_t)fd >= limit.rlim_cur / SHARE_DIVISOR;
}

void pm_handle_spare(pm_handle *handle) {
    struct stat status;
    if (!pm_descriptors_are_scarce(handle->fd) || fstat(handle->fd, &status) != 0)
        return;
    handle->device = status.st_dev;
    handle->inode = status.st_ino;
    pm_handle_close(handle);
}

static int lookup_failure(int code) {
    return code == ENOENT || code == ENOTDIR || code == ELOOP ? ESTALE : code;
}

/* Gives ESTALE unless `found` is the status of the handle's own file. */
static int recognise(const pm_handle *handle, const struct stat *found) {
    struct stat own = {.st_dev = handle->device, .st_ino = handle->inode};
    if (handle->fd >= 0 && fstat(handle->fd, &own) != 0)
        return errno;
    return found->st_dev == own.st_dev && found->st_ino == own.st_ino ? 0 : ESTALE;
}

static int stat_path(const pm_handle *handle, struct stat *status) {
    if (!handle->path)
        return ESTALE;
    return stat(handle->path, status) == 0 ? recognise(handle, status) : lookup_failure(errno);
}

/* The first look keeps it from opening a pipe or a device that took the file's name. The second closes the race. */
static int open_again(const pm_handle *handle, int access, int *fd) {
    struct stat status;
    int code = stat_path(handle, &status);
    if (code)
        return code;
    int opened = open(handle->path, access | O_NOFOLLOW | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (opened < 0)
        return lookup_failure(errno);
    /* Clearing O_NONBLOCK lets io_uring wait for the disk. */
    code = fstat(opened, &status) == 0 && fcntl(opened, F_SETFL, 0) == 0 ? recognise(handle, &status) : errno;
    if (code)
        close(opened);
    else
        *fd = opened;
    return code;
}

int pm_handle_borrow(const pm_handle *handle, int access, int *fd) {
    *fd = access == O_RDONLY || handle->writable ? handle->fd : -1;
    return *fd >= 0 ? 0 : open_again(handle, access, fd);
}

void pm_handle_return(const pm_handle *handle, int fd) {
    if (fd >= 0 && fd != handle->fd)
        close(fd);
}

int pm_handle_stat(const pm_handle *handle, struct stat *status) {
    if (handle->fd < 0)
        return stat_path(handle, status);
    return fstat(handle->fd, status) == 0 ? 0 : errno;
}

void pm_handle_close(pm_handle *handle) {
    if (handle->fd >= 0)
        close(handle->fd);
    handle->fd = -1;
}
