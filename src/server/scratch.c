/* Room for what grows with a file's body: temporary files that have no name, so that nothing is left behind. */
#include "server/scratch.h"

#include "base/arithmetic.h"
#include "base/error.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum { MOST_IN_MEMORY = PM_TUNED(64 << 20, 4 << 10) };

static const char *scratch_folder(void) {
    const char *folder = getenv("TMPDIR");
    return folder && *folder ? folder : access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
}

plymap_status pm_scratch_open(int *fd, plymap_error *error) {
    char *path;
    if (asprintf(&path, "%s/plymap-XXXXXX", scratch_folder()) < 0)
        return pm_fail_memory(error);
    *fd = mkostemp(path, O_CLOEXEC);
    int cause = errno;
    if (*fd >= 0)
        unlink(path);
    free(path);
    if (*fd < 0)
        return pm_fail_system(error, cause, "cannot make a temporary file in %s; TMPDIR chooses the folder",
                              scratch_folder());
    return PLYMAP_OK;
}

/* The disk's room is taken at once, since a full disk would otherwise be a SIGBUS. */
plymap_status pm_scratch_create(pm_scratch *scratch, uint64_t count, size_t item_size, plymap_error *error) {
    size_t size = pm_min(pm_max(pm_multiply_saturated(count, item_size), 1), INT64_MAX);
    int fd = -1;
    if (size > MOST_IN_MEMORY)
        PM_TRY(pm_scratch_open(&fd, error));
    int cause = fd < 0 ? 0 : posix_fallocate(fd, 0, (off_t)size);
    int flags = fd < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED;
    void *data = cause ? MAP_FAILED : mmap(NULL, size, PROT_READ | PROT_WRITE, flags, fd, 0);
    cause = cause ? cause : errno;
    if (fd >= 0)
        close(fd);
    if (data == MAP_FAILED)
        return pm_fail_system(error, cause, "no room for %s bytes in %s; TMPDIR chooses the folder", PM_COUNT(size),
                              scratch_folder());
    *scratch = (pm_scratch){.data = data, .size = size};
    return PLYMAP_OK;
}

void pm_scratch_free(pm_scratch *scratch) {
    if (scratch->data)
        munmap(scratch->data, scratch->size);
    *scratch = (pm_scratch){0};
}
