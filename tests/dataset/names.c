/* The natural order of names, and globs. */
#include "dataset/names.h"
#include "base/arithmetic.h"
#include "support/support.h"

#include <fnmatch.h>

Test(names, numbers_count_as_numbers_and_folders_stay_together) {
    static const char *const sorted[] = {"",
                                         "-5",
                                         "0",
                                         "00",
                                         "2",
                                         "010",
                                         "10",
                                         "99999999999999999999998",
                                         "99999999999999999999999",
                                         "B",
                                         "a",
                                         "a/2",
                                         "a/10",
                                         "a-1",
                                         "a.ply",
                                         "a1",
                                         "a01b",
                                         "a1c",
                                         "a2_9",
                                         "a2_10",
                                         "a10_1"};
    for (size_t i = 0; i < PM_LENGTH(sorted); i++)
        for (size_t j = 0; j < PM_LENGTH(sorted); j++) {
            int order = pm_compare_naturally(sorted[i], sorted[j]);
            cr_assert(i < j ? order < 0 : i > j ? order > 0 : order == 0, "%s and %s", sorted[i], sorted[j]);
        }
}

static char *random_text(uint64_t *state, const char *const *pieces, size_t piece_count) {
    char *text = "";
    for (uint64_t length = 1 + test_random(state) % 6; length > 0; length--)
        text = test_format("%s%s", text, pieces[test_random(state) % piece_count]);
    return text;
}

Test(names, a_glob_of_one_part_matches_as_fnmatch_does) {
    static const char *const items[] = {"a", "b", ".", "*", "*", "?", "[ab]", "[!a]", "[a-c]", "[]a]", "-"};
    static const char *const letters[] = {"a", "a", "b", "c", ".", "]", "-"};
    uint64_t state = 1;
    unsigned matches = 0;
    for (int i = 0; i < 4000; i++) {
        const char *pattern = random_text(&state, items, PM_LENGTH(items));
        const char *name = random_text(&state, letters, PM_LENGTH(letters));
        bool expected = fnmatch(pattern, name, FNM_PERIOD) == 0;
        /* The C library lets a leading star forbid a dot that follows it too. */
        if (pattern[0] == '*' && strchr(name + 1, '.'))
            continue;
        cr_assert_eq(pm_glob_matches(pattern, name), expected, "%s and %s", pattern, name);
        matches += expected;
    }
    cr_assert_gt(matches, 100);
}

Test(names, two_stars_stand_for_any_folders_but_hidden_ones) {
    cr_assert(pm_glob_matches("**/*.ply", "a.ply"));
    cr_assert(pm_glob_matches("**/*.ply", "x/y/a.ply"));
    cr_assert(pm_glob_matches("x/**/y/*", "x/y/y/a"));
    cr_assert(pm_glob_matches("**", "x/a"));
    cr_assert_not(pm_glob_matches("**/*.ply", "x/.git/a.ply"));
    cr_assert_not(pm_glob_matches("*.ply", "x/a.ply"));
    cr_assert_not(pm_glob_matches("x/**", "x"));
    cr_assert(pm_glob_enters("**/*.ply", "x/y"));
    cr_assert(pm_glob_enters("*/b/*.ply", "x/b"));
    cr_assert_not(pm_glob_enters("*/b/*.ply", "x/c"));
    cr_assert_not(pm_glob_enters("**/*.ply", ".git"));
    cr_assert_not(pm_glob_enters("*", "x"));
}

Test(names, a_wildcard_takes_a_whole_character_and_an_open_bracket_is_itself) {
    cr_assert(pm_glob_matches("?.ply", "é.ply"));
    cr_assert(pm_glob_matches("[à-ÿ].ply", "é.ply"));
    cr_assert_not(pm_glob_matches("??.ply", "é.ply"));
    cr_assert(pm_glob_matches("a[*", "a[1"));
    cr_assert(pm_glob_matches("?", "\xFF"));
}
