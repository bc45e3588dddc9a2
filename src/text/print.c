/* Prints numbers: integers whole, and reals as the shortest decimal that reads back, by Giulietti's Schubfach.
 *
 * The decimals that read back as a real fill an interval around it. `shortest` scales that by a power of ten, so that
 * it holds at least one integer and at most one multiple of ten. That multiple is the answer if it exists, and
 * otherwise the nearest integer is. The digits then become text eight at a time, and the point is put in last. */
#include "text/big.h"
#include "text/number.h"
#include "text/powers.h"

/* Reals from 10^LEAST_PLAIN up to 10^MOST_PLAIN have no exponent. Below that bound, a real64 that is printed like an
 * integer is exactly that integer. */
enum { LEAST_PLAIN = -6, MOST_PLAIN = 16 };

/* Digits are made eight at a time, in a word. */
enum { GROUP = 100000000 };
#define ZEROS UINT64_C(0x3030303030303030)

/* digits * 10^exponent */
typedef struct decimal {
    pm_nat128 digits;
    int exponent;
} decimal;

/* The eight digits of a value below 10^8, one to a byte, the first in the lowest. Each step halves all groups at once,
 * by multiplying with 2^20 / 100 and with 2^10 / 10, rounded up. */
PM_INLINE uint64_t spread_digits(uint64_t value) {
    uint64_t upper = (uint32_t)value / 10000;
    uint64_t fours = upper | (value - upper * 10000) << 32;
    uint64_t hundreds = (fours * 10486 >> 20) & 0x0000007F0000007F;
    uint64_t twos = hundreds | (fours - hundreds * 100) << 16;
    uint64_t tens = (twos * 103 >> 10) & 0x000F000F000F000F;
    return tens | (twos - tens * 10) << 8;
}

/* The print functions return the end of their text, and may write up to 8 bytes after it. */
PM_INLINE char *print_group(char *at, uint64_t value, bool padded) {
    uint64_t digits = spread_digits(value);
    int skipped = padded ? 0 : __builtin_ctzll(digits | UINT64_C(1) << 56) / 8;
    digits = (digits | ZEROS) >> 8 * skipped;
    memcpy(at, &digits, 8);
    return at + 8 - skipped;
}

static char *print_groups(char *at, pm_nat128 value) {
    pm_nat128 upper = value >> 64 ? value / GROUP : (uint64_t)value / GROUP;
    at = upper < GROUP ? print_group(at, (uint64_t)upper, false) : print_groups(at, upper);
    return print_group(at, (uint64_t)(value - upper * GROUP), true);
}

PM_INLINE char *print_natural(char *at, pm_nat128 value) {
    return value < GROUP ? print_group(at, (uint64_t)value, false) : print_groups(at, value);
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
    uint64_t factor = (uint64_t)value << (twos + pm_log2_of_power(tens) + 1);
    pm_nat128 product = (pm_nat128)factor * power.high + ((pm_nat128)factor * (power.low + 1) >> 64);
    return (uint64_t)(product >> 64) | ((uint64_t)product > 1);
}

/* The shortest decimal that rounds to significand * 2^exponent, and of those the nearest. At a power of two, the
 * real below is half as far away as the one above: `asymmetric`. */
PM_INLINE decimal shortest(pm_nat128 significand, int exponent, bool asymmetric, bool wide) {
    /* floor(log10) of the width of the interval that rounds to the value; the constants are log10(2) and log10(4/3),
     * times 2^41. So the interval holds a multiple of 10^tens, and at most one of 10^(tens + 1). */
    int tens = (int)((exponent * INT64_C(661971961083) - (asymmetric ? INT64_C(274743187321) : 0)) >> 41);
    unsigned open = (unsigned)significand & 1;
    /* These three count quarters of 10^tens. */
    pm_nat128 lower = scale(4 * significand - 2 + asymmetric, exponent, -tens, wide) + open;
    pm_nat128 value = scale(4 * significand, exponent, -tens, wide);
    pm_nat128 upper = scale(4 * significand + 2, exponent, -tens, wide) - open;
    pm_nat128 below = value / 4;
    int last = (int)(wide ? below % 10 : (uint64_t)below % 10);
    /* The interval is under 40 quarters wide, so from here on all is small, and is chosen without a branch. */
    int down = (int)(4 * below - lower);
    int up = (int)(upper - 4 * below);
    int coarse_above = up >= 4 * (10 - last);
    int has_coarse = (below >= 10) & ((down >= 4 * last) | coarse_above);
    int fine_above = (down < 0) | ((((int)value & 3) + (last & 1) > 2) & (up >= 4));
    return (decimal){below + (fine_above + has_coarse * (10 * coarse_above - last - fine_above)), tens};
}

/* A real's significant digits as text, with zeros after them, and how many digits stand before the point. */
typedef struct digit_text {
    uint64_t words[5];
    int count;
    int point;
} digit_text;

static digit_text wide_digits(decimal number) {
    char text[sizeof(digit_text){0}.words + 8];
    int count = (int)(print_natural(text, number.digits) - text);
    digit_text self = {.count = count, .point = count + number.exponent};
    while (text[self.count - 1] == '0')
        self.count--;
    memset(text + count, '0', sizeof text - (size_t)count);
    memcpy(self.words, text, sizeof self.words);
    return self;
}

