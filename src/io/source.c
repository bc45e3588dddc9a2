/* The bytes that the user opened: a mapped file, a pipe saved to an unlinked file, or the caller's memory. */
#include "io/source.h"

#include "base/arithmetic.h"
#include "base/hash.h"
#include "base/tuning.h"
#include "io/descriptor.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { SPOOL_BYTES = PM_TUNED(PM_KIB(256), 100), SPOOL_POLL_MS = 100 };
enum { SECOND = 1000000000, KERNEL_TICK = SECOND / 100 };
enum { LINK_BITS = 16, LINK_MASK = (1 << LINK_BITS) - 1 };

/* How long after a change another one may get the same timestamp, in nanoseconds. A file system that keeps whole
 * seconds may keep only the even ones. */
static int64_t tick_of(const struct stat *status) {
    return status->st_ctim.tv_nsec == 0 ? (int64_t)2 * SECOND : KERNEL_TICK;
}

/* Nanoseconds until every edit changes the timestamps. They come from the coarse clock, or from one slightly ahead. */
static int64_t time_to_settle(const struct stat *status) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME_COARSE, &now);
    pm_int128 age = ((pm_int128)now.tv_sec - status->st_ctim.tv_sec) * SECOND + now.tv_nsec - status->st_ctim.tv_nsec;
    int64_t tick = tick_of(status);
    return age <= -tick || age >= tick ? 0 : tick - (int64_t)age;
}

void pm_wait_until_settled(const struct stat *status) {
    for (int64_t left; (left = time_to_settle(status)) > 0;)
        nanosleep(&(struct timespec){left / SECOND, left % SECOND}, NULL);
}

uint64_t pm_file_version(const struct stat *status) {
    const struct timespec times[] = {status->st_mtim, status->st_ctim};
    return pm_hash(times, sizeof times, (uint64_t)status->st_size);
}

uint64_t pm_source_version(const pm_source *source) {
    if (!pm_source_lasts(source))
        return 0;
    return source->key.name ? source->key.version : pm_file_version(&source->status);
}

/* The change time and the number of links in one word, so that threads can replace both at once. */
static uint64_t stamp_of(const struct stat *status) {
    return pm_hash(&status->st_ctim, sizeof status->st_ctim, 0) << LINK_BITS | (status->st_nlink & LINK_MASK);
}

static bool is_small_and_linked(const pm_source *source) {
    return source->status.st_nlink > 1 && source->region.size <= PM_SMALL_SOURCE_BYTES;
}

/* Hashes an unsettled file, or waits for it to settle if that is quicker. A byte is reckoned at two nanoseconds. */
static void settle(pm_source *source) {
    int64_t left = time_to_settle(&source->status);
    if (left > 0 && source->region.size <= (uint64_t)PM_TUNED(tick_of(&source->status) / 2, PM_KIB(256))) {
        source->unsettled = true;
        source->digest = pm_source_digest(source);
        return;
    }
    if (left > 0)
        pm_wait_until_settled(&source->status);
    if (is_small_and_linked(source))
        source->digest = pm_source_digest(source);
}

/* Waiting in poll lets the user cancel, and serves descriptors that do not block. */
static plymap_status copy_all(int fd, pm_sink *sink, uint8_t *chunk, const pm_work *work, plymap_error *error) {
    for (;;) {
        PM_TRY(pm_progress(work, "reading", pm_sink_size(sink), 0, error));
        if (poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, SPOOL_POLL_MS) == 0)
            continue;
        ssize_t count = read(fd, chunk, SPOOL_BYTES);
        if (count == 0)
            return PLYMAP_OK;
        if (count > 0)
            PM_TRY(pm_sink_write(sink, pm_sink_size(sink), chunk, (size_t)count, error));
        else if (errno != EINTR && errno != EAGAIN)
            return pm_fail_system(error, errno, "cannot read");
    }
}

static plymap_status spool(pm_source *source, int fd, const pm_work *work, plymap_error *error) {
    PM_TRY(pm_sink_create(UINT64_MAX, &source->spool, error));
    uint8_t *chunk = malloc(SPOOL_BYTES);
    if (!chunk)
        return pm_fail_memory(error);
    plymap_status status = copy_all(fd, source->spool, chunk, work, error);
    free(chunk);
    PM_TRY(status);
    PM_TRY(pm_sink_map(source->spool, &source->region, error));
    pm_sink_finish(source->spool, NULL);
    return PLYMAP_OK;
}

