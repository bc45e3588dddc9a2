/* Prints numbers: integers whole, and reals as the shortest decimal that reads back, by Giulietti's Schubfach. */
#include "text/big.h"
#include "text/powers.h"

/* Reals from 10^LEAST_PLAIN up to 10^MOST_PLAIN have no exponent. Below that bound, a real64 that is printed like an
 * integer is exactly that integer. */
enum { LEAST_PLAIN = -6, MOST_PLAIN = 16 };

/* digits * 10^exponent */
typedef struct decimal {
    pm_nat128 digits;
    int exponent;
} decimal;

/* The eight digits of a value below 10^8, one to a byte, the first in the lowest. Each step halves all groups at once,
 * by multiplying with 2^20 / 100 and with 2^10 / 10, rounded up. */
static uint64_t spread_digits(uint64_t value) {
    uint64_t fours = value / 10000 | (value % 10000) << 32;
    uint64_t hundreds = (fours * 10486 >> 20) & 0x0000007F0000007F;
    uint64_t twos = hundreds | (fours - hundreds * 100) << 16;
    uint64_t tens = (twos * 103 >> 10) & 0x000F000F000F000F;
    return tens | (twos - tens * 10) << 8;
}

/* The print functions return the end of their text, and may write up to 8 bytes after it. */
PM_INLINE char *print_group(char *at, uint64_t value, bool padded) {
    uint64_t digits = spread_digits(value);
    int skipped = padded ? 0 : __builtin_ctzll(digits | UINT64_C(1) << 56) / 8;
    digits = (digits | 0x3030303030303030) >> 8 * skipped;
    memcpy(at, &digits, 8);
    return at + 8 - skipped;
}

static char *print_natural(char *at, pm_nat128 value) {
    enum { GROUP = 100000000 };
    if (value < GROUP)
        return print_group(at, (uint64_t)value, false);
    pm_nat128 upper = value >> 64 ? value / GROUP : (uint64_t)value / GROUP;
    return print_group(print_natural(at, upper), (uint64_t)(value - upper * GROUP), true);
}

/* Returns value * 2^twos * 10^tens, rounded to odd. The paper proves that 128 bits of the power, rounded up, are
 * enough up to real64. */
PM_INLINE pm_nat128 scale(pm_nat128 value, int twos, int tens, bool wide) {
    if (wide) {
        pm_big big;
        pm_big_set(&big, value);
        return pm_big_scale(&big, tens, twos);
    }
    pm_power power = pm_powers_of_ten[tens - PM_LEAST_POWER];
    power.low++;
    pm_nat128 product = pm_times_power((uint64_t)value << (twos + pm_log2_of_power(tens) + 1), power);
    return (uint64_t)(product >> 64) | ((uint64_t)product > 1);
}

/* The shortest decimal that rounds to significand * 2^exponent, and of those the nearest. At a power of two, the
 * real below is half as far away as the one above: `lopsided`. */
PM_INLINE decimal shortest(pm_nat128 significand, int exponent, bool lopsided, bool wide) {
    /* floor(log10) of the width of the interval that rounds to the value; the constants are log10(2) and log10(4/3),
     * times 2^41. So the interval holds a multiple of 10^tens, and at most one of 10^(tens + 1). */
    int tens = (int)((exponent * INT64_C(661971961083) - (lopsided ? INT64_C(274743187321) : 0)) >> 41);
    unsigned open = (unsigned)significand & 1;
    /* These three count quarters of 10^tens. */
    pm_nat128 lower = scale(4 * significand - 2 + lopsided, exponent, -tens, wide) + open;
    pm_nat128 value = scale(4 * significand, exponent, -tens, wide);
    pm_nat128 upper = scale(4 * significand + 2, exponent, -tens, wide) - open;
    pm_nat128 below = value / 4;
    pm_nat128 coarse = wide ? below / 10 : (uint64_t)below / 10;
    bool coarse_above = 40 * coarse + 40 <= upper;
    if (below >= 10 && (lower <= 40 * coarse || coarse_above))
        return (decimal){coarse + coarse_above, tens + 1};
    bool above_is_nearer = (value & 3) + (below & 1) > 2;
    return (decimal){below + ((lower > 4 * below) | (above_is_nearer & (4 * below + 4 <= upper))), tens};
}

