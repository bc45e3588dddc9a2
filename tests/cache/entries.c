/* An entry is built once, found again, and kept where the user says. */
#include "base/arithmetic.h"
#include "cache/probe.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

Test(entries, a_second_open_builds_nothing_by_any_path) {
    const char *path = probe_source("file", PROBE_BYTES);
    cr_assert(symlink("file", test_path("link")) == 0 && chdir(test_path("")) == 0);
    cr_assert(probe_builds(path));
    cr_assert(!probe_builds(path) && !probe_builds("./file") && !probe_builds("link"));
}

Test(entries, names_and_variants_have_entries_of_their_own) {
    const char *path = probe_source("file", PROBE_BYTES);
    for (int pass = 0; pass < 2; pass++) {
        cr_assert_eq(probe_builds(path), pass == 0);
        cr_assert_eq(probe_builds_with((probe){.variant = 1}, path), pass == 0);
        cr_assert_eq(probe_builds_with((probe){.name = "layout-0"}, path), pass == 0);
    }
}

Test(entries, a_small_source_and_no_cache_leave_not_even_a_folder) {
    cr_assert(probe_builds(probe_source("small", 100)));
    cr_assert(probe_builds_with((probe){.options.no_cache = true}, probe_source("large", 5 * PROBE_BYTES)));
    cr_assert_neq(access(test_path("cache"), F_OK), 0);
}

Test(entries, no_cache_ignores_an_entry) {
    const char *path = probe_source("file", PROBE_BYTES);
    cr_assert(probe_builds(path) && probe_builds_with((probe){.options.no_cache = true}, path));
}

Test(entries, a_dropped_entry_keeps_working_and_is_built_again) {
    const char *path = probe_source("file", PROBE_BYTES);
    probe user = {0};
    cr_assert(probe_builds(path));
    ASSERT_OK(probe_open(&user, path));
    pm_cache_drop(user.cache, "body");
    cr_assert(probe_builds(path) && probe_is_right(&user));
    probe_close(&user);
}

static void get_another_entry(probe *self) {
    cr_assert(probe_builds_with((probe){.name = "layout-0"}, self->path));
}

Test(entries, a_builder_may_get_another_entry) {
    cr_assert(probe_builds_with((probe){.during_build = get_another_entry}, probe_source("file", PROBE_BYTES)));
    cr_assert_eq(cache_file_count(), 2);
}

Test(entries, the_folder_comes_from_the_option_or_else_the_environment) {
    const char *path = probe_source("file", PROBE_BYTES);
    cr_assert_eq(chdir(test_path("")), 0);
    setenv("XDG_CACHE_HOME", test_path("xdg"), 1);
    setenv("HOME", test_path("home"), 1);
    cr_assert(probe_builds_with((probe){.options.cache_dir = "given/deep/"}, path) && files_in("given/deep")[0]);
    cr_assert(probe_builds(path) && files_in("cache")[0]);
    unsetenv("PLYMAP_CACHE_DIR");
    cr_assert(probe_builds(path) && files_in("xdg/plymap")[0]);
    setenv("XDG_CACHE_HOME", "relative", 1);
    cr_assert(probe_builds(path) && files_in("home/.cache/plymap")[0]);
    unsetenv("HOME");
    cr_assert(probe_builds(path) && probe_builds(path));
}

Test(entries, the_fingerprint_follows_the_source) {
    const char *path = probe_source("file", PROBE_BYTES);
    uint64_t first = fingerprint_of(path);
    cr_assert_eq(fingerprint_of(path), first);
    flip_byte(path, 0);
    cr_assert_neq(fingerprint_of(path), first);
}

/* Release 1.0 may share the folder. It reads these words, and removes an entry in which they are not as it expects. */
Test(entries, the_trailer_keeps_the_layout_of_release_1_0) {
    const char *path = probe_source("file", PROBE_BYTES);
    cr_assert(probe_builds(path));
    test_bytes entry = test_read(only_entry());
    uint64_t words[16];
    memcpy(words, (const char *)entry.data + entry.size - sizeof words, sizeof words);
    struct stat source;
    cr_assert_eq(stat(path, &source), 0);
    int64_t identity[] = {(int64_t)source.st_ino, source.st_size,        source.st_mtim.tv_sec,
                          source.st_mtim.tv_nsec, source.st_ctim.tv_sec, source.st_ctim.tv_nsec};
    cr_assert_arr_eq(words, identity, sizeof identity);
    cr_assert_arr_eq(&words[12], "plymap\0\2", 8);
    uint64_t hashes = pm_divide_up(PROBE_BYTES, PM_TUNED(16384, 64)) * 8;
    cr_assert(words[9] == PROBE_BYTES && PROBE_BYTES + hashes + words[10] + words[11] + sizeof words == entry.size);
}

/* Overwrites, gaps and cuts, of sizes on both sides of a block's. */
static plymap_status scribble(void *seed, pm_sink *sink, pm_buffer *notes, plymap_error *error) {
    static uint64_t noise[1 << 15];
    (void)notes;
    for (int step = 0; step < 12; step++) {
        size_t offset = test_random(seed) % sizeof noise;
        size_t size = test_random(seed) % (sizeof noise >> step % 4 * 3);
        memset(noise, step + 1, size);
        PM_TRY(step % 5 == 4 ? pm_sink_truncate(sink, offset, error) : pm_sink_write(sink, offset, noise, size, error));
    }
    return PLYMAP_OK;
}

Test(entries, the_hashes_of_blocks_fit_in_whatever_order_they_were_written) {
    probe user = {.options.verify_cache = true};
    ASSERT_OK(probe_open(&user, probe_source("file", PROBE_BYTES)));
    for (uint64_t round = 0; round < 12; round++) {
        uint64_t seed = round;
        pm_entry *entry;
        pm_work work = pm_work_begin(NULL);
        pm_recipe recipe = {"scribbled", PROBE_BYTES, UINT64_MAX, scribble, &seed};
        ASSERT_OK(pm_cache_get(user.cache, &recipe, &work, &entry, &test_error));
        pm_entry_close(entry);
        ASSERT_OK(pm_cache_find(user.cache, recipe.name, &work, &entry, &test_error));
        cr_assert_not_null(entry, "round %lu", round);
        pm_entry_close(entry);
        pm_cache_drop(user.cache, recipe.name);
    }
    probe_close(&user);
}
