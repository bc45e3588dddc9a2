/* Exact arithmetic for the numbers that 128 bits of a power of ten cannot settle. */
#pragma once

#include "base/arithmetic.h"

/* No tie between two real128 values has more significant digits. With one more, and scaled to any exponent that is
 * neither infinite nor zero for certain, a number stays under 39,000 bits. */
enum { PM_BIG_DIGITS = 11600, PM_BIG_LIMBS = 620 };

typedef struct pm_big {
    size_t count; /* of limbs in use, the last of which is not 0 */
    uint64_t limbs[PM_BIG_LIMBS];
} pm_big;

void pm_big_set(pm_big *big, pm_nat128 value);

/* `factor` is not 0. */
void pm_big_multiply_add(pm_big *big, uint64_t factor, uint64_t addend);

int pm_big_bits(const pm_big *big);

/* Returns big * 10^tens * 2^twos, which is under 2^128, rounded to odd: the lowest bit is set if anything was lost, so
 * that rounding it again to two bits fewer is exact. It uses up `big`. */
pm_nat128 pm_big_scale(pm_big *big, int tens, int twos);
