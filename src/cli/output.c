/* The stream that data goes to: standard output, or a file that appears whole or not at all. */
#include "cli/output.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

bool pm_cli_is_standard(const char *path) {
    return !path || strcmp(path, "-") == 0;
}

static bool look_up(const char *path, int standard_fd, struct stat *found) {
    return (pm_cli_is_standard(path) ? fstat(standard_fd, found) : stat(path, found)) == 0;
}

bool pm_cli_is_file(const char *path) {
    struct stat found;
    return !look_up(path, STDOUT_FILENO, &found) || S_ISREG(found.st_mode);
}

/* Makes a file in the folder of `output->path`: with no name where the system can, so that a kill leaves nothing. */
static int create_beside(pm_cli_output *output) {
    const char *slash = strrchr(output->path, '/');
    int length = slash ? (int)(slash + 1 - output->path) : 0;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    char *name;
    if (asprintf(&name, "%.*s.plymap-%d-%ld", length, output->path, getpid(), now.tv_nsec) < 0)
        return -1;
    output->temporary = name;
    name[length + 1] = '\0'; /* which leaves "folder/." */
    int fd = access("/proc/self/fd", X_OK) == 0 ? open(name, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666) : -1;
    name[length + 1] = 'p';
    if (fd < 0) {
        fd = open(name, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666);
        output->named = fd >= 0;
    }
    return fd;
}

/* A device or a pipe is written in place. A link keeps pointing at the file, and the file keeps its permissions. */
static int open_destination(pm_cli_output *output, const char *path, const struct stat *old) {
    if (old && !S_ISREG(old->st_mode))
        return open(path, O_WRONLY | O_CLOEXEC);
    output->path = old ? realpath(path, NULL) : strdup(path);
    int fd = output->path ? create_beside(output) : -1;
    if (fd >= 0 && old)
        (void)fchmod(fd, old->st_mode & 0777); /* some file systems have no permissions */
    return fd;
}

plymap_status pm_cli_output_open(pm_cli_output *output, const char *path, const char *input, plymap_error *error) {
    struct stat old;
    struct stat source;
    *output = (pm_cli_output){.stream = stdout};
    bool exists = look_up(path, STDOUT_FILENO, &old);
    if (exists && S_ISREG(old.st_mode) && look_up(input, STDIN_FILENO, &source) && old.st_dev == source.st_dev &&
        old.st_ino == source.st_ino)
        return pm_cli_misuse(error, "%s is the input, which is never written; choose another output", input);
    if (pm_cli_is_standard(path))
        return PLYMAP_OK;
    int fd = open_destination(output, path, exists ? &old : NULL);
    FILE *stream = fd < 0 ? NULL : fdopen(fd, "w");
    if (!stream) {
        pm_cli_describe_errno(error, "create", path);
        if (fd >= 0)
            close(fd);
        return PLYMAP_ERROR_SYSTEM;
    }
    static char buffer[1 << 16];
    setvbuf(stream, buffer, _IOFBF, sizeof buffer);
    output->stream = stream;
    return PLYMAP_OK;
}

static bool publish(pm_cli_output *output) {
    char self[32];
    snprintf(self, sizeof self, "/proc/self/fd/%d", fileno(output->stream));
    if (fdatasync(fileno(output->stream)))
        return false;
    output->named = output->named || linkat(AT_FDCWD, self, AT_FDCWD, output->temporary, AT_SYMLINK_FOLLOW) == 0;
    return output->named && rename(output->temporary, output->path) == 0;
}

plymap_status pm_cli_output_close(pm_cli_output *output, plymap_status status, plymap_error *error) {
    if (!status && (fflush(output->stream) || ferror(output->stream) || (output->path && !publish(output))))
        status = pm_cli_system(error, "write", output->path ? output->path : "the output");
    if (status && output->named)
        unlink(output->temporary);
    if (output->stream != stdout)
        fclose(output->stream);
    free(output->path);
    free(output->temporary);
    return status;
}
