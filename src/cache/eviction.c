/* Keeps the cache within its size limit, by removing the entries that were used least recently.
 *
 * Admitting an entry lists the folder and removes the oldest entries until the new one fits. With many entries that is
 * too slow to do each time, so a listing leaves a ledger file with their total size. Later entries just add to it,
 * until the total passes the limit or their number has grown by an eighth. A listing that has to evict frees an extra
 * eighth of the limit, so that the next one is far off. */
#include "cache/eviction.h"

#include "base/arithmetic.h"
#include "base/span.h"
#include "cache/folder.h"
#include "cache/inventory.h"
#include "io/descriptor.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statvfs.h>
#include <unistd.h>

enum { FEW_ENTRIES = 32, SPARE_DIVISOR = 8 };

typedef struct ledger {
    uint64_t size;            /* never too small, though it may be too large */
    uint64_t admissions_left; /* how many more entries may come before the next listing */
} ledger;

plymap_status pm_cache_limit(const plymap_options *options, uint64_t *limit, plymap_error *error) {
    const char *text = secure_getenv("PLYMAP_CACHE_LIMIT");
    *limit = options->max_cache_bytes;
    if (*limit > 0 || !text || !text[0])
        return PLYMAP_OK;
    if (!pm_parse_size(text, limit))
        return pm_fail_argument(error, "PLYMAP_CACHE_LIMIT is %s; expected bytes, such as 500M or 20G",
                                PM_QUOTE(text, strlen(text)));
    *limit = pm_max(*limit, 1);
    return PLYMAP_OK;
}

uint64_t pm_cache_limit_for(int folder, uint64_t used, uint64_t limit) {
    struct statvfs space;
    if (limit > 0)
        return limit;
    return fstatvfs(folder, &space) == 0 ? pm_add_saturated(space.f_bavail * space.f_frsize, used) / 2 : UINT64_MAX;
}

static bool admit_by_ledger(int folder, uint64_t size, uint64_t limit) {
    struct stat status;
    ledger known;
    int fd = pm_folder_open_entry(folder, PM_LEDGER_NAME, O_RDWR, &status);
    bool fits = fd >= 0 && pm_read_at(fd, 0, &known, sizeof known) == 0 && known.admissions_left > 0;
    if (fits) {
        known = (ledger){pm_add_saturated(known.size, size), known.admissions_left - 1};
        fits = known.size <= pm_cache_limit_for(folder, known.size, limit) &&
               pm_write_at(fd, 0, &known, sizeof known) == 0;
    }
    pm_close(fd);
    return fits;
}

static void start_ledger(int folder, uint64_t size, size_t count) {
    unlinkat(folder, PM_LEDGER_NAME, 0);
    if (count <= FEW_ENTRIES)
        return;
    int fd = openat(folder, PM_LEDGER_NAME, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (fd >= 0)
        pm_write_at(fd, 0, &(ledger){size, count / SPARE_DIVISOR}, sizeof(ledger));
    pm_close(fd);
}

static bool evict(int folder, const pm_inventory *inventory, uint64_t size, uint64_t limit) {
    uint64_t used = inventory->size + size;
    limit = pm_cache_limit_for(folder, used, limit);
    if (size > limit)
        return false;
    uint64_t goal = used > limit && inventory->count > FEW_ENTRIES ? limit - limit / SPARE_DIVISOR : limit;
    size_t evicted = 0;
    for (; used > goal && evicted < inventory->count; evicted++) {
        unlinkat(folder, inventory->entries[evicted].name, 0);
        used -= inventory->entries[evicted].size;
    }
    start_ledger(folder, used, inventory->count - evicted);
    return true;
}

bool pm_cache_admit(int folder, uint64_t size, uint64_t limit) {
    if (admit_by_ledger(folder, size, limit))
        return true;
    pm_inventory inventory = {0};
    bool admitted = pm_inventory_take(folder, &inventory, NULL) == PLYMAP_OK && evict(folder, &inventory, size, limit);
    pm_arena_free(&inventory.arena);
    return admitted;
}

void pm_cache_admit_in_turn(int folder, uint64_t size, uint64_t limit) {
    enum { TIMEOUT_MS = 1000 };
    pm_work work = pm_work_begin(NULL);
    pm_folder_lock(folder, PM_EVICTION_LOCK, TIMEOUT_MS, &work, NULL);
    pm_cache_admit(folder, size, limit);
    pm_folder_unlock(folder, PM_EVICTION_LOCK);
}
