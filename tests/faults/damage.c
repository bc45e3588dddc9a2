/* An entry that is damaged, by a power failure or otherwise, is never believed. */
#include "base/hash.h"
#include "cache/entry.h"
#include "cache/probe.h"
#include "faults/inject.h"

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *path;

static void make_entry(void) {
    fault_world = (struct fault_world){.stamp = 1000000, .clock = 60000000000};
    path = probe_source("file", PROBE_BYTES);
    cr_assert(probe_builds(path));
}

TestSuite(damage, .init = make_entry);

static off_t entry_size(void) {
    struct stat status;
    cr_assert_eq(stat(only_entry(), &status), 0);
    return status.st_size;
}

Test(damage, a_hit_and_a_miss_take_few_calls_and_no_sync) {
    cr_assert_eq(fault_counts.syncs, 0);
    probe user = {.name = "other"};
    pm_entry *entry;
    ASSERT_OK(probe_open(&user, path));
    fault_counts.file_calls = 0;
    ASSERT_OK(pm_cache_find(user.cache, "missing", &(pm_work){0}, &entry, &test_error));
    cr_assert(!entry && fault_counts.file_calls == 1);
    ASSERT_OK(pm_cache_find(user.cache, "body", &(pm_work){0}, &entry, &test_error));
    cr_assert(entry && fault_counts.file_calls <= 6);
    pm_entry_close(entry);
    probe_close(&user);
}

Test(damage, a_power_failure_that_lost_a_block_is_found_in_the_next_boot) {
    flip_byte(only_entry(), PROBE_BYTES - 1);
    fault_world.reboots++;
    cr_assert(probe_builds(path));
}

Test(damage, without_a_boot_id_every_new_entry_is_verified) {
    fault_world.unknown_boot = true;
    for (int i = 0; i < 2; i++) {
        flip_byte(only_entry(), 5);
        cr_assert(probe_builds(path));
    }
}

Test(damage, an_entry_that_survived_a_boot_is_synced_and_verified_only_once) {
    for (int i = 0; i < 3; i++) {
        fault_world.reboots++;
        cr_assert_not(probe_builds(path));
        cr_assert_eq(fault_counts.syncs, 1);
    }
}

Test(damage, an_entry_of_another_length_is_rebuilt) {
    off_t size = entry_size();
    off_t sizes[] = {0, 1, sizeof(pm_trailer), PROBE_BYTES, size - 1, size + 1};
    for (int i = 0; i < 6; i++) {
        cr_assert_eq(truncate(only_entry(), sizes[i]), 0);
        cr_assert(probe_builds(path));
    }
}

Test(damage, an_entry_whose_parts_do_not_add_up_is_rebuilt) {
    test_bytes file = test_read(only_entry());
    test_bytes trailer = {(const char *)file.data + file.size - sizeof(pm_trailer), sizeof(pm_trailer)};
    chmod(test_write(strstr(only_entry(), "cache/"), test_join(file, trailer)), 0600);
    cr_assert(probe_builds(path));
}

Test(damage, a_changed_byte_of_the_notes_or_the_trailer_rebuilds_but_a_seal_is_only_earned_again) {
    off_t tail = (off_t)(sizeof(pm_trailer) + strlen(path) + sizeof "some notes");
    for (off_t back = 1; back <= tail; back += back < (off_t)sizeof(pm_trailer) ? 3 : 9) {
        flip_byte(only_entry(), -back);
        bool built = probe_builds(path);
        cr_assert(built || back <= (off_t)sizeof(pm_seals), "byte %ld from the end", back);
    }
    flip_byte(only_entry(), -tail);
    cr_assert(probe_builds(path));
}

/* The checksum is made to fit, as it would in an entry that another version wrote. */
Test(damage, an_entry_of_another_version_is_rebuilt) {
    test_bytes file = test_read(only_entry());
    pm_trailer trailer;
    char *end = (char *)file.data + file.size - sizeof trailer;
    memcpy(&trailer, end, sizeof trailer);
    const char *source = end - trailer.path_size;
    uint64_t seed = pm_hash(source, trailer.path_size, pm_hash(source - trailer.notes_size, trailer.notes_size, 0));
    cr_assert_eq(pm_hash(&trailer, offsetof(pm_trailer, checksum), seed), trailer.checksum);
    trailer.version[7]++;
    trailer.checksum = pm_hash(&trailer, offsetof(pm_trailer, checksum), seed);
    trailer.seals = (pm_seals){trailer.checksum ^ pm_boot_id(), trailer.checksum};
    memcpy(end, &trailer, sizeof trailer);
    chmod(test_write(strstr(only_entry(), "cache/"), file), 0600);
    cr_assert(probe_builds(path));
}

Test(damage, verify_cache_rebuilds_a_damaged_body_and_keeps_a_good_one) {
    probe verifying = {.options.verify_cache = true};
    cr_assert_not(probe_builds_with(verifying, path));
    off_t offsets[] = {0, PROBE_BYTES / 2, PROBE_BYTES - 1, PROBE_BYTES + 1};
    for (int i = 0; i < 4; i++) {
        flip_byte(only_entry(), offsets[i]);
        cr_assert(probe_builds_with(verifying, path));
    }
}

Test(damage, what_was_made_from_a_damaged_body_goes_with_it) {
    flip_byte(only_entry(), 0);
    const char *other = probe_source("other", PROBE_BYTES);
    probe derived = {.name = "stats"};
    cr_assert(probe_builds_with(derived, path) && probe_builds(other));
    cr_assert(probe_builds_with((probe){.options.verify_cache = true}, path));
    cr_assert(probe_builds_with(derived, path) && !probe_builds(other));
}

Test(damage, a_damaged_block_fails_when_it_is_used_and_the_next_open_rebuilds) {
    flip_byte(only_entry(), 40000);
    probe user = {0};
    ASSERT_OK(probe_open(&user, path));
    ASSERT_OK(pm_entry_verify(user.entry, 0, 20000, &test_error));
    ASSERT_OK(pm_entry_verify(user.entry, 60000, UINT64_MAX, &test_error));
    ASSERT_FAILS(pm_entry_verify(user.entry, 40000, 1, &test_error), PLYMAP_ERROR_FORMAT, "is damaged");
    probe_close(&user);
    cr_assert(probe_builds(path));
}

Test(damage, an_entry_under_the_name_of_another_is_rebuilt) {
    const char *name = only_entry();
    cr_assert(unlink(name) == 0 && probe_builds_with((probe){.variant = 1}, path));
    cr_assert(rename(only_entry(), name) == 0 && probe_builds(path));
}

Test(damage, an_entry_cut_short_in_use_is_an_error_under_the_guard) {
    for (int found = 1; found >= 0; found--) {
        probe user = {.options.guard = true};
        ASSERT_OK(probe_open(&user, path));
        cr_assert(user.built == !found && truncate(only_entry(), 0) == 0 && !probe_is_right(&user));
        ASSERT_FAILS(pm_source_check_bytes(&user.source, &test_error), PLYMAP_ERROR_CHANGED, "cache entry");
        probe_close(&user);
    }
}