/* Where the working folder has no name, the file is read like a descriptor. */
static plymap_status remember_path(pm_source *source, const char *path, plymap_error *error) {
    char folder[PATH_MAX] = "";
    if (path[0] != '/' && !getcwd(folder, sizeof folder))
        return PLYMAP_OK;
    size_t size = strlen(folder) + strlen(path) + 2;
    if (!(source->path = malloc(size)))
        return pm_fail_memory(error);
    (void)snprintf(source->path, size, "%s%s%s", folder, folder[0] ? "/" : "", path);
    return PLYMAP_OK;
}

static bool is_same_inode(const pm_source *source, const struct stat *status) {
    return status->st_dev == source->status.st_dev && status->st_ino == source->status.st_ino;
}

/* A file that no path leads to keeps its descriptor, since nothing else could show an edit. */
static void spare_descriptor(pm_source *source) {
    if (!pm_descriptors_are_scarce(source->file.fd))
        return;
    char own[32];
    char real[PATH_MAX];
    struct stat named;
    (void)snprintf(own, sizeof own, "/proc/self/fd/%d", source->file.fd);
    if (!realpath(source->path ? source->path : own, real) || stat(real, &named) != 0 || !is_same_inode(source, &named))
        return;
    source->file.path = source->real_path = strdup(real);
    if (source->real_path)
        pm_handle_spare(&source->file);
}

/* Files that claim to be empty, as those in /proc do, are read like pipes, and so are those that cannot be mapped. */
static plymap_status load(pm_source *source, const char *path, const pm_work *work, plymap_error *error) {
    int fd = source->file.fd;
    if (fstat(fd, &source->status) != 0)
        return pm_fail_system(error, errno, "cannot open");
    if (!S_ISREG(source->status.st_mode) || source->status.st_size == 0)
        return spool(source, fd, work, error);
    int code = pm_map(&source->file, (uint64_t)source->status.st_size, &source->region);
    if (code)
        return code == ENODEV ? spool(source, fd, work, error) : pm_fail_system(error, code, "cannot map");
    PM_TRY(pm_source_guard(source, source->region, &source->guard, error));
    off_t offset = path ? 0 : lseek(fd, 0, SEEK_CUR);
    source->region = pm_region_from(source->region, pm_min(offset < 0 ? 0 : (uint64_t)offset, source->region.size));
    source->stamp = stamp_of(&source->status);
    settle(source);
    if (path)
        PM_TRY(remember_path(source, path, error));
    spare_descriptor(source);
    return PLYMAP_OK;
}

static plymap_status adopt(pm_source *source, int fd, const char *path, bool guard, const pm_work *work,
                           plymap_error *error) {
    pm_source_open_memory(source, NULL, 0);
    if (fd < 0)
        return pm_fail_system(error, errno, "cannot open");
    source->guarded = guard;
    source->file.fd = fd;
    plymap_status status = load(source, path, work, error);
    if (source->spool)
        pm_handle_close(&source->file);
    if (status != PLYMAP_OK)
        pm_source_close(source);
    return status;
}

plymap_status pm_source_open_path(pm_source *source, const char *path, bool guard, const pm_work *work,
                                  plymap_error *error) {
    return adopt(source, open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY), path, guard, work, error);
}

plymap_status pm_source_open_fd(pm_source *source, int fd, bool guard, const pm_work *work, plymap_error *error) {
    return adopt(source, fcntl(fd, F_DUPFD_CLOEXEC, 0), NULL, guard, work, error);
}

void pm_source_open_memory(pm_source *source, const void *data, size_t size) {
    *source = (pm_source){.region = {.data = data ? data : "", .size = size}, .file = PM_NO_HANDLE};
}

static bool is_mapped_file(const pm_source *source) {
    return source->region.file == &source->file;
}

void pm_source_close(pm_source *source) {
    pm_guard_remove(source->guard);
    /* A source that was never opened is all zeros. */
    if (!source->region.data)
        return;
    if (is_mapped_file(source))
        pm_unmap(source->region);
    pm_handle_close(&source->file);
    free(source->real_path);
    pm_sink_free(source->spool);
    free(source->path);
    free((char *)source->key.name);
    pm_sink_free(source->fetcher.head);
    if (source->fetcher.context)
        source->fetcher.free(source->fetcher.context);
    pm_source_open_memory(source, NULL, 0);
}

