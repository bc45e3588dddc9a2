/* A cache entry that grows in place. */
#include "cache/sparse.h"

#include "base/arithmetic.h"
#include "base/hash.h"
#include "base/tuning.h"
#include "cache/eviction.h"
#include "cache/folder.h"
#include "cache/sparse_header.h"
#include "io/descriptor.h"
#include "io/draft.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

enum { LONG_WRITE_BYTES = PM_KIB(512), LOCK_TIMEOUT_MS = 1000, LEAST_CREDIT = PM_TUNED(PM_KIB(256), PM_KIB(4)) };

struct pm_sparse {
    pm_cache_site site;
    pm_entry_demand demand;
    pm_handle handle;   /* it has a path if the entry is shared */
    const char *folder; /* in which it lies */
    uint64_t seed;
    pm_region mapping;
    pm_guard *guard;
    atomic_uint_fast64_t credit; /* bytes that the cache has made room for, and that are not written yet */
    atomic_bool has_left;
};

/* ---- Opening ---- */

static bool find(pm_sparse *self) {
    const pm_entry_demand *demand = &self->demand;
    struct stat status;
    pm_sparse_header head;
    char path[PATH_MAX];
    int fd = pm_folder_open_entry(AT_FDCWD, self->site.path, O_RDWR, &status);
    if (fd < 0 || !pm_sparse_header_read(fd, &head, path) ||
        !pm_identity_matches(head.origin.identity, demand->origin.identity, demand->inodes_are_made_up) ||
        head.origin.sample != demand->origin.sample || head.origin.recipe != demand->origin.recipe) {
        pm_close(fd);
        return false;
    }
    if (status.st_mtim.tv_sec != time(NULL))
        futimens(fd, NULL);
    self->handle = (pm_handle){.fd = fd, .writable = true, .path = self->site.path};
    self->seed = head.checksum;
    return true;
}

static bool create(pm_sparse *self, int folder) {
    struct {
        pm_sparse_header head;
        char path[PATH_MAX];
    } start = {.head = {.version = PM_SPARSE_VERSION, .origin = self->demand.origin}};
    struct timespec now;
    struct stat status;
    pm_draft draft;
    if (!pm_source_label(self->demand.source, start.path) ||
        pm_draft_create(&draft, fcntl(folder, F_DUPFD_CLOEXEC, 0), S_IRUSR | S_IWUSR) != 0)
        return false;
    clock_gettime(CLOCK_REALTIME, &now);
    start.head.nonce = pm_hash(&now, sizeof now, (uint64_t)gettid());
    start.head.path_size = strlen(start.path);
    self->seed = start.head.checksum = pm_sparse_header_checksum(&start.head, start.path);
    if (pm_write_at(draft.fd, 0, &start, sizeof start.head + start.head.path_size) != 0 ||
        fstat(draft.fd, &status) != 0 || !pm_folder_trusts(&status) ||
        pm_draft_publish(&draft, self->site.name, false) != 0) {
        pm_draft_close(&draft);
        return false;
    }
    self->handle = (pm_handle){.fd = draft.fd, .writable = true, .path = self->site.path};
    return true;
}

/* The timestamps of an unsettled source cannot tell a later process whether it is the same, so it shares nothing. */
static plymap_status open_shared(pm_sparse *self, const pm_work *work, plymap_error *error) {
    const pm_source *source = self->demand.source;
    if (source->unsettled)
        PM_TRY(pm_source_check_bytes(source, error));
    if (source->unsettled || find(self) || pm_source_check_path(source, NULL) != PLYMAP_OK)
        return PLYMAP_OK;
    int folder = pm_folder_make(self->site.folder);
    if (folder < 0)
        return PLYMAP_OK;
    plymap_status status = pm_folder_lock(folder, self->site.key, LOCK_TIMEOUT_MS, work, error);
    if (status == PLYMAP_OK && !find(self))
        create(self, folder);
    pm_folder_unlock(folder, self->site.key);
    close(folder);
    return status;
}

static plymap_status open_private(pm_sparse *self) {
    pm_draft draft;
    pm_handle_close(&self->handle);
    if ((errno = pm_draft_create_temporary(&draft, &self->folder)))
        return PM_NEEDS_WHOLE;
    self->handle = (pm_handle){.fd = draft.fd, .writable = true};
    return PLYMAP_OK;
}

plymap_status pm_sparse_open(pm_cache *cache, const char *name, const pm_work *work, pm_sparse **sparse,
                             plymap_error *error) {
    pm_sparse *self = *sparse = calloc(1, sizeof *self);
    if (!self)
        return pm_fail_memory(error);
    self->handle = PM_NO_HANDLE;
    PM_TRY(pm_cache_locate_sparse(cache, name, &self->site, &self->demand, error));
    self->folder = self->site.folder;
    if (self->folder[0])
        PM_TRY(open_shared(self, work, error));
    return self->handle.fd < 0 ? open_private(self) : PLYMAP_OK;
}

static plymap_status map(pm_sparse *sparse, uint64_t offset, uint64_t size, pm_region *region, plymap_error *error) {
    const void *data = mmap(NULL, size, PROT_READ, MAP_SHARED, sparse->handle.fd, (off_t)(PM_SPARSE_PAGE + offset));
    if (data == MAP_FAILED)
        return PM_NEEDS_WHOLE;
    *region = sparse->mapping = (pm_region){data, size, &sparse->handle, PM_SPARSE_PAGE + offset};
    return pm_source_guard(sparse->demand.source, *region, &sparse->guard, error);
}

