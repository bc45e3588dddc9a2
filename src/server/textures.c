/* Serves the textures that a header names. A header may name any path, so only an image within the folder of the file
 * itself is served. */
#include "server/site.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

const char *pm_texture_name(const plymap_file *file, const char *key, uint64_t index) {
    const plymap_meta *meta;
    for (size_t i = 0; (meta = plymap_meta_at(file, i)); i++)
        if (meta->kind == PLYMAP_STRING && strcmp(meta->key, key) == 0 && index-- == 0)
            return meta->value.data;
    return NULL;
}

/* By the first bytes, and only of the kinds that a browser decodes and that can hold no script. */
static const char *image_type(int fd) {
    static const struct {
        size_t at;
        const char *signature;
        const char *type;
    } kinds[] = {{0, "\x89PNG\r\n\x1a\n", "image/png"},
                 {0, "\xff\xd8\xff", "image/jpeg"},
                 {0, "GIF87a", "image/gif"},
                 {0, "GIF89a", "image/gif"},
                 {8, "WEBPVP8", "image/webp"}};
    char start[32] = {0};
    if (pread(fd, start, sizeof start, 0) < 0)
        return NULL;
    for (size_t i = 0; i < PM_LENGTH(kinds); i++)
        if (memcmp(start + kinds[i].at, kinds[i].signature, strlen(kinds[i].signature)) == 0)
            return kinds[i].type;
    /* Text may start with these two letters too, but has no zeros where the size of the second header ends. */
    return memcmp(start, "BM", 2) == 0 && start[14] && memcmp(start + 15, "\0\0\0", 3) == 0 ? "image/bmp" : NULL;
}

/* Gives the folder of the served file, with a slash at its end and no links in it. */
static bool find_folder(const char *path, char folder[PATH_MAX + 1]) {
    struct stat source;
    char copy[PATH_MAX];
    if (strcmp(path, "-") == 0 || stat(path, &source) != 0 || !S_ISREG(source.st_mode) ||
        snprintf(copy, sizeof copy, "%s", path) >= (int)sizeof copy || !realpath(dirname(copy), folder))
        return false;
    size_t length = strlen(folder);
    if (folder[length - 1] != '/')
        memcpy(folder + length, "/", 2);
    return true;
}

/* Opens a path that has no links, a folder at a time, so that none can be put in after it was resolved. */
static int open_without_links(const char *folder, char *relative) {
    int fd = open(folder, O_PATH | O_CLOEXEC);
    for (char *part; fd >= 0 && (part = strsep(&relative, "/"));) {
        int flags = relative ? O_PATH | O_DIRECTORY : O_RDONLY | O_NONBLOCK | O_NOCTTY;
        int next = openat(fd, part, flags | O_NOFOLLOW | O_CLOEXEC);
        int cause = errno;
        close(fd);
        errno = cause;
        fd = next;
    }
    return fd;
}

/* A file outside gets the answer of one that is missing, which tells nothing about it. */
static plymap_status open_texture(const char *source, const char *name, int *fd, pm_exchange *exchange) {
    char folder[PATH_MAX + 1];
    char joined[PATH_MAX];
    char resolved[PATH_MAX];
    if (!find_folder(source, folder))
        return pm_refuse(exchange, 404, "the texture \"%s\" is not shown, since only a local file has a folder", name);
    bool is_inside =
        name[0] != '/' && name[0] != '\\' && snprintf(joined, sizeof joined, "%s%s", folder, name) < (int)sizeof joined;
    for (char *next = joined + strlen(folder); is_inside && (next = strchr(next, '\\'));)
        *next = '/'; /* as Windows writes them */
    is_inside = is_inside && realpath(joined, resolved) && strncmp(resolved, folder, strlen(folder)) == 0;
    if (!is_inside)
        return pm_refuse(exchange, 404, "the texture \"%s\" is not in the file's folder", name);
    *fd = open_without_links(folder, resolved + strlen(folder));
    return *fd < 0 ? pm_fail_system(&exchange->error, errno, "cannot open the texture \"%s\"", name) : PLYMAP_OK;
}

plymap_status pm_route_texture(pm_site *site, pm_exchange *exchange) {
    const char *key = pm_take(&exchange->path, "normal-") ? "TextureNormalFile" : "TextureFile";
    uint64_t index;
    bool is_number = pm_take_number(&exchange->path, &index) && !*exchange->path;
    const char *name = is_number ? pm_texture_name(site->file, key, index) : NULL;
    if (!name)
        return pm_refuse(exchange, 404, "the header names no such texture");
    int fd;
    struct stat status;
    PM_TRY(open_texture(site->settings->path, name, &fd, exchange));
    exchange->type = fstat(fd, &status) == 0 && S_ISREG(status.st_mode) ? image_type(fd) : NULL;
    if (exchange->type)
        return pm_exchange_send_file(exchange, fd);
    close(fd);
    return pm_refuse(exchange, 422, "the texture \"%s\" is not a PNG, JPEG, WebP, GIF or BMP image", name);
}
