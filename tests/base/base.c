/* Messages, UTF-8, versioned structs and the count of cores. */
#include "base/arithmetic.h"
#include "base/cpu.h"
#include "base/sized.h"
#include "base/utf8.h"
#include "base/warnings.h"
#include "support/support.h"

#include <errno.h>
#include <limits.h>
#include <sched.h>
#include <sys/stat.h>

Test(error, escapes_controls_and_invalid_bytes) {
    pm_error_set(&test_error, PLYMAP_ERROR_FORMAT, "%s %s", "a\x1b[0m\n\xc2\x9b é\xff", PM_QUOTE("b\0c", 3));
    cr_assert_str_eq(test_error.message, "a\\x1b[0m\\x0a\\xc2\\x9b é\\xff \"b\\x00c\"");
}

Test(error, groups_digits_and_shortens_excerpts) {
    cr_assert_str_eq(PM_COUNT(999), "999");
    cr_assert_str_eq(PM_COUNT(UINT64_MAX), "18,446,744,073,709,551,615");
    const char *text = test_format("%047dé and more", 0);
    cr_assert_str_eq(PM_QUOTE(text, strlen(text)), test_format("\"%047d...\"", 0));
}

Test(error, keeps_the_cause_behind_a_long_path) {
    char *path = test_allocate(3000);
    for (size_t i = 0; i < 3000; i++)
        path[i] = "é"[i % 2];
    pm_error_set_system(&test_error, ENOENT, "cannot open");
    pm_error_prefix_once(&test_error, path);
    pm_error_prefix_once(&test_error, path);
    pm_error_add_line(&test_error, "^");
    ASSERT_HAS(test_error.message, "é: cannot open: No such file or directory\n^");
    cr_assert(pm_utf8_is_valid(test_error.message, strlen(test_error.message)));
    cr_assert_eq(test_error.system_error, ENOENT);
}

Test(utf8, refuses_overlong_surrogate_and_cut_characters) {
    const char *bad[] = {"\xc0\x80",         "\xe0\x80\x80", "\xed\xa0\x80", "\xf4\x90\x80\x80",
                         "12345678\xe2\x82", "\x80",         "\xc3("};
    for (size_t i = 0; i < PM_LENGTH(bad); i++)
        cr_assert_not(pm_utf8_is_valid(bad[i], strlen(bad[i])), "%zu", i);
    const char *good = "plain text, é € \xf4\x8f\xbf\xbf";
    cr_assert(pm_utf8_is_valid(good, strlen(good)));
}

Test(warnings, are_listed_once_and_are_bounded) {
    pm_warnings warnings = PM_WARNINGS_INIT;
    for (int i = 0; i < 1000; i++)
        ASSERT_OK(pm_warn(&warnings, &test_error, "case %d", i / 2));
    cr_assert_str_eq(pm_warning_at(&warnings, 1), "case 1");
    ASSERT_HAS(pm_warning_at(&warnings, 200), "further warnings");
    cr_assert_null(pm_warning_at(&warnings, 201));
    pm_warnings_free(&warnings);
}

Test(sized, takes_older_and_newer_structs) {
    size_t own[3];
    size_t *older = memcpy(test_allocate(16), (size_t[]){0, 7}, 16);
    ASSERT_OK(pm_copy_sized(own, sizeof own, older, 16, &test_error));
    cr_assert(own[0] == 24 && own[1] == 7 && own[2] == 0);
    size_t *newer = memcpy(test_allocate(32), (size_t[]){32, 1, 2, 0}, 32);
    ASSERT_OK(pm_copy_sized(own, sizeof own, newer, 16, &test_error));
    cr_assert_eq(own[2], 2);
    newer[3] = 3;
    ASSERT_FAILS(pm_copy_sized(own, sizeof own, newer, 16, &test_error), PLYMAP_ERROR_ARGUMENT, "newer");
    older[0] = 8;
    ASSERT_FAILS(pm_copy_sized(own, sizeof own, older, 16, &test_error), PLYMAP_ERROR_ARGUMENT, "struct_size");
}

Test(cpu, takes_the_tightest_quota_of_a_group_and_its_parents) {
    const char *folders[] = {"root", "root/a", "root/a/b", "old"};
    for (size_t i = 0; i < PM_LENGTH(folders); i++)
        cr_assert_eq(mkdir(test_path(folders[i]), 0700), 0);
    size_t root = strlen(test_path("root"));
    test_write("root/a/b/cpu.max", BYTES("max 100000\n"));
    cr_assert_eq(pm_cpu_quota((char *)test_path("root/a/b"), root), UINT_MAX);
    test_write("root/a/cpu.max", BYTES("250000 100000\n"));
    test_write("root/cpu.max", BYTES("800000 100000\n"));
    cr_assert_eq(pm_cpu_quota((char *)test_path("root/a/b"), root), 3);
    test_write("old/cpu.cfs_quota_us", BYTES("200000\n"));
    test_write("old/cpu.cfs_period_us", BYTES("50000\n"));
    cr_assert_eq(pm_cpu_quota((char *)test_path("old"), strlen(test_path("old"))), 4);
}

Test(cpu, follows_affinity) {
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    cr_assert_eq(sched_setaffinity(0, sizeof one, &one), 0);
    cr_assert_eq(pm_cpu_count(), 1);
}
