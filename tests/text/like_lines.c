/* Tests the comparison of lines, vector and portable, against lines whose words were counted as they were made. */
#include "text/like_lines.h"
#include "base/cpu.h"
#include "support/support.h"

#include <stdio.h>

enum { MOST_LINES = 40, MOST_WORDS = 70 };

static char *put_line(char *at, uint64_t words, bool starts_with_three, uint64_t *state) {
    for (uint64_t word = 0; word < words; word++) {
        if (word == 0)
            at = stpcpy(at, starts_with_three ? "3" : test_random(state) % 2 ? "31" : " 3");
        else
            at += sprintf(at, "%s%.*s", test_random(state) % 5 ? " " : "\t ", 1 + (int)(test_random(state) % 9),
                          "123456789");
    }
    return at;
}

/* One line may lose words to another, so that the total stays right. */
Test(like_lines, every_line_is_counted_by_itself) {
    char *text = test_allocate(MOST_LINES * MOST_WORDS * 24);
    for (uint64_t seed = 1; seed <= 3000; seed++) {
        uint64_t state = seed;
        uint64_t words = 1 + test_random(&state) % (seed % 8 ? 5 : MOST_WORDS);
        uint64_t count = 2 + test_random(&state) % (MOST_LINES - 2);
        uint64_t odd = test_random(&state) % (count - 1);
        uint64_t moved = seed % 3 ? 0 : 1 + test_random(&state) % words;
        bool has_lone_cr = seed % 13 == 0;
        bool same_digit = seed % 5 > 0;
        char *at = text;
        for (uint64_t line = 0; line < count; line++) {
            at = put_line(at,
                          line == odd       ? words - moved
                          : line == odd + 1 ? words + moved
                                            : words,
                          same_digit || line != odd, &state);
            at = stpcpy(at, has_lone_cr && line == odd                 ? "\r \n"
                            : seed % 7 == 0 && test_random(&state) % 2 ? "\r\n"
                                                                       : "\n");
        }
        for (int portable = 0; portable < 2; portable++) {
            pm_cpu_force_portable(portable);
            pm_like_lines lines = pm_compare_lines((pm_span){text, (size_t)(at - text)});
            cr_assert_eq(lines.count, moved || has_lone_cr ? 0 : count, "seed %zu", (size_t)seed);
            cr_assert(lines.count == 0 || (lines.words == words && lines.same_digit == same_digit), "seed %zu",
                      (size_t)seed);
        }
    }
}
