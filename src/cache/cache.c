/* Finds the entries of one source, or builds and publishes them.
 *
 * A lookup takes no lock. After a miss, a process locks the entry's key and looks again, since the previous holder has
 * probably built it. If not, it builds into a file without a name, checks that the source is unchanged, makes room
 * under the eviction lock, and only then names the file. So readers never see half an entry, and correctness does not
 * rest on the locks: at worst two processes build the same thing. Small inputs are built without a lock. */
#include "cache/cache.h"

#include "base/arithmetic.h"
#include "base/hash.h"
#include "base/tuning.h"
#include "cache/eviction.h"
#include "cache/folder.h"
#include "cache/inventory.h"
#include "io/descriptor.h"
#include "io/draft.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum {
    SMALL_BYTES = PM_TUNED(PM_KIB(64), 200),
    /* A builder that takes longer than this was probably stopped, and is no longer waited for. */
    LOCK_TIMEOUT_MS = PM_TUNED(10000, 3000),
    SLOWEST_BYTES_PER_MS = 1000
};

struct pm_cache {
    const pm_source *source;
    const plymap_options *options;
    uint64_t variant;
    uint64_t limit;
    uint64_t family; /* shared by all entries of the source */
    bool inodes_are_made_up;
    atomic_uint_fast64_t sample; /* 0 until it is needed */
    char folder[];               /* "" if nothing is kept */
};

plymap_status pm_cache_create(const pm_source *source, const plymap_options *options, uint64_t variant,
                              pm_cache **cache, plymap_error *error) {
    char folder[PATH_MAX];
    uint64_t limit;
    PM_TRY(pm_cache_limit(options, &limit, error));
    if (options->no_cache || !pm_source_lasts(source) || !pm_folder_path(options->cache_dir, folder))
        folder[0] = 0;
    size_t size = strlen(folder) + 1;
    if (!(*cache = malloc(sizeof **cache + size)))
        return pm_fail_memory(error);
    **cache = (pm_cache){.source = source, .options = options, .variant = variant, .limit = limit};
    memcpy((*cache)->folder, folder, size);
    if (folder[0]) {
        (*cache)->inodes_are_made_up = pm_source_inode_is_made_up(source);
        (*cache)->family = pm_source_place(source, (*cache)->inodes_are_made_up, variant);
    }
    return PLYMAP_OK;
}

void pm_cache_free(pm_cache *cache) {
    free(cache);
}

/* The states of one file mostly have the same address, so that a new entry takes the place of a stale one. */
static void locate(const pm_cache *cache, const char *name, const char *ending, pm_cache_site *at) {
    at->folder = cache->folder;
    at->limit = cache->limit;
    at->recipe = pm_hash(name, strlen(name), cache->variant);
    at->key = cache->family ^ at->recipe;
    at->name = at->path + strlen(cache->folder) + 1;
    (void)snprintf(at->path, sizeof at->path, "%s/" PM_ENTRY_FILE_FORMAT, cache->folder, cache->family, name, ending);
}

static plymap_status find_origin(pm_cache *cache, uint64_t recipe, pm_origin *origin, plymap_error *error) {
    *origin = (pm_origin){.identity = pm_source_identity(cache->source), .sample = cache->sample, .recipe = recipe};
    if (origin->sample == 0) {
        PM_TRY(pm_source_sample(cache->source, cache->inodes_are_made_up, &origin->sample, error));
        cache->sample = origin->sample;
    }
    return PLYMAP_OK;
}

plymap_status pm_cache_fingerprint(pm_cache *cache, uint64_t *fingerprint, plymap_error *error) {
    PM_TRY(pm_source_fingerprint(cache->source, fingerprint, error));
    *fingerprint ^= cache->variant;
    return PLYMAP_OK;
}

uint64_t pm_cache_room(const pm_cache *cache) {
    if (cache->limit > 0)
        return cache->limit;
    int fd = cache->folder[0] ? pm_folder_make(cache->folder) : -1;
    pm_draft temporary;
    if (fd < 0 && pm_draft_create_temporary(&temporary, &(const char *){NULL}) == 0)
        fd = temporary.fd;
    uint64_t room = pm_cache_limit_for(fd, 0, 0);
    pm_close(fd);
    return room;
}

