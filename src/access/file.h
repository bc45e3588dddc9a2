/* An open file, as the layers above see it. */
#pragma once

#include "cache/cache.h"
#include "formats/format.h"

struct plymap_file {
    plymap_options options; /* a deep copy, in which no limit is 0 and `name` is set */
    pm_source source;
    pm_cache *cache;
    const pm_format *format;
    pm_schema schema; /* never changes after the open */
    pm_warnings warnings;
    plymap_info info;
};

/* Every public call that reads rows returns through this. Under the guard it turns any outcome into
 * PLYMAP_ERROR_CHANGED if the source changed, and it puts the file's name before an error. */
plymap_status pm_file_result(const plymap_file *file, plymap_status status, plymap_error *error);

/* Decodes and indexes an element on its first use. After that it takes no lock. */
plymap_status pm_element_layout(const plymap_element *element, const pm_layout **layout, plymap_error *error);

/* Keeps an entry open until the file is closed, under its name, so that later calls need not look for it again. With
 * no `build` in the recipe, `*entry` is NULL where the cache has none. A builder may call this for another name. */
plymap_status pm_file_entry(const plymap_file *file, const pm_recipe *recipe, const pm_entry **entry,
                            plymap_error *error);
