/* Powers of ten in binary, and the IEEE formats that they are rounded to. */
#pragma once

#include "base/arithmetic.h"
#include "model/type.h"

typedef struct pm_real_format {
    int fraction_bits;
    int exponent_bits;
} pm_real_format;

PM_INLINE pm_real_format pm_real_format_of(plymap_type type) {
    static const pm_real_format formats[] = {{10, 5}, {23, 8}, {52, 11}, {112, 15}};
    return formats[type - PLYMAP_REAL16];
}

/* The biased exponent of infinity and NaN. */
PM_INLINE int pm_real_top_exponent(pm_real_format format) {
    return (1 << format.exponent_bits) - 1;
}

/* The smallest positive value is 2 to this power. */
PM_INLINE int pm_real_least_exponent(pm_real_format format) {
    return 2 - (1 << (format.exponent_bits - 1)) - format.fraction_bits;
}

/* The first 128 bits of a power of ten, rounded down. */
typedef struct pm_power {
    uint64_t high;
    uint64_t low;
} pm_power;

/* Enough to read 19 digits as any real64, and to print any. */
enum { PM_LEAST_POWER = -343, PM_MOST_POWER = 324 };
extern const pm_power pm_powers_of_ten[PM_MOST_POWER - PM_LEAST_POWER + 1] __attribute__((visibility("hidden")));

/* 10^0 to 10^19: those that fit 64 bits. */
enum { PM_WORD_DIGITS = 19 };
extern const uint64_t pm_whole_powers_of_ten[PM_WORD_DIGITS + 1] __attribute__((visibility("hidden")));

/* floor(log2(10^exponent)), for exponents up to a million either way: the factor is log2(10) * 2^38. */
PM_INLINE int pm_log2_of_power(int exponent) {
    return (int)((exponent * INT64_C(913124641741)) >> 38);
}

/* Gives the bits of the real nearest to digits * 10^exponent, in a format of up to 64 bits, by Eisel and Lemire's
 * method. Returns false where that takes exact arithmetic: next to a tie, and outside the normal range. */
PM_INLINE bool pm_round_quickly(uint64_t digits, int exponent, pm_real_format format, uint64_t *bits) {
    *bits = 0;
    if (PM_UNLIKELY(digits == 0 || exponent < PM_LEAST_POWER || exponent > PM_MOST_POWER))
        return digits == 0;
    int zeros = __builtin_clzll(digits);
    uint64_t high = (uint64_t)((pm_nat128)(digits << zeros) * pm_powers_of_ten[exponent - PM_LEAST_POWER].high >> 64);
    int carry = (int)(high >> 63);
    high <<= 1 - carry;
    int biased = pm_log2_of_power(exponent) + 63 + carry - zeros + pm_real_top_exponent(format) / 2;
    int dropped = 63 - format.fraction_bits;
    /* The leading bit of the significand adds the 1 that is taken off the exponent. */
    *bits = ((uint64_t)(biased - 1) << format.fraction_bits) + (((high >> (dropped - 1)) + 1) >> 1);
    /* The true product is less than 2 above the one found, and so less than 4 after the shift. */
    uint64_t half = UINT64_C(1) << (dropped - 1);
    return ((high + 3) & (2 * half - 4)) != half && biased >= 1 && biased < pm_real_top_exponent(format) - 1;
}
