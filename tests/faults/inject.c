/* Stands between the library and the system to make calls fail and to count them. */
#include "faults/inject.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/sysmacros.h>
#include <time.h>
#include <unistd.h>

/* Declares the system's function, and starts the one that the library calls instead. */
#define WRAP(type, name, ...)                                                                                          \
    type __real_##name(__VA_ARGS__);                                                                                   \
    type __wrap_##name(__VA_ARGS__)

struct fault_world fault_world;
struct fault_counts fault_counts;

static struct {
    atomic_bool armed, struck;
    fault_kind kind;
    uint64_t index;
    bool lasting;
    atomic_uint_fast64_t calls;
} plan;

void fault_arm(fault_kind kind, uint64_t index, bool lasting) {
    plan.kind = kind;
    plan.index = index;
    plan.lasting = lasting;
    plan.calls = 0;
    plan.struck = false;
    fault_counts = (struct fault_counts){0};
    plan.armed = true;
}

bool fault_disarm(void) {
    plan.armed = false;
    return plan.struck;
}

static bool strikes(fault_kind kind, int code) {
    if (!plan.armed || plan.kind != kind)
        return false;
    uint64_t index = plan.calls++;
    if (index < plan.index || (index > plan.index && !plan.lasting))
        return false;
    plan.struck = true;
    errno = code;
    return true;
}

static bool file_call_fails(fault_kind kind) {
    fault_counts.file_calls++;
    if (strikes(FAULT_KILL, 0))
        (void)raise(SIGKILL);
    return strikes(kind, kind == FAULT_READ ? EIO : ENOSPC);
}

bool fault_progress(void *user, const char *task, uint64_t done, uint64_t total) {
    (void)user, (void)task, (void)done, (void)total;
    return !strikes(FAULT_CANCEL, 0);
}

int open_descriptors(void) {
    int count = 0;
    for (int fd = 0; fd < 32; fd++)
        count += fcntl(fd, F_GETFD) >= 0;
    return count;
}

/* ---- Memory and threads ---- */

/* The live blocks, in a list, since the library keeps few. */
static pthread_mutex_t blocks_lock = PTHREAD_MUTEX_INITIALIZER;
static struct {
    void *address;
    size_t size;
} blocks[1 << 14];

static void *remember(void *address, size_t size) {
    if (!address || !plan.armed)
        return address;
    pthread_mutex_lock(&blocks_lock);
    if (fault_counts.blocks == sizeof blocks / sizeof *blocks)
        abort();
    blocks[fault_counts.blocks].address = address;
    blocks[fault_counts.blocks++].size = size;
    fault_counts.heap_bytes += (int64_t)size;
    if (fault_counts.heap_bytes > fault_counts.peak_heap_bytes)
        fault_counts.peak_heap_bytes = fault_counts.heap_bytes;
    pthread_mutex_unlock(&blocks_lock);
    return address;
}

/* Returns the block's size. */
static size_t forget(const void *address) {
    size_t size = 0;
    if (!address || !plan.armed)
        return size;
    pthread_mutex_lock(&blocks_lock);
    for (int64_t i = fault_counts.blocks; i-- > 0;) {
        if (blocks[i].address == address) {
            size = blocks[i].size;
            fault_counts.heap_bytes -= (int64_t)size;
            blocks[i] = blocks[--fault_counts.blocks];
            break;
        }
    }
    pthread_mutex_unlock(&blocks_lock);
    return size;
}

WRAP(void *, malloc, size_t size) {
    return strikes(FAULT_MEMORY, ENOMEM) ? NULL : remember(__real_malloc(size), size);
}

WRAP(void *, calloc, size_t count, size_t size) {
    return strikes(FAULT_MEMORY, ENOMEM) ? NULL : remember(__real_calloc(count, size), count * size);
}

WRAP(void *, aligned_alloc, size_t alignment, size_t size) {
    return strikes(FAULT_MEMORY, ENOMEM) ? NULL : remember(__real_aligned_alloc(alignment, size), size);
}