static void drop(const pm_cache *cache, const char *name, const char *ending) {
    pm_cache_site at;
    locate(cache, name, ending, &at);
    if (cache->folder[0])
        unlink(at.path);
}

void pm_cache_drop(pm_cache *cache, const char *name) {
    drop(cache, name, PM_ENTRY_ENDING);
}

void pm_cache_drop_sparse(pm_cache *cache, const char *name) {
    drop(cache, name, PM_SPARSE_ENDING);
}

static pm_entry_demand demand_for(const pm_cache *cache, pm_origin origin) {
    return (pm_entry_demand){.source = cache->source,
                             .origin = origin,
                             .inodes_are_made_up = cache->inodes_are_made_up,
                             .verify = cache->options->verify_cache};
}

plymap_status pm_cache_locate_sparse(pm_cache *cache, const char *name, pm_cache_site *site, pm_entry_demand *demand,
                                     plymap_error *error) {
    locate(cache, name, PM_SPARSE_ENDING, site);
    *demand = demand_for(cache, (pm_origin){0});
    return cache->folder[0] ? find_origin(cache, site->recipe, &demand->origin, error) : PLYMAP_OK;
}

/* An entry's modification time is its last use. */
static plymap_status find_at(pm_cache *cache, const pm_cache_site *at, const pm_work *work, pm_entry **entry,
                             plymap_error *error) {
    struct stat status;
    int fd = cache->folder[0] ? pm_folder_open_entry(AT_FDCWD, at->path, O_RDONLY, &status) : -1;
    if (fd < 0)
        return PLYMAP_OK;
    pm_origin origin;
    plymap_status outcome = find_origin(cache, at->recipe, &origin, error);
    if (outcome == PLYMAP_OK && cache->source->unsettled)
        outcome = pm_source_check_bytes(cache->source, error);
    if (outcome != PLYMAP_OK) {
        close(fd);
        return outcome;
    }
    pm_entry_demand demand = demand_for(cache, origin);
    PM_TRY(pm_entry_open(fd, &status, at->path, &demand, work, entry, error));
    if (*entry && status.st_mtim.tv_sec != time(NULL))
        utimensat(AT_FDCWD, at->path, NULL, AT_SYMLINK_NOFOLLOW);
    /* Other entries may have been made from the bad one. */
    if (!*entry && cache->options->verify_cache)
        pm_inventory_remove_family(cache->folder, cache->family);
    return PLYMAP_OK;
}

plymap_status pm_cache_find(pm_cache *cache, const char *name, const pm_work *work, pm_entry **entry,
                            plymap_error *error) {
    pm_cache_site at;
    locate(cache, name, PM_ENTRY_ENDING, &at);
    *entry = NULL;
    return find_at(cache, &at, work, entry, error);
}

/* One attempt to get an entry that was not found. */
typedef struct build_job {
    pm_cache *cache;
    const pm_recipe *recipe;
    const pm_work *work;
    pm_cache_site at;
    int folder; /* -1 until it is needed */
    pm_origin origin;
    pm_entry *entry;
    pm_sink *sink;
    bool published;
} build_job;

static bool open_folder(build_job *self) {
    if (self->folder < 0 && self->cache->folder[0])
        self->folder = pm_folder_make(self->cache->folder);
    return self->folder >= 0;
}

static plymap_status check_source(const build_job *self, plymap_error *error) {
    PM_TRY(pm_source_check_bytes(self->cache->source, error));
    uint64_t sample = self->origin.sample;
    if (sample != 0)
        PM_TRY(pm_source_sample(self->cache->source, self->cache->inodes_are_made_up, &sample, error));
    if (sample != self->origin.sample)
        return pm_fail(error, PLYMAP_ERROR_CHANGED, "the file changed while it was read; open it again");
    return PLYMAP_OK;
}

/* A file system with fixed owners or modes may make a file that no later open would trust. */
static bool would_be_trusted(const build_job *self) {
    struct stat status;
    return pm_handle_stat(self->entry->region.file, &status) == 0 && pm_folder_trusts(&status);
}

