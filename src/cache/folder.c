/* The cache's folder: where it is, whose files in it may be used, and who may build what. */
#include "cache/folder.h"

#include "base/arithmetic.h"
#include "base/hash.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

bool pm_folder_path(const char *given, char path[PATH_MAX]) {
    const struct {
        const char *start, *rest;
    } choices[] = {{given, ""},
                   {secure_getenv("PLYMAP_CACHE_DIR"), ""},
                   {secure_getenv("XDG_CACHE_HOME"), "/plymap"},
                   {secure_getenv("HOME"), "/.cache/plymap"}};
    for (size_t i = 0; i < PM_LENGTH(choices); i++) {
        const char *start = choices[i].start;
        if (!start || !start[0] || (start[0] != '/' && choices[i].rest[0]))
            continue;
        char base[PATH_MAX] = "";
        if (start[0] != '/' && !getcwd(base, sizeof base))
            return false;
        size_t length = strlen(start);
        while (length > 1 && start[length - 1] == '/')
            length--;
        return snprintf(path, PATH_MAX, "%s%s%.*s%s", base, base[0] ? "/" : "", (int)length, start, choices[i].rest) <
               PATH_MAX;
    }
    return false;
}

int pm_folder_open(const char *path) {
    struct stat status;
    int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return fd;
    bool name_is_trusted = lstat(path, &status) == 0 && (status.st_uid == geteuid() || status.st_uid == 0);
    if (name_is_trusted && fstat(fd, &status) == 0 && status.st_uid == geteuid() && !(status.st_mode & S_IWOTH))
        return fd;
    close(fd);
    errno = EPERM;
    return -1;
}

int pm_folder_make(const char *path) {
    int fd = pm_folder_open(path);
    if (fd >= 0 || errno != ENOENT)
        return fd;
    char parent[PATH_MAX];
    for (const char *slash = path; (slash = strchr(slash + 1, '/'));) {
        (void)snprintf(parent, sizeof parent, "%.*s", (int)(slash - path), path);
        mkdir(parent, S_IRWXU);
    }
    mkdir(path, S_IRWXU);
    return pm_folder_open(path);
}

bool pm_folder_owns(const struct stat *status) {
    return S_ISREG(status->st_mode) && status->st_uid == geteuid();
}

bool pm_folder_trusts(const struct stat *status) {
    return pm_folder_owns(status) && !(status->st_mode & (S_IWGRP | S_IWOTH));
}

static int open_if(bool (*accepts)(const struct stat *), int folder, const char *name, int access,
                   struct stat *status) {
    int fd = openat(folder, name, access | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (fd < 0 || (fstat(fd, status) == 0 && accepts(status)))
        return fd;
    close(fd);
    errno = EPERM;
    return -1;
}

int pm_folder_open_owned(int folder, const char *name, int access, struct stat *status) {
    return open_if(pm_folder_owns, folder, name, access, status);
}

int pm_folder_open_entry(int folder, const char *name, int access, struct stat *status) {
    return open_if(pm_folder_trusts, folder, name, access, status);
}

/* A lock is a byte-range lock on the folder itself, so no lock file is left behind. The shift fits the key in off_t. */
static struct flock lock_on(uint64_t key, short type) {
    return (struct flock){.l_type = type, .l_whence = SEEK_SET, .l_start = (off_t)(key >> 2), .l_len = 1};
}

void pm_folder_unlock(int folder, uint64_t key) {
    struct flock lock = lock_on(key, F_UNLCK);
    fcntl(folder, F_OFD_SETLK, &lock);
}

/* A folder cannot be opened for writing, so it takes only shared locks. To get exclusion, a process sets its own and
 * then tests for another's. Of two that race, at least one sees the other, and backs off. */
bool pm_folder_try_lock(int folder, uint64_t key) {
    struct flock own = lock_on(key, F_RDLCK);
    struct flock other = lock_on(key, F_WRLCK);
    if (fcntl(folder, F_OFD_SETLK, &own) != 0 || fcntl(folder, F_OFD_GETLK, &other) != 0 || other.l_type == F_UNLCK)
        return true;
    pm_folder_unlock(folder, key);
    return false;
}

/* Retries with growing pauses. Their jitter keeps two processes that collided from colliding again. */
plymap_status pm_folder_lock(int folder, uint64_t key, uint64_t timeout_ms, const pm_work *work, plymap_error *error) {
    enum { LEAST_PAUSE_US = 200, MOST_PAUSE_US = 25000 };
    for (uint64_t waited_us = 0; !pm_folder_try_lock(folder, key) && waited_us / 1000 < timeout_ms;) {
        PM_TRY(pm_progress(work, "waiting", 0, 0, error));
        uint64_t pause_us = pm_min(LEAST_PAUSE_US + waited_us / 16, MOST_PAUSE_US);
        pause_us += pm_hash(&waited_us, sizeof waited_us, (uint64_t)gettid()) % pause_us;
        nanosleep(&(struct timespec){.tv_nsec = (long)pause_us * 1000}, NULL);
        waited_us += pause_us;
    }
    return PLYMAP_OK;
}