WRAP(char *, strdup, const char *text) {
    return strikes(FAULT_MEMORY, ENOMEM) ? NULL : remember(__real_strdup(text), strlen(text) + 1);
}

WRAP(void *, realloc, void *old, size_t size) {
    if (strikes(FAULT_MEMORY, ENOMEM))
        return NULL;
    forget(old);
    return remember(__real_realloc(old, size), size);
}

WRAP(void, free, void *address) {
    forget(address);
    __real_free(address);
}

WRAP(int, pthread_create, pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *argument) {
    return strikes(FAULT_THREAD, EAGAIN) ? EAGAIN : __real_pthread_create(thread, attributes, run, argument);
}

/* ---- Files ---- */

static bool is_cache(int folder) {
    struct stat own;
    struct stat cache;
    const char *path = getenv("PLYMAP_CACHE_DIR");
    return path && stat(path, &cache) == 0 && fstat(folder, &own) == 0 && own.st_ino == cache.st_ino;
}

WRAP(int, openat64, int folder, const char *path, int flags, mode_t mode) {
    fault_counts.opens++;
    bool nameless = (flags & O_TMPFILE) == O_TMPFILE;
    if (fault_world.read_only && (nameless || flags & O_CREAT) && is_cache(folder))
        errno = EROFS;
    else if (fault_world.no_nameless_files && nameless)
        errno = EOPNOTSUPP;
    else if (!file_call_fails(FAULT_READ))
        return __real_openat64(folder, path, flags, mode);
    return -1;
}

WRAP(int, open64, const char *path, int flags, mode_t mode) {
    return __wrap_openat64(AT_FDCWD, path, flags, mode);
}

static int disguise(int result, struct stat *status) {
    if (result == 0 && fault_world.stamp) {
        status->st_ctim = (struct timespec){.tv_sec = fault_world.stamp};
        status->st_mtim = fault_world.keeps_mtime ? status->st_mtim : status->st_ctim;
    }
    if (result == 0 && fault_world.remounts) {
        status->st_dev = makedev(0, fault_world.remounts);
        status->st_ino += fault_world.fuse ? fault_world.remounts : 0;
    }
    if (result == 0 && fault_world.fixed_mode && S_ISREG(status->st_mode))
        status->st_mode = S_IFREG | fault_world.fixed_mode;
    return result;
}

WRAP(int, fstat64, int fd, struct stat *status) {
    return file_call_fails(FAULT_READ) ? -1 : disguise(__real_fstat64(fd, status), status);
}

WRAP(int, stat64, const char *path, struct stat *status) {
    return file_call_fails(FAULT_READ) ? -1 : disguise(__real_stat64(path, status), status);
}

WRAP(int, lstat64, const char *path, struct stat *status) {
    int result = file_call_fails(FAULT_READ) ? -1 : __real_lstat64(path, status);
    if (result == 0 && S_ISLNK(status->st_mode))
        status->st_uid += fault_world.foreign_links;
    return result;
}

static int disguise_system(int result, struct statfs *system) {
    if (result == 0 && fault_world.fuse)
        system->f_type = FUSE_SUPER_MAGIC;
    return result;
}

WRAP(int, statfs64, const char *path, struct statfs *system) {
    return file_call_fails(FAULT_READ) ? -1 : disguise_system(__real_statfs64(path, system), system);
}

WRAP(int, fstatfs64, int fd, struct statfs *system) {
    return file_call_fails(FAULT_READ) ? -1 : disguise_system(__real_fstatfs64(fd, system), system);
}

/* Returns how many bytes a read or a write may move, or -1 for a failure. */
static ssize_t allowance(fault_kind kind, size_t size) {
    static _Thread_local bool interrupted;
    if (file_call_fails(kind))
        return -1;
    if (!fault_world.short_transfers)
        return (ssize_t)size;
    errno = EINTR;
    interrupted = !interrupted;
    return interrupted ? -1 : (ssize_t)(size - size / 2);
}