plymap_status pm_source_identify(pm_source *source, pm_source_key key, plymap_error *error) {
    PM_ASSERT(!source->path && !source->key.name);
    source->key = key;
    source->key.name = strndup(key.name, PATH_MAX - 1);
    return source->key.name ? PLYMAP_OK : pm_fail_memory(error);
}

plymap_status pm_source_guard(const pm_source *source, pm_region region, pm_guard **guard, plymap_error *error) {
    if (!source->guarded || !region.file)
        return PLYMAP_OK;
    return pm_guard_add(region, (atomic_bool *)&source->lost, guard, error);
}

uint64_t pm_source_digest(const pm_source *source) {
    PM_ASSERT(!source->mirror);
    return pm_hash(source->region.data, source->region.size, 0);
}

static bool same_time(struct timespec a, struct timespec b) {
    return a.tv_sec == b.tv_sec && a.tv_nsec == b.tv_nsec;
}

/* `before` is the stamp of a check that ended before `now` was taken. */
static bool is_untouched(const pm_source *source, uint64_t before, const struct stat *now) {
    if (now->st_size != source->status.st_size || !same_time(now->st_mtim, source->status.st_mtim))
        return false;
    uint64_t stamp = stamp_of(now);
    if (stamp == before)
        return true;
    bool removed = now->st_nlink == 0 && source->status.st_nlink > 0;
    bool relinked = removed || (stamp & LINK_MASK) != (before & LINK_MASK);
    if (is_small_and_linked(source) ? pm_source_digest(source) != source->digest : !relinked)
        return false;
    atomic_compare_exchange_strong((atomic_uint_fast64_t *)&source->stamp, &before, stamp);
    return true;
}

static plymap_status fail_changed(bool shrank, plymap_error *error) {
    return pm_fail(error, PLYMAP_ERROR_CHANGED, "the file %s while it was read; open it again",
                   shrank ? "changed and shrank" : "changed");
}

/* A file that lost its path while it had no descriptor was removed or replaced, for all that can be known. */
static plymap_status check_status(const pm_source *source, plymap_error *error) {
    uint64_t before = source->stamp;
    struct stat now;
    int code = pm_handle_stat(&source->file, &now);
    if (code == ESTALE && source->file.fd < 0)
        return PLYMAP_OK;
    if (code)
        return pm_fail_system(error, code, "cannot tell whether the file changed");
    return is_untouched(source, before, &now) ? PLYMAP_OK : fail_changed(now.st_size < source->status.st_size, error);
}

static plymap_status check_pages(const pm_source *source, plymap_error *error) {
    if (!source->lost)
        return PLYMAP_OK;
    return pm_fail(error, PLYMAP_ERROR_CHANGED,
                   "the file or its cache entry changed or became unreadable while it was read; open it again");
}

plymap_status pm_source_check_bytes(const pm_source *source, plymap_error *error) {
    if (!is_mapped_file(source))
        return check_pages(source, error);
    PM_TRY(check_status(source, error));
    bool unsettled = source->unsettled;
    bool settles = unsettled && time_to_settle(&source->status) == 0;
    if (unsettled && pm_source_digest(source) != source->digest)
        return fail_changed(false, error);
    PM_TRY(check_pages(source, error));
    if (settles)
        *(atomic_bool *)&source->unsettled = false;
    return PLYMAP_OK;
}

plymap_status pm_source_check_path(const pm_source *source, plymap_error *error) {
    struct stat now;
    if (source->path && stat(source->path, &now) != 0)
        return pm_fail(error, PLYMAP_ERROR_CHANGED, "the file was removed after it was opened");
    if (source->path && !is_same_inode(source, &now))
        return pm_fail(error, PLYMAP_ERROR_CHANGED, "the file was replaced after it was opened; open it again");
    return pm_source_check_bytes(source, error);
}

plymap_status pm_source_check_origin(const pm_source *source, const pm_work *work, plymap_error *error) {
    PM_TRY(pm_source_check_path(source, error));
    return source->fetcher.check ? source->fetcher.check(source->fetcher.context, work, error) : PLYMAP_OK;
}
