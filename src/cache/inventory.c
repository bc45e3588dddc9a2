/* Lists the entries in the cache's folder, for eviction and for the user, and removes them. */
#include "cache/inventory.h"

#include "base/arithmetic.h"
#include "cache/entry.h"
#include "cache/folder.h"
#include "cache/sparse_header.h"
#include "io/descriptor.h"
#include "io/draft.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef plymap_status (*entry_fn)(int folder, const char *name, void *context, plymap_error *error);

static bool is_sparse(const char *name) {
    return fnmatch("*" PM_SPARSE_ENDING, name, 0) == 0;
}

/* The user may have chosen a folder that holds other files too. They are left alone. */
static bool is_entry_name(const char *name) {
    enum { FAMILY_DIGITS = 16 };
    return strspn(name, "0123456789abcdef") == FAMILY_DIGITS && name[FAMILY_DIGITS] == '-' &&
           (fnmatch("*" PM_ENTRY_ENDING, name, 0) == 0 || is_sparse(name));
}

static plymap_status for_each_entry(int folder, entry_fn visit, void *context, plymap_error *error) {
    int fd = openat(folder, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *listing = fd < 0 ? NULL : fdopendir(fd);
    if (!listing) {
        int code = errno;
        pm_close(fd);
        return pm_fail_system(error, code, "cannot list the cache");
    }
    plymap_status status = PLYMAP_OK;
    for (const struct dirent *item; status == PLYMAP_OK && (item = readdir(listing));) {
        if (is_entry_name(item->d_name))
            status = visit(folder, item->d_name, context, error);
        else
            pm_draft_remove_leftover(folder, item->d_name);
    }
    closedir(listing);
    return status;
}

/* A source that cannot be looked at just now may still be there. */
static bool is_gone(const char *source, const pm_identity *identity) {
    struct stat status;
    if (!pm_identity_is_local(*identity))
        return false;
    if (stat(source, &status) != 0)
        return errno == ENOENT || errno == ENOTDIR;
    pm_identity now = pm_identity_of(&status);
    return !pm_identity_matches(*identity, now, now.inode != identity->inode && pm_inodes_are_made_up(source));
}

static plymap_status list_entry(int folder, const char *name, void *context, plymap_error *error) {
    pm_inventory *inventory = context;
    struct stat status;
    int fd = pm_folder_open_owned(folder, name, O_RDONLY, &status);
    if (fd < 0) {
        /* An entry that its own user may not read only takes space. */
        if (errno == EACCES && fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) == 0 && pm_folder_owns(&status))
            unlinkat(folder, name, 0);
        return PLYMAP_OK;
    }
    pm_identity identity;
    char source[PATH_MAX];
    uint64_t size = is_sparse(name) ? (uint64_t)status.st_blocks * S_BLKSIZE : (uint64_t)status.st_size;
    bool usable =
        is_sparse(name) ? pm_sparse_source(fd, &identity, source) : pm_entry_source(fd, size, &identity, source);
    usable = usable && !is_gone(source, &identity);
    close(fd);
    if (!usable) {
        unlinkat(folder, name, 0);
        return PLYMAP_OK;
    }
    pm_arena *arena = &inventory->arena;
    pm_inventory_item listed = {pm_arena_copy(arena, name, strlen(name)), pm_arena_copy(arena, source, strlen(source)),
                                size, status.st_mtim};
    inventory->entries = pm_arena_extend(arena, inventory->entries, inventory->count, sizeof listed);
    if (!listed.name || !listed.source || !inventory->entries)
        return pm_fail_memory(error);
    inventory->entries[inventory->count++] = listed;
    inventory->size += listed.size;
    return PLYMAP_OK;
}

static int compare_times(struct timespec a, struct timespec b) {
    pm_int128 difference = ((pm_int128)a.tv_sec - b.tv_sec) * 1000000000 + a.tv_nsec - b.tv_nsec;
    return (difference > 0) - (difference < 0);
}

static int by_last_use(const void *a, const void *b) {
    return compare_times(((const pm_inventory_item *)a)->last_use, ((const pm_inventory_item *)b)->last_use);
}

static int by_source(const void *a, const void *b) {
    return strcmp(((const pm_inventory_item *)a)->source, ((const pm_inventory_item *)b)->source);
}

static void sort(pm_inventory *inventory, int (*compare)(const void *, const void *)) {
    if (inventory->count > 1)
        qsort(inventory->entries, inventory->count, sizeof *inventory->entries, compare);
}

plymap_status pm_inventory_take(int folder, pm_inventory *inventory, plymap_error *error) {
    PM_TRY(for_each_entry(folder, list_entry, inventory, error));
    sort(inventory, by_last_use);
    return PLYMAP_OK;
}

static void merge_by_source(pm_inventory *inventory) {
    sort(inventory, by_source);
    size_t count = 0;
    for (size_t i = 0; i < inventory->count; i++) {
        pm_inventory_item next = inventory->entries[i];
        if (count > 0 && by_source(&inventory->entries[count - 1], &next) == 0) {
            const pm_inventory_item *same = &inventory->entries[--count];
            next.size += same->size;
            next.last_use = by_last_use(same, &next) > 0 ? same->last_use : next.last_use;
        }
        inventory->entries[count++] = next;
    }
    inventory->count = count;
    sort(inventory, by_last_use);
}

/* `*folder` is -1 where there is no cache yet. */
static plymap_status open_cache(const char *cache_dir, int *folder, plymap_error *error) {
    char path[PATH_MAX];
    *folder = -1;
    if (!pm_folder_path(cache_dir, path) || (*folder = pm_folder_open(path)) >= 0 || errno == ENOENT)
        return PLYMAP_OK;
    return pm_fail_system(error, errno, "%s: the cache must be a folder of your own that others cannot write", path);
}

plymap_status plymap_cache_list(const char *cache_dir, plymap_cache_fn visit, void *user, plymap_error *error) {
    int folder;
    PM_TRY(open_cache(cache_dir, &folder, error));
    pm_inventory inventory = {0};
    plymap_status status = folder < 0 ? PLYMAP_OK : pm_inventory_take(folder, &inventory, error);
    pm_close(folder);
    if (status == PLYMAP_OK) {
        merge_by_source(&inventory);
        for (size_t i = inventory.count; i-- > 0;) {
            const pm_inventory_item *listed = &inventory.entries[i];
            visit(user, &(plymap_cache_item){listed->source, listed->size, listed->last_use.tv_sec});
        }
    }
    pm_arena_free(&inventory.arena);
    return status;
}

/* `family` is NULL for all of them. */
static plymap_status remove_entry(int folder, const char *name, void *family, plymap_error *error) {
    if (family && strtoull(name, NULL, 16) != *(const uint64_t *)family)
        return PLYMAP_OK;
    if (unlinkat(folder, name, 0) != 0 && errno != ENOENT)
        return pm_fail_system(error, errno, "cannot remove %s from the cache", name);
    return PLYMAP_OK;
}

static plymap_status remove_entries(const char *cache_dir, uint64_t *family, plymap_error *error) {
    int folder;
    PM_TRY(open_cache(cache_dir, &folder, error));
    if (folder < 0)
        return PLYMAP_OK;
    unlinkat(folder, PM_LEDGER_NAME, 0);
    plymap_status status = for_each_entry(folder, remove_entry, family, error);
    close(folder);
    return status;
}

void pm_inventory_remove_family(const char *cache_dir, uint64_t family) {
    remove_entries(cache_dir, &family, NULL);
}

plymap_status plymap_cache_clear(const char *cache_dir, plymap_error *error) {
    return remove_entries(cache_dir, NULL, error);
}
