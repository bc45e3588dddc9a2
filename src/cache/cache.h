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

/* A hash of the source's identity, the same in every process and on every host and mount. */
plymap_status pm_cache_fingerprint(pm_cache *cache, uint64_t *fingerprint, plymap_error *error);