static plymap_status publish(build_job *self, plymap_error *error) {
    const pm_source *source = self->cache->source;
    char path[PATH_MAX];
    if (!would_be_trusted(self) || pm_source_check_path(source, NULL) != PLYMAP_OK || !pm_source_label(source, path))
        return PLYMAP_OK;
    PM_TRY(pm_entry_complete(self->entry, source, &self->origin, path, self->work, error));
    PM_TRY(pm_folder_lock(self->folder, PM_EVICTION_LOCK, LOCK_TIMEOUT_MS, self->work, error));
    unlinkat(self->folder, self->at.name, 0);
    if (pm_cache_admit(self->folder, pm_sink_size(self->sink), self->cache->limit))
        self->published = pm_sink_publish(self->sink, self->at.name, NULL) == PLYMAP_OK;
    pm_folder_unlock(self->folder, PM_EVICTION_LOCK);
    return PLYMAP_OK;
}

static plymap_status build(build_job *self, plymap_error *error) {
    pm_cache *cache = self->cache;
    const pm_recipe *recipe = self->recipe;
    pm_place place = {
        .folder = cache->folder[0] ? cache->folder : NULL, .open = pm_folder_make, .mode = S_IRUSR | S_IWUSR};
    pm_buffer *notes;
    if (place.folder)
        PM_TRY(find_origin(cache, self->at.recipe, &self->origin, error));
    PM_TRY(pm_entry_create(place, &self->origin, recipe->max_bytes, &self->entry, &self->sink, &notes, error));
    plymap_status status = recipe->build(recipe->context, self->sink, notes, error);
    /* A change to the source is the true cause of whatever else went wrong. */
    PM_TRY(check_source(self, error));
    if (status == PLYMAP_ERROR_SYSTEM && place.folder && error && error->system_error == ENOSPC)
        pm_error_add_line(error, PM_FULL_CACHE_ADVICE);
    PM_TRY(status);
    uint64_t size = pm_sink_size(self->sink);
    bool keep = pm_max(recipe->input_bytes, size) > SMALL_BYTES && open_folder(self) &&
                pm_sink_spill(self->sink, NULL) == PLYMAP_OK;
    PM_TRY(pm_entry_map(self->entry, cache->source, size, error));
    /* An entry that cannot be kept still serves this process. */
    if (keep && publish(self, error) == PLYMAP_ERROR_CANCELLED)
        return PLYMAP_ERROR_CANCELLED;
    pm_entry_finish(self->entry, self->published ? self->at.path : NULL);
    return PLYMAP_OK;
}

/* Builds under the entry's lock. A stale entry is removed first, since the new one needs its space. */
static plymap_status build_once(build_job *self, plymap_error *error) {
    uint64_t timeout_ms = LOCK_TIMEOUT_MS + self->recipe->input_bytes / SLOWEST_BYTES_PER_MS;
    PM_TRY(pm_folder_lock(self->folder, self->at.key, timeout_ms, self->work, error));
    plymap_status status = find_at(self->cache, &self->at, self->work, &self->entry, error);
    if (status == PLYMAP_OK && !self->entry)
        status = pm_source_check_bytes(self->cache->source, error);
    if (status == PLYMAP_OK && !self->entry) {
        unlinkat(self->folder, self->at.name, 0);
        status = build(self, error);
    }
    pm_folder_unlock(self->folder, self->at.key);
    return status;
}

plymap_status pm_cache_get(pm_cache *cache, const pm_recipe *recipe, const pm_work *work, pm_entry **entry,
                           plymap_error *error) {
    PM_TRY(pm_cache_find(cache, recipe->name, work, entry, error));
    if (*entry)
        return PLYMAP_OK;
    build_job self = {.cache = cache, .recipe = recipe, .work = work, .folder = -1};
    locate(cache, recipe->name, PM_ENTRY_ENDING, &self.at);
    bool shared = recipe->input_bytes > SMALL_BYTES && open_folder(&self);
    plymap_status status = shared ? build_once(&self, error) : build(&self, error);
    pm_close(self.folder);
    if (status == PLYMAP_OK)
        *entry = self.entry;
    else
        pm_entry_close(self.entry);
    return status;
}
