/* A file for the user that appears whole or not at all. */
#include "io/output.h"

#include "io/descriptor.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct pm_output {
    pm_sink *sink;
    int stream; /* a destination that cannot be replaced, or -1 */
    const char *name;
    char path[PATH_MAX]; /* cut in two, the folder and `name` */
};

/* /dev/stdout and its like stand for an open file, whose holder would not see a replacement. */
static bool is_stream(const char *path, const struct stat *status) {
    return !S_ISREG(status->st_mode) || strncmp(path, "/dev/std", 8) == 0 || strncmp(path, "/dev/fd/", 8) == 0 ||
           strncmp(path, "/proc/", 6) == 0;
}

static plymap_status start_stream(pm_output *output, const char *path, plymap_error *error) {
    if ((output->stream = open(path, O_WRONLY | O_APPEND | O_CLOEXEC | O_NOCTTY)) < 0)
        return pm_fail_system(error, errno, "cannot write");
    return pm_sink_create(UINT64_MAX, &output->sink, error);
}

static int resolve(const char *path, bool exists, char resolved[PATH_MAX]) {
    if (exists)
        return faccessat(AT_FDCWD, path, W_OK, AT_EACCESS) == 0 && realpath(path, resolved) ? 0 : errno;
    if (snprintf(resolved, PATH_MAX, "%s%s", path[0] == '/' ? "/" : "./", path) >= PATH_MAX)
        return ENAMETOOLONG;
    return strrchr(resolved, '/')[1] ? 0 : ENOENT;
}

static plymap_status start(pm_output *output, const char *path, plymap_error *error) {
    struct stat status;
    bool exists = stat(path, &status) == 0;
    if (exists && is_stream(path, &status))
        return start_stream(output, path, error);
    int code = exists || errno == ENOENT ? resolve(path, exists, output->path) : errno;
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
        fchmod(file.fd, mode);
    return PLYMAP_OK;
}

plymap_status pm_output_create(const char *path, pm_output **output, plymap_error *error) {
    if (!(*output = malloc(sizeof **output)))
        return pm_fail_memory(error);
    **output = (pm_output){.stream = -1};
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
    if (output->stream < 0)
        return pm_sink_publish(output->sink, output->name, error);
    pm_region bytes;
    PM_TRY(pm_sink_map(output->sink, &bytes, error));
    int code = pm_write_all(output->stream, bytes.data, bytes.size);
    return code ? pm_fail_system(error, code, "cannot write") : PLYMAP_OK;
}

void pm_output_free(pm_output *output) {
    if (!output)
        return;
    pm_sink_free(output->sink);
    pm_close(output->stream);
    free(output);
}
