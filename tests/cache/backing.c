/* A backing never says that bytes are there which it did not make, and finds a file wherever one can be made. */
#include "cache/backing.h"
#include "base/arithmetic.h"
#include "cache/probe.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

enum { SIZE = PM_TUNED(PM_MIB(8), PM_KIB(8)) };

static pm_source source;
static pm_cache *cache;
static pm_backing *backing;

static plymap_status fill_with_sevens(void *context, pm_fill *fill, plymap_error *error) {
    (void)context;
    uint8_t block[PM_BACKING_BLOCK];
    memset(block, 7, sizeof block);
    for (const pm_byte_range *range = fill->ranges; range < fill->ranges + fill->range_count; range++)
        for (uint64_t at = range->begin; at < range->end; at += sizeof block)
            PM_TRY(fill->target.write(fill->target.context, at, block, pm_min(sizeof block, range->end - at), error));
    return PLYMAP_OK;
}

static void open_backing(const plymap_options *options, const pm_work *work) {
    const char *path = probe_source("file", PROBE_BYTES);
    struct stat status;
    cr_assert_eq(stat(path, &status), 0);
    pm_wait_until_settled(&status);
    ASSERT_OK(pm_source_open_path(&source, path, false, work, &test_error));
    ASSERT_OK(pm_cache_create(&source, options, 0, &cache, &test_error));
    pm_backing_plan plan = {.name = "sevens", .capacity = SIZE, .filler.fill = fill_with_sevens};
    ASSERT_OK(pm_backing_open(cache, &plan, work, &backing, &test_error));
}

static void close_backing(void) {
    pm_backing_close(backing);
    pm_cache_free(cache);
    pm_source_close(&source);
}

TestSuite(backing, .fini = close_backing);

static int all_locks = -1;

static bool clear_and_unlock(void *user, const char *task, uint64_t done, uint64_t total) {
    (void)user, (void)done, (void)total;
    if (strcmp(task, "waiting") == 0 && all_locks >= 0) {
        cr_assert(plymap_cache_clear(NULL, NULL) == PLYMAP_OK && close(all_locks) == 0);
        all_locks = -1;
    }
    return true;
}

Test(backing, nothing_is_reached_of_an_entry_that_goes_while_its_lock_is_awaited) {
    static const plymap_options options = {.progress = clear_and_unlock};
    pm_work work = pm_work_begin(&options);
    test_make_descriptors_scarce();
    open_backing(&options, &work);
    all_locks = open(test_path("cache"), O_RDONLY);
    cr_assert_eq(fcntl(all_locks, F_OFD_SETLK, &(struct flock){.l_type = F_RDLCK}), 0);
    pm_demand demand = {.ranges = &(pm_byte_range){0, SIZE}, .range_count = 1, .pins = true, .work = &work};
    cr_assert_eq(pm_backing_require(backing, &demand, &test_error), PM_NEEDS_WHOLE);
    cr_assert(all_locks < 0 && demand.reached == 0);
}

Test(backing, the_next_temporary_folder_serves_where_the_first_takes_no_file) {
    static const plymap_options options = {.no_cache = true};
    pm_work work = pm_work_begin(&options);
    cr_assert_eq(setenv("TMPDIR", test_path("missing"), 1), 0);
    open_backing(&options, &work);
    pm_demand demand = {.ranges = &(pm_byte_range){100, 101}, .range_count = 1, .work = &work};
    ASSERT_OK(pm_backing_require(backing, &demand, &test_error));
    cr_assert(!demand.refused && demand.reached == UINT64_MAX && pm_backing_region(backing).data[100] == 7);
    cr_assert_lt(pm_cache_room(cache), UINT64_MAX);
}
