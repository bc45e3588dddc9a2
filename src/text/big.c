/* Exact arithmetic for the numbers that 128 bits of a power of ten cannot settle. */
#include "text/big.h"

#include "base/tuning.h"
#include "text/powers.h"

void pm_big_set(pm_big *big, pm_nat128 value) {
    for (big->count = 0; value; value >>= 64)
        big->limbs[big->count++] = (uint64_t)value;
}

void pm_big_multiply_add(pm_big *big, uint64_t factor, uint64_t addend) {
    PM_ASSERT(factor != 0);
    for (size_t i = 0; i < big->count; i++) {
        pm_nat128 product = (pm_nat128)big->limbs[i] * factor + addend;
        big->limbs[i] = (uint64_t)product;
        addend = (uint64_t)(product >> 64);
    }
    PM_ASSERT(!addend || big->count < PM_BIG_LIMBS);
    if (addend)
        big->limbs[big->count++] = addend;
}

int pm_big_bits(const pm_big *big) {
    return big->count ? (int)big->count * 64 - __builtin_clzll(big->limbs[big->count - 1]) : 0;
}

/* Returns whether there was a remainder. */
static bool divide(pm_big *big, uint64_t divisor) {
    uint64_t remainder = 0;
    for (size_t i = big->count; i-- > 0;) {
        pm_nat128 part = (pm_nat128)remainder << 64 | big->limbs[i];
        big->limbs[i] = (uint64_t)(part / divisor);
        remainder = (uint64_t)part - big->limbs[i] * divisor;
    }
    if (big->count > 0 && big->limbs[big->count - 1] == 0)
        big->count--;
    return remainder != 0;
}

static void shift_left(pm_big *big, size_t bits) {
    size_t limbs = big->count ? bits / 64 : 0;
    pm_big_multiply_add(big, UINT64_C(1) << bits % 64, 0);
    memmove(big->limbs + limbs, big->limbs, big->count * sizeof *big->limbs);
    memset(big->limbs, 0, limbs * sizeof *big->limbs);
    big->count += limbs;
}

/* Returns whether a bit that was set is lost. */
static bool shift_right(pm_big *big, size_t bits) {
    size_t limbs = pm_min(bits / 64, big->count);
    bool lost = false;
    for (size_t i = 0; i < limbs; i++)
        lost |= big->limbs[i] != 0;
    big->count -= limbs;
    memmove(big->limbs, big->limbs + limbs, big->count * sizeof *big->limbs);
    return divide(big, UINT64_C(1) << bits % 64) || lost;
}

/* 5^exponent, or as much of it as one step takes. */
static uint64_t power_of_five(int exponent) {
    int step = exponent < PM_WORD_DIGITS ? exponent : PM_WORD_DIGITS;
    return pm_whole_powers_of_ten[step] >> step;
}

/* All multiplying comes first. Dividing in steps and rounding each down gives the same as one division. */
pm_nat128 pm_big_scale(pm_big *big, int tens, int twos) {
    twos += tens;
    for (int left = tens; left > 0; left -= PM_WORD_DIGITS)
        pm_big_multiply_add(big, power_of_five(left), 0);
    bool lost = false;
    if (twos >= 0)
        shift_left(big, (size_t)twos);
    else
        lost = shift_right(big, (size_t)-twos);
    for (int left = -tens; left > 0; left -= PM_WORD_DIGITS)
        lost |= divide(big, power_of_five(left));
    pm_nat128 value = 0;
    for (size_t i = big->count; i-- > 0;)
        value = value << 64 | big->limbs[i];
    return value | lost;
}
