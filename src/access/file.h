/* An open file, as the layers above see it. */
#pragma once

#include "cache/cache.h"
#include "formats/registry.h"

/* What a file keeps for each element. */
typedef struct pm_prepared {
    pm_layout layout;
    atomic_uint_fast64_t next_row; /* where the last copying call ended: a hint that tells scans from jumps */
} pm_prepared;

struct plymap_file {
    plymap_options options; /* a deep copy, in which no limit is 0 and `name` is set */
    pm_source source;
    pm_cache *cache;
    const pm_format *format;
    pm_schema schema; /* never changes after the open */
    pm_warnings warnings;
    plymap_info info;

    /* Made on first use, by the thread that holds `lock`. */
    pthread_mutex_t lock;
    pm_region body;            /* `data` is NULL until it is known */
    uint64_t origin;           /* as in a layout */
    size_t laid_out;           /* how many elements have a layout: always the first ones */
    atomic_size_t ready_count; /* how many of those any thread may use */
    bool is_cut;               /* the schema was cut to fit a short body */
    pm_prepared *prepared;
    _Atomic(struct pm_held_entry *) entries;
};

/* Every public call that reads rows returns through this. Under the guard it turns any outcome into
 * PLYMAP_ERROR_CHANGED if the source changed, and it puts the file's name before an error. */
plymap_status pm_file_result(const plymap_file *file, plymap_status status, plymap_error *error);

/* As pm_file_result without the guard, for a call that reads no rows. */
plymap_status pm_file_blame(const plymap_file *file, plymap_status status, plymap_error *error);

/* Decodes and indexes an element on its first use. After that it takes no lock. */
plymap_status pm_element_layout(const plymap_element *element, const pm_layout **layout, plymap_error *error);

/* Likewise for the first `element_count` elements. */
plymap_status pm_file_prepare(const plymap_file *file, size_t element_count, plymap_error *error);

/* Keeps an entry open until the file is closed, under its name, so that later calls need not look for it again. With
 * no `build` in the recipe, `*entry` is NULL where the cache has none. A builder may call this for another name. */
plymap_status pm_file_entry(const plymap_file *file, const pm_recipe *recipe, const pm_entry **entry,
                            plymap_error *error);

/* Closes all entries, when the file is closed. */
void pm_file_release_entries(plymap_file *file);
