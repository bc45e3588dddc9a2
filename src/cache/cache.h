/* Keeps what was derived from one source, its decoded body and its indexes, as named entries. */
#pragma once

#include "cache/entry.h"

typedef struct pm_cache pm_cache;

typedef plymap_status (*pm_build_fn)(void *context, pm_sink *sink, pm_buffer *notes, plymap_error *error);

/* Opens no file. `source` and `options` must outlive the cache. `variant` is a hash of whatever else changes the
 * results. Threads may share the cache and its entries. */
plymap_status pm_cache_create(const pm_source *source, const plymap_options *options, uint64_t variant,
                              pm_cache **cache, plymap_error *error);
void pm_cache_free(pm_cache *cache);

/* Gives the entry called `name` (letters, digits and '-'), or NULL where there is none that can be trusted. */
plymap_status pm_cache_find(pm_cache *cache, const char *name, const pm_work *work, pm_entry **entry,
                            plymap_error *error);

typedef struct pm_recipe {
    const char *name;
    uint64_t input_bytes; /* how much building reads; if this and the result are both small, no file is kept */
    uint64_t max_bytes;   /* of the result */
    pm_build_fn build;
    void *context;
} pm_recipe;

/* Finds the entry or builds it. Of several processes, one builds and the others wait. */
plymap_status pm_cache_get(pm_cache *cache, const pm_recipe *recipe, const pm_work *work, pm_entry **entry,
                           plymap_error *error);

/* Removes an entry whose content turned out to be unusable, so that it is built again. */
void pm_cache_drop(pm_cache *cache, const char *name);
void pm_cache_drop_sparse(pm_cache *cache, const char *name);

/* Roughly the most bytes that a new entry may take. */
uint64_t pm_cache_room(const pm_cache *cache);

/* A hash of the source's identity, the same in every process and on every host and mount. */
plymap_status pm_cache_fingerprint(pm_cache *cache, uint64_t *fingerprint, plymap_error *error);

/* ---- For sparse entries (cache/sparse.h) ---- */

#define PM_FULL_CACHE_ADVICE "`plymap cache clear` frees the cache's space, and --cache-dir moves it"

/* Where an entry is kept. */
typedef struct pm_cache_site {
    const char *folder; /* "" if nothing is kept */
    uint64_t limit;
    uint64_t recipe;
    uint64_t key;     /* of its lock */
    const char *name; /* within `path` */
    char path[PATH_MAX + NAME_MAX];
} pm_cache_site;

plymap_status pm_cache_locate_sparse(pm_cache *cache, const char *name, pm_cache_site *site, pm_entry_demand *demand,
                                     plymap_error *error);
