/* The cache entries that an open file holds. The list only grows, so reading it takes no lock. */
#include "access/file.h"

#include <stdlib.h>

typedef struct pm_held_entry {
    struct pm_held_entry *next;
    pm_entry *entry;
    char name[];
} pm_held_entry;

static const pm_entry *find_held(const pm_held_entry *held, const char *name) {
    while (held && strcmp(held->name, name) != 0)
        held = held->next;
    return held ? held->entry : NULL;
}

/* Takes `made`, and gives it back unless another thread has added the same name meanwhile. */
static plymap_status hold(plymap_file *file, const char *name, pm_entry *made, const pm_entry **entry,
                          plymap_error *error) {
    size_t name_size = strlen(name) + 1;
    pm_held_entry *held = malloc(sizeof *held + name_size);
    *entry = NULL;
    if (held) {
        held->entry = made;
        memcpy(held->name, name, name_size);
        held->next = atomic_load(&file->entries);
        while (!(*entry = find_held(held->next, name))) {
            if (atomic_compare_exchange_weak(&file->entries, &held->next, held)) {
                *entry = made;
                return PLYMAP_OK;
            }
        }
    }
    pm_entry_close(made);
    free(held);
    return *entry ? PLYMAP_OK : pm_fail_memory(error);
}

plymap_status pm_file_entry(const plymap_file *file, const pm_recipe *recipe, const pm_entry **entry,
                            plymap_error *error) {
    plymap_file *shared = (plymap_file *)file;
    *entry = find_held(atomic_load(&shared->entries), recipe->name);
    if (*entry)
        return PLYMAP_OK;
    PM_TRY(recipe->build ? pm_file_refuse_reentry(file, error) : PLYMAP_OK);
    pm_work work = pm_work_begin(&file->options);
    pm_entry *made;
    PM_TRY(recipe->build ? pm_cache_get(file->cache, recipe, &work, &made, error)
                         : pm_cache_find(file->cache, recipe->name, &work, &made, error));
    return made ? hold(shared, recipe->name, made, entry, error) : PLYMAP_OK;
}

void pm_file_release_entries(plymap_file *file) {
    for (pm_held_entry *held = atomic_exchange(&file->entries, NULL), *next; held; held = next) {
        next = held->next;
        pm_entry_close(held->entry);
        free(held);
    }
}