/* FUSE with direct_io refuses a shared mapping, and a private one would not show what is written later. */
plymap_status pm_sparse_map(pm_sparse *sparse, uint64_t offset, uint64_t size, pm_region *region, plymap_error *error) {
    plymap_status status = map(sparse, offset, size, region, error);
    if (status != PM_NEEDS_WHOLE || errno != ENODEV || !sparse->handle.path)
        return status;
    PM_TRY(open_private(sparse));
    return map(sparse, offset, size, region, error);
}

/* Only a mapping keeps a file's inode number from passing to another, once its descriptor is given up. */
plymap_status pm_sparse_share(pm_sparse *sparse) {
    if (!pm_descriptors_are_scarce(sparse->handle.fd))
        return PLYMAP_OK;
    pm_region pin;
    if (!sparse->handle.path || (!sparse->mapping.data && map(sparse, 0, 1, &pin, NULL) != PLYMAP_OK))
        return PM_NEEDS_WHOLE;
    pm_handle_spare(&sparse->handle);
    return PLYMAP_OK;
}

void pm_sparse_close(pm_sparse *sparse) {
    if (!sparse)
        return;
    pm_guard_remove(sparse->guard);
    if (sparse->mapping.data)
        munmap((void *)sparse->mapping.data, sparse->mapping.size);
    pm_handle_close(&sparse->handle);
    free(sparse);
}

const pm_entry_demand *pm_sparse_demand(const pm_sparse *sparse) {
    return &sparse->demand;
}

uint64_t pm_sparse_seed(const pm_sparse *sparse) {
    return sparse->seed;
}

/* ---- Reading and writing ---- */

static plymap_status conclude(const pm_sparse *self, int code, const char *verb, plymap_error *error) {
    if (code == 0 || code == ESTALE || code == EFBIG)
        return code ? PM_NEEDS_WHOLE : PLYMAP_OK;
    plymap_status status = pm_fail_system(error, code, "cannot %s a file in %s", verb, self->folder);
    if (code == ENOSPC && self->handle.path)
        pm_error_add_line(error, PM_FULL_CACHE_ADVICE);
    return status;
}

plymap_status pm_sparse_read(pm_sparse *sparse, uint64_t offset, void *data, size_t size, plymap_error *error) {
    int fd;
    memset(data, 0, size);
    int code = pm_handle_borrow(&sparse->handle, O_RDONLY, &fd);
    code = code ? code : pm_read_at(fd, PM_SPARSE_PAGE + offset, data, size);
    pm_handle_return(&sparse->handle, fd);
    return conclude(sparse, code == ENODATA ? 0 : code, "read", error);
}

plymap_status pm_sparse_write(pm_sparse *sparse, uint64_t offset, const void *data, size_t size, plymap_error *error) {
    int fd;
    int code = pm_handle_borrow(&sparse->handle, O_RDWR, &fd);
    if (code == 0 && size >= LONG_WRITE_BYTES)
        pm_book_room(fd, PM_SPARSE_PAGE + offset, size);
    code = code ? code : pm_write_at(fd, PM_SPARSE_PAGE + offset, data, size);
    pm_handle_return(&sparse->handle, fd);
    return conclude(sparse, code, "write", error);
}

/* ---- Room and locks ---- */

static bool spend_credit(pm_sparse *self, uint64_t size) {
    uint_fast64_t credit = self->credit;
    while (credit >= size && !atomic_compare_exchange_weak(&self->credit, &credit, credit - size))
        continue;
    return credit >= size;
}

/* Room comes in growing parts, since each may list the folder. A temporary file stands for its own folder. */
static bool ask_for_credit(pm_sparse *self, int folder, uint64_t size, bool needed) {
    struct stat status;
    if (pm_handle_stat(&self->handle, &status) != 0)
        return false;
    uint64_t used = (uint64_t)status.st_blocks * S_BLKSIZE;
    uint64_t limit = pm_cache_limit_for(folder, used, self->site.limit);
    limit -= needed ? 0 : limit / 4;
    if (pm_add_saturated(used, size) > limit)
        return false;
    uint64_t part = pm_min(pm_max(size, pm_max(used / 4, LEAST_CREDIT)), limit - used);
    if (self->handle.path && status.st_nlink > 0)
        pm_cache_admit_in_turn(folder, part, self->site.limit);
    self->credit += part - size;
    return true;
}

bool pm_sparse_make_room(pm_sparse *sparse, uint64_t size, bool needed) {
    if (spend_credit(sparse, size) || (needed && sparse->has_left))
        return true;
    if (!sparse->handle.path)
        return ask_for_credit(sparse, sparse->handle.fd, size, needed) || needed;
    int folder = open(sparse->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool granted = folder >= 0 && ask_for_credit(sparse, folder, size, needed);
    if (!granted && needed && folder >= 0 && !atomic_exchange(&sparse->has_left, true))
        unlinkat(folder, sparse->site.name, 0);
    pm_close(folder);
    return granted || needed;
}

static uint64_t key_of(const pm_sparse *self, uint64_t key) {
    return pm_hash(&key, sizeof key, self->seed);
}

plymap_status pm_sparse_lock(pm_sparse *sparse, uint64_t key, uint64_t timeout_ms, const pm_work *work, int *lock,
                             bool *held, plymap_error *error) {
    *lock = sparse->handle.path ? pm_folder_open(sparse->site.folder) : -1;
    *held = *lock < 0 || pm_folder_try_lock(*lock, key_of(sparse, key));
    if (*held)
        return PLYMAP_OK;
    PM_TRY(pm_folder_lock(*lock, key_of(sparse, key), timeout_ms, work, error));
    *held = pm_folder_try_lock(*lock, key_of(sparse, key));
    return PLYMAP_OK;
}

/* Closing would not do, where a forked child has the descriptor too. */
void pm_sparse_unlock(pm_sparse *sparse, uint64_t key, int lock) {
    if (lock >= 0)
        pm_folder_unlock(lock, key_of(sparse, key));
    pm_close(lock);
}
