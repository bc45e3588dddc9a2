/* The C library as the judge of reals. A real is handled as its bits. */
#pragma once

#include "base/arithmetic.h"
#include "support/support.h"

/* Costs nothing while `condition` holds, unlike Criterion's own assertions. */
#define CHECK(condition, ...)                                                                                          \
    do {                                                                                                               \
        if (!(condition))                                                                                              \
            cr_assert_fail(__VA_ARGS__);                                                                               \
    } while (0)

/* How many seeded cases to try: fewer under the sanitizers, and $PLYMAP_TEST_SCALE times as many. */
size_t oracle_cases(size_t usual);

pm_nat128 oracle_parse(const char *text, plymap_type type);
pm_real128 oracle_value(pm_nat128 bits, plymap_type type);

/* Prints with an exponent and `digits` significant digits, rounding in a direction of <fenv.h>. */
void oracle_print(char *text, size_t size, pm_real128 value, int digits, int direction);

pm_nat128 oracle_infinity(plymap_type type);

/* A finite real that is not negative. Subnormals, powers of two, their neighbours and values near 1 come often. */
pm_nat128 oracle_random_real(uint64_t *seed, plymap_type type);
