/* A file for the user that appears whole or not at all. */
#include "io/output.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

struct pm_output {
    pm_sink *sink;
    const char *name;
    char path[PATH_MAX]; /* cut in two, the folder and `name` */
};

/* Follows the links that end a path. If one stands for an open file, as those in /proc do, returns its number. */
static int find_descriptor(const char *path) {
    enum { MOST_LINKS = 40 };
    char at[2 * PATH_MAX];
    char target[PATH_MAX];
    (void)snprintf(at, PATH_MAX, "%s%s", *path == '/' ? "" : "./", path);
    for (int links = 0; links < MOST_LINKS; links++) {
        ssize_t size = readlink(at, target, sizeof target - 1);
        if (size <= 0)
            return -1;
        char *name = strrchr(at, '/') + 1;
        int number = (int)strtol(name, NULL, 10);
        struct statfs system;
        *name = target[size] = 0;
        if (statfs(at, &system) == 0 && system.f_type == PROC_SUPER_MAGIC)
            return number;
        memcpy(*target == '/' ? at : name, target, (size_t)size + 1);
    }
    return -1;
}

/* Opening one's own descriptor again would give it a second offset, and later writes to it would land on these. */
plymap_status pm_output_open_in_place(const char *path, int *fd, plymap_error *error) {
    struct stat named;
    struct stat held;
    int number = find_descriptor(path);
    *fd = -1;
    if (stat(path, &named) != 0 || (S_ISREG(named.st_mode) && number < 0))
        return PLYMAP_OK;
    bool is_own = fstat(number, &held) == 0 && held.st_dev == named.st_dev && held.st_ino == named.st_ino &&
                  (fcntl(number, F_GETFL) & O_ACCMODE) != O_RDONLY;
    *fd = is_own ? fcntl(number, F_DUPFD_CLOEXEC, 0) : open(path, O_WRONLY | O_APPEND | O_CLOEXEC | O_NOCTTY);
    return *fd < 0 ? pm_fail_system(error, errno, "cannot write") : PLYMAP_OK;
}

/* A file that nobody may write is meant to stay, though root could replace it. */
static int resolve(const char *path, const struct stat *old, char resolved[PATH_MAX]) {
    if (old && !(old->st_mode & (S_IWUSR | S_IWGRP | S_IWOTH)))
        return EACCES;
    if (old)
        return faccessat(AT_FDCWD, path, W_OK, AT_EACCESS) == 0 && realpath(path, resolved) ? 0 : errno;
    if (snprintf(resolved, PATH_MAX, "%s%s", path[0] == '/' ? "/" : "./", path) >= PATH_MAX)
        return ENAMETOOLONG;
    return strrchr(resolved, '/')[1] ? 0 : ENOENT;
}

static plymap_status start(pm_output *output, const char *path, plymap_error *error) {
    struct stat status;
    bool exists = stat(path, &status) == 0;
    int code = exists || errno == ENOENT ? resolve(path, exists ? &status : NULL, output->path) : errno;
    if (code)
        return pm_fail_system(error, code, "cannot write");
    output->name = strrchr(output->path, '/') + 1;
    output->path[output->name - output->path - 1] = 0;
    mode_t mode = exists ? status.st_mode & ACCESSPERMS : DEFFILEMODE;
    pm_place place = {.folder = output->path[0] ? output->path : "/", .mode = mode, .durable = true};
    pm_region file;
    PM_TRY(pm_sink_create_in(place, UINT64_MAX, &output->sink, error));
    PM_TRY(pm_sink_spill(output->sink, error));
    PM_TRY(pm_sink_map(output->sink, &file, error));
    /* The umask applies to new files only. Not every file system has permissions, so this may fail. */
    if (exists)
        fchmod(file.file->fd, mode);
    return PLYMAP_OK;
}

plymap_status pm_output_create(const char *path, pm_output **output, plymap_error *error) {
    if (!(*output = calloc(1, sizeof **output)))
        return pm_fail_memory(error);
    plymap_status status = start(*output, path, error);
    if (status != PLYMAP_OK) {
        pm_output_free(*output);
        *output = NULL;
    }
    return status;
}

pm_sink *pm_output_sink(const pm_output *output) {
    return output->sink;
}

plymap_status pm_output_commit(pm_output *output, plymap_error *error) {
    return pm_sink_publish(output->sink, output->name, error);
}

void pm_output_free(pm_output *output) {
    if (!output)
        return;
    pm_sink_free(output->sink);
    free(output);
}
