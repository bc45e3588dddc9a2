/* Lists the entries in the cache's folder, and removes on the way what can never be used again. */
#pragma once

#include "base/arena.h"
#include "base/error.h"

#include <time.h>

/* The file of an entry is named by its family, a hash of the source's place and the variant, then its own name. */
#define PM_ENTRY_FILE_FORMAT "%016lx-%s%s"
#define PM_ENTRY_ENDING ".entry"

/* Release 1.0 would remove a sparse entry that had the other ending. */
#define PM_SPARSE_ENDING ".sparse"

/* The file in which a folder with many entries keeps their total size. */
#define PM_LEDGER_NAME "ledger.plymap"

typedef struct pm_inventory_item {
    const char *name;
    const char *source;
    uint64_t size;
    struct timespec last_use;
} pm_inventory_item;

/* A zeroed one is empty. */
typedef struct pm_inventory {
    pm_inventory_item *entries; /* the least recently used first */
    size_t count;
    uint64_t size;
    pm_arena arena;
} pm_inventory;

/* Removes leftovers, entries that make no sense, and those whose source is gone or changed. The caller frees the
 * inventory's arena, even after a failure. */
plymap_status pm_inventory_take(int folder, pm_inventory *inventory, plymap_error *error);

/* Removes the entries of one family from the folder `cache_dir`, as far as it can. */
void pm_inventory_remove_family(const char *cache_dir, uint64_t family);
