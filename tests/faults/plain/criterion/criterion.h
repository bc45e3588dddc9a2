/* Stands in for Criterion in the suite that runs under ThreadSanitizer. Criterion's runner needs a mapping in an
 * address range that this sanitizer keeps for itself, and crashes without it. */
#pragma once

#include <stdbool.h>

void plain_add_test(const char *name, void (*run)(void));

/* `format` may be empty. */
_Noreturn void plain_fail(const char *file, int line, const char *format, ...);

#define Test(suite, name)                                                                                              \
    static void name(void);                                                                                            \
    __attribute__((constructor)) static void add_##name(void) {                                                        \
        plain_add_test(#name, name);                                                                                   \
    }                                                                                                                  \
    static void name(void)

#define cr_assert_fail(...) plain_fail(__FILE__, __LINE__, "" __VA_ARGS__)
#define cr_assert(condition, ...) ((condition) ? (void)0 : cr_assert_fail(__VA_ARGS__))
#define cr_assert_eq(actual, expected, ...) cr_assert((actual) == (expected), __VA_ARGS__)
