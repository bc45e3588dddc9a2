/* The cache stays within its limit, and lists and clears only what is its own. */
#include "cache/probe.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static struct listing {
    const char *names;
    uint64_t size;
    int64_t oldest_use;
} listed;

static void note_item(void *user, const plymap_cache_item *item) {
    (void)user;
    listed.names = test_format("%s%s", listed.names, strrchr(item->source, '/'));
    listed.size += item->size;
    listed.oldest_use = item->last_use;
}

static const char *list(void) {
    listed = (struct listing){.names = ""};
    ASSERT_OK(plymap_cache_list(test_path("cache"), note_item, NULL, &test_error));
    return listed.names;
}

/* Lets a hundred seconds pass for every file in the cache, and returns their size. */
static uint64_t age_cache(void) {
    uint64_t size = 0;
    for (const char **path = files_in(test_path("cache")); *path; path++) {
        struct stat status;
        stat(*path, &status);
        status.st_mtim.tv_sec -= 100;
        utimensat(AT_FDCWD, *path, (struct timespec[]){status.st_atim, status.st_mtim}, 0);
        size += (uint64_t)status.st_size;
    }
    return size;
}

static uint64_t add(const char *name, uint64_t limit) {
    cr_assert(probe_builds_with((probe){.options.max_cache_bytes = limit}, probe_source(name, PROBE_BYTES)));
    return age_cache();
}

Test(eviction, the_list_has_each_source_once_with_its_size_and_last_use) {
    cr_assert_str_empty(list());
    add("a", 0);
    add("b", 0);
    cr_assert(probe_builds_with((probe){.name = "layout-0"}, test_path("a")));
    uint64_t size = age_cache();
    cr_assert_str_eq(list(), "/a/b");
    cr_assert_eq(listed.size, size);
    cr_assert(listed.oldest_use < time(NULL) - 195 && listed.oldest_use > time(NULL) - 299);
}

Test(eviction, the_least_recently_used_entry_goes_and_keeps_working) {
    uint64_t limit = 3 * add("a", 0);
    add("b", limit);
    probe user = {0};
    ASSERT_OK(probe_open(&user, test_path("b")));
    age_cache();
    add("c", limit);
    cr_assert_not(probe_builds(test_path("a")));
    age_cache();
    cr_assert_eq(add("d", limit), limit);
    cr_assert_str_eq(list(), "/d/a/c");
    cr_assert(probe_is_right(&user));
    probe_close(&user);
}

Test(eviction, a_body_past_the_limit_opens_and_evicts_nothing) {
    add("a", 0);
    cr_assert(
        probe_builds_with((probe){.options.max_cache_bytes = 2 * PROBE_BYTES}, probe_source("b", 5 * PROBE_BYTES)));
    cr_assert_str_eq(list(), "/a");
}

Test(eviction, entries_of_sources_that_are_gone_or_changed_are_dropped) {
    add("gone", 0);
    add("changed", 0);
    add("kept", 0);
    cr_assert(unlink(test_path("gone")) == 0 && truncate(test_path("changed"), 5) == 0);
    add("new", 0);
    cr_assert_eq(cache_file_count(), 2);
    cr_assert_str_eq(list(), "/new/kept");
}

Test(eviction, the_environment_sets_the_limit) {
    setenv("PLYMAP_CACHE_LIMIT", "170k", 1);
    add("a", 0);
    add("b", 0);
    add("c", 0);
    cr_assert_str_eq(list(), "/c/b");
    setenv("PLYMAP_CACHE_LIMIT", "1M", 1);
    add("d", 0);
    cr_assert_str_eq(list(), "/d/c/b");
    setenv("PLYMAP_CACHE_LIMIT", "1.5G", 1);
    probe user = {0};
    ASSERT_FAILS(probe_open(&user, test_path("a")), PLYMAP_ERROR_ARGUMENT, "PLYMAP_CACHE_LIMIT is \"1.5G\"");
    probe_close(&user);
}

Test(eviction, many_entries_stay_within_the_limit_and_lose_their_gone_sources) {
    uint64_t limit = 50 * add("00", 0) + 100;
    for (int i = 1; i < 70; i++)
        cr_assert_leq(add(test_format("%02d", i), limit), limit);
    size_t count = cache_file_count();
    cr_assert_geq(count, 43);
    for (int i = 60; i < 70; i++)
        cr_assert_eq(rename(test_path(test_format("%02d", i)), test_path(test_format("moved-%d", i))), 0);
    for (int i = 70; i < 80; i++)
        add(test_format("%02d", i), 10 * limit);
    cr_assert_eq(cache_file_count(), count);
    ASSERT_OK(plymap_cache_clear(NULL, &test_error));
    cr_assert_eq(cache_file_count(), 0);
}

Test(eviction, clearing_spares_the_files_of_the_user) {
    ASSERT_OK(plymap_cache_clear(test_path("cache"), &test_error));
    add("a", 0);
    const char *own = test_write("cache/diary.entry", BYTES("mine"));
    chmod(own, 0600);
    cr_assert_str_eq(list(), "/a");
    ASSERT_OK(plymap_cache_clear(NULL, &test_error));
    cr_assert_str_eq(only_entry(), own);
    ASSERT_FAILS(plymap_cache_clear(own, &test_error), PLYMAP_ERROR_SYSTEM, "Not a directory");
}