WRAP(ssize_t, read, int fd, void *data, size_t size) {
    return file_call_fails(FAULT_READ) ? -1 : __real_read(fd, data, size);
}

WRAP(ssize_t, pread64, int fd, void *data, size_t size, off_t offset) {
    ssize_t allowed = allowance(FAULT_READ, size);
    return allowed < 0 ? -1 : __real_pread64(fd, data, (size_t)allowed, offset);
}

WRAP(ssize_t, write, int fd, const void *data, size_t size) {
    ssize_t allowed = allowance(FAULT_WRITE, size);
    return allowed < 0 ? -1 : __real_write(fd, data, (size_t)allowed);
}

WRAP(ssize_t, pwrite64, int fd, const void *data, size_t size, off_t offset) {
    ssize_t allowed = allowance(FAULT_WRITE, size);
    if (allowed < 0)
        return -1;
    fault_counts.bytes_written += (uint64_t)allowed;
    return __real_pwrite64(fd, data, (size_t)allowed, offset);
}

WRAP(void *, mmap64, void *address, size_t size, int protection, int flags, int fd, off_t offset) {
    if (fd < 0 ? strikes(FAULT_MEMORY, ENOMEM) : file_call_fails(FAULT_READ))
        return MAP_FAILED;
    struct stat status;
    bool is_spared = fault_world.spares_nameless && __real_fstat64(fd, &status) == 0 && status.st_nlink == 0;
    if (fault_world.direct_io && fd >= 0 && flags & MAP_SHARED && !is_spared) {
        errno = ENODEV;
        return MAP_FAILED;
    }
    void *mapping = __real_mmap64(address, size, protection, flags, fd, offset);
    fault_counts.mappings += mapping != MAP_FAILED && !(flags & MAP_FIXED);
    return mapping;
}

WRAP(int, munmap, void *address, size_t size) {
    fault_counts.mappings--;
    return __real_munmap(address, size);
}

WRAP(int, ftruncate64, int fd, off_t size) {
    return file_call_fails(FAULT_WRITE) ? -1 : __real_ftruncate64(fd, size);
}

/* No test outlives a real power failure, so none waits for the disk. */
WRAP(int, fsync, int fd) {
    (void)fd;
    fault_counts.syncs++;
    return file_call_fails(FAULT_WRITE) ? -1 : 0;
}

WRAP(int, fdatasync, int fd) {
    return __wrap_fsync(fd);
}

WRAP(int, linkat, int from_folder, const char *from, int folder, const char *name, int flags) {
    return file_call_fails(FAULT_WRITE) ? -1 : __real_linkat(from_folder, from, folder, name, flags);
}

WRAP(int, renameat, int from_folder, const char *from, int folder, const char *name) {
    return file_call_fails(FAULT_WRITE) ? -1 : __real_renameat(from_folder, from, folder, name);
}

/* ---- The user, the boot and the clock ---- */

enum { SECOND = 1000000000 };

WRAP(uid_t, geteuid, void) {
    return __real_geteuid() + fault_world.other_user;
}

WRAP(uint64_t, pm_boot_id, void) {
    return fault_world.unknown_boot ? 0 : __real_pm_boot_id() + fault_world.reboots;
}

WRAP(int, clock_gettime, clockid_t clock, struct timespec *now) {
    if (clock != CLOCK_REALTIME_COARSE || !fault_world.stamp)
        return __real_clock_gettime(clock, now);
    *now = (struct timespec){fault_world.stamp + fault_world.clock / SECOND, fault_world.clock % SECOND};
    return 0;
}

WRAP(int, nanosleep, const struct timespec *pause, struct timespec *left) {
    fault_counts.sleeps++;
    if (!fault_world.stamp)
        return __real_nanosleep(pause, left);
    fault_world.clock += pause->tv_sec * SECOND + pause->tv_nsec;
    return 0;
}