/* Copies of a fixed size are the fastest, so the text is laid out where there is room for their excess. */
PM_INLINE char *print_decimal(char *at, decimal number, bool wide) {
    enum { MOST_DIGITS = 40 };
    size_t block = wide ? MOST_DIGITS : 24;
    char digits[2 * MOST_DIGITS] = {0};
    int count = (int)(print_natural(digits, number.digits) - digits);
    int point = count + number.exponent;
    while (count > 1 && digits[count - 1] == '0')
        count--;
    bool plain = point > LEAST_PLAIN && point <= MOST_PLAIN;
    if (plain && point <= 0) {
        memset(at, '0', 8);
        at[1] = '.';
        memcpy(at + 2 - point, digits, block);
        return at + 2 - point + count;
    }
    int whole = plain ? point : 1;
    memcpy(at, digits, MOST_PLAIN);
    if (count <= whole) {
        memset(at + count, '0', MOST_PLAIN);
        at += whole;
    } else {
        at[whole] = '.';
        memcpy(at + whole + 1, digits + whole, block);
        at += count + 1;
    }
    if (plain)
        return at;
    *at++ = 'e';
    *at++ = point > 0 ? '+' : '-';
    return print_group(at, (uint64_t)(point > 0 ? point - 1 : 1 - point), false);
}

PM_INLINE char *print_real(char *at, const void *number, plymap_type type) {
    pm_real_format format = pm_real_format_of(type);
    pm_nat128 bits = 0;
    memcpy(&bits, number, pm_type_size(type));
    pm_nat128 leading = (pm_nat128)1 << format.fraction_bits;
    pm_nat128 fraction = bits & (leading - 1);
    int biased = (int)(bits >> format.fraction_bits) & pm_real_top_exponent(format);
    if (biased == pm_real_top_exponent(format) && fraction)
        return stpcpy(at, "nan");
    *at = '-';
    at += (size_t)(bits >> (format.fraction_bits + format.exponent_bits));
    if (biased == pm_real_top_exponent(format))
        return stpcpy(at, "inf");
    if (biased == 0 && fraction == 0)
        return stpcpy(at, "0");
    bool wide = type == PLYMAP_REAL128;
    int exponent = pm_real_least_exponent(format) + (biased ? biased - 1 : 0);
    decimal digits = shortest(biased ? leading | fraction : fraction, exponent, biased > 1 && fraction == 0, wide);
    return print_decimal(at, digits, wide);
}

PM_INLINE char *print_integer(char *at, const void *number, size_t size, bool is_signed) {
    pm_nat128 bits = 0;
    memcpy(&bits, number, size);
    bool negative = is_signed && bits >> (8 * size - 1);
    *at = '-';
    return print_natural(at + negative, negative ? -bits & ~(pm_nat128)0 >> (128 - 8 * size) : bits);
}

/* Each case gets code of its own, with its size and format as constants. */
static char *print_number(char *at, const void *number, plymap_type type) {
    bool is_signed = pm_type_is_signed_integer(type);
    bool is_real = pm_type_is_real(type);
    switch (plymap_type_size(type)) {
    case 1:
        return print_integer(at, number, 1, is_signed);
    case 2:
        return is_real ? print_real(at, number, PLYMAP_REAL16) : print_integer(at, number, 2, is_signed);
    case 4:
        return is_real ? print_real(at, number, PLYMAP_REAL32) : print_integer(at, number, 4, is_signed);
    case 8:
        return is_real ? print_real(at, number, PLYMAP_REAL64) : print_integer(at, number, 8, is_signed);
    case 16:
        return is_real ? print_real(at, number, PLYMAP_REAL128) : print_integer(at, number, 16, is_signed);
    default:
        return at;
    }
}

size_t plymap_format_number(plymap_type type, const void *number, char text[PLYMAP_NUMBER_SIZE]) {
    char *end = print_number(text, number, type);
    *end = 0;
    return (size_t)(end - text);
}