/* The eight bytes from byte `count` on, which is below 8, of two words. */
PM_INLINE uint64_t skip_bytes(uint64_t word, uint64_t next, int count) {
    return word >> 8 * count | next << 1 << (63 - 8 * count);
}

/* For at most `length` digits, 9 or 17: one, and then groups. They stay in registers, since reading text back right
 * after it was written in other pieces stalls the processor. */
PM_INLINE digit_text narrow_digits(decimal number, int length) {
    uint64_t digits = (uint64_t)number.digits;
    /* Only subnormals have so few digits that a whole word would be zeros. */
    for (; digits < pm_whole_powers_of_ten[length - 8]; digits *= 10)
        number.exponent--;
    uint64_t first = length > 9 ? digits / GROUP / GROUP : (uint32_t)digits / GROUP;
    uint64_t upper = spread_digits(length > 9 ? digits / GROUP - first * GROUP : digits - first * GROUP);
    uint64_t lower = length > 9 ? spread_digits(digits % GROUP) : 0;
    uint64_t words[] = {first | upper << 8, upper >> 56 | lower << 8, lower >> 56};
    int zeros = __builtin_ctzll(words[0]) / 8;
    int end = lower ? 17 - __builtin_clzll(lower) / 8 : upper ? 9 - __builtin_clzll(upper) / 8 : 1;
    return (digit_text){{skip_bytes(words[0], words[1], zeros) | ZEROS, skip_bytes(words[1], words[2], zeros) | ZEROS,
                         skip_bytes(words[2], 0, zeros) | ZEROS},
                        end - zeros,
                        length - zeros + number.exponent};
}

PM_INLINE char *print_digits(char *at, digit_text self, size_t word_count) {
    bool plain = self.point > LEAST_PLAIN && self.point <= MOST_PLAIN;
    bool small = plain && self.point <= 0;
    memset(at, '0', 8);
    char *digits = at + (small ? 2 - self.point : 1);
    for (size_t i = 0; i < word_count; i++)
        memcpy(digits + 8 * i, &self.words[i], 8);
    if (small) {
        at[1] = '.';
        return digits + self.count;
    }
    /* The digits before the point move one place to the left. */
    int whole = plain ? self.point : 1;
    pm_nat128 head = (pm_nat128)self.words[1] << 64 | self.words[0];
    pm_nat128 moved = ~(pm_nat128)0 >> (128 - 8 * whole);
    head = (head & moved) | (head << 8 & ~moved);
    memcpy(at, &(uint64_t){(uint64_t)head}, 8);
    memcpy(at + 8, &(uint64_t){(uint64_t)(head >> 64)}, 8);
    at[whole] = '.';
    at += self.count > whole ? self.count + 1 : whole;
    if (plain)
        return at;
    *at++ = 'e';
    *at++ = self.point > 0 ? '+' : '-';
    return print_group(at, (uint64_t)(self.point > 0 ? self.point - 1 : 1 - self.point), false);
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
    if (wide)
        return print_digits(at, wide_digits(digits), 5);
    return type == PLYMAP_REAL64 ? print_digits(at, narrow_digits(digits, 17), 3)
                                 : print_digits(at, narrow_digits(digits, 9), 2);
}

PM_INLINE char *print_integer(char *at, const void *number, size_t size, bool is_signed) {
    pm_nat128 bits = 0;
    memcpy(&bits, number, size);
    bool negative = is_signed && bits >> (8 * size - 1);
    *at = '-';
    return print_natural(at + negative, negative ? -bits & ~(pm_nat128)0 >> (128 - 8 * size) : bits);
}

PM_INLINE char *print_each(char *at, plymap_type type, const uint8_t *numbers, size_t count, char separator) {
    for (size_t i = 0; i < count; i++, numbers += pm_type_size(type)) {
        at = pm_type_is_real(type) ? print_real(at, numbers, type)
                                   : print_integer(at, numbers, pm_type_size(type), pm_type_is_signed_integer(type));
        *at++ = separator;
    }
    return at;
}

/* Each case gets code of its own, with its size and format as constants. */
char *pm_format_numbers(char *at, plymap_type type, const void *numbers, size_t count, char separator) {
#define CASE(type)                                                                                                     \
    case PLYMAP_##type:                                                                                                \
        return print_each(at, PLYMAP_##type, numbers, count, separator)
    switch (type) {
        CASE(INT8);
        CASE(INT16);
        CASE(INT32);
        CASE(INT64);
        CASE(INT128);
        CASE(NAT8);
        CASE(NAT16);
        CASE(NAT32);
        CASE(NAT64);
        CASE(NAT128);
        CASE(REAL16);
        CASE(REAL32);
        CASE(REAL64);
        CASE(REAL128);
    default:
        *at = separator;
        return at + 1;
    }
#undef CASE
}

size_t plymap_format_number(plymap_type type, const void *number, char text[PLYMAP_NUMBER_SIZE]) {
    return (size_t)(pm_format_numbers(text, type, number, 1, 0) - text) - 1;
}
