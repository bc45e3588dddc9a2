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
 * enough up to real64, and 64 up to real32. */
PM_INLINE pm_nat128 scale(pm_nat128 value, int twos, int tens, plymap_type type) {
    if (type == PLYMAP_REAL128) {
        pm_big big;
        pm_big_set(&big, value);
        return pm_big_scale(&big, tens, twos);
    }
    pm_power power = pm_powers_of_ten[tens - PM_LEAST_POWER];
    uint64_t factor = (uint64_t)value << (twos + pm_log2_of_power(tens) + 1);
    if (type != PLYMAP_REAL64) {
        pm_nat128 product = (pm_nat128)factor * (power.high + 1);
        return (uint64_t)(product >> 64) | ((uint64_t)product >> 33 != 0);
    }
    pm_nat128 product = (pm_nat128)factor * power.high + ((pm_nat128)factor * (power.low + 1) >> 64);
    return (uint64_t)(product >> 64) | ((uint64_t)product > 1);
}

/* The shortest decimal that rounds to significand * 2^exponent, and of those the nearest. At a power of two, the
 * real below is half as far away as the one above: `asymmetric`. */
PM_INLINE decimal shortest(pm_nat128 significand, int exponent, bool asymmetric, plymap_type type) {
    /* floor(log10) of the width of the interval that rounds to the value; the constants are log10(2) and log10(4/3),
     * times 2^41. So the interval holds a multiple of 10^tens, and at most one of 10^(tens + 1). */
    int tens = (int)((exponent * INT64_C(661971961083) - (asymmetric ? INT64_C(274743187321) : 0)) >> 41);
    unsigned open = (unsigned)significand & 1;
    /* These three count quarters of 10^tens. */
    pm_nat128 lower = scale(4 * significand - 2 + asymmetric, exponent, -tens, type) + open;
    pm_nat128 value = scale(4 * significand, exponent, -tens, type);
    pm_nat128 upper = scale(4 * significand + 2, exponent, -tens, type) - open;
    pm_nat128 below = value / 4;
    int last = (int)(type == PLYMAP_REAL128 ? below % 10 : (uint64_t)below % 10);
    /* The interval is under 40 quarters wide, so from here on all is small, and is chosen without a branch. */
    int down = (int)(4 * below - lower);
    int up = (int)(upper - 4 * below);
    int coarse_above = up >= 4 * (10 - last);
    int has_coarse = (below >= 10) & ((down >= 4 * last) | coarse_above);
    int fine_above = (down < 0) | ((((int)value & 3) + (last & 1) > 2) & (up >= 4));
    return (decimal){below + (fine_above + has_coarse * (10 * coarse_above - last - fine_above)), tens};
}

/* A real's significant digits as text, with zeros after them, and how many digits stand before the point. They stay in
 * registers, since reading text back right after it was written in other pieces stalls the processor. */
typedef struct digit_text {
    char first;
    uint64_t words[5];
    int count;
    int point;
} digit_text;

static digit_text wide_digits(decimal number) {
    char text[1 + sizeof(digit_text){0}.words + 8];
    int count = (int)(print_natural(text, number.digits) - text);
    digit_text self = {.first = text[0], .count = count, .point = count + number.exponent};
    while (text[self.count - 1] == '0')
        self.count--;
    memset(text + count, '0', sizeof text - (size_t)count);
    memcpy(self.words, text + 1, sizeof self.words);
    return self;
}

/* For a first digit and one or two words of others, which is all that a real32 or a real64 can have. */
PM_INLINE digit_text narrow_digits(decimal number, int word_count) {
    uint64_t unit = word_count == 1 ? GROUP : (uint64_t)GROUP * GROUP; /* of the first digit */
    uint64_t digits = (uint64_t)number.digits;
    for (; PM_UNLIKELY(digits < unit / 100); digits *= 10) /* a subnormal, or a real16 */
        number.exponent--;
    int missing = (digits < unit) + (digits < unit / 10);
    digits *= pm_whole_powers_of_ten[missing];
    uint64_t head = word_count == 1 ? digits : digits / GROUP;
    uint64_t first = (uint32_t)head / GROUP;
    uint64_t upper = spread_digits(head - first * GROUP);
    uint64_t lower = word_count == 1 ? 0 : spread_digits(digits - head * GROUP);
    /* No digit reaches the top bit of its byte, so the shift loses nothing, and makes room for a bit that stops at 0.
     */
    uint64_t last = lower ? lower : upper;
    int count = (lower ? 9 : 1) + (int)((unsigned)(70 - __builtin_clzll(last << 1 | 1)) / 8);
    return (digit_text){.first = (char)('0' + first),
                        .words = {upper | ZEROS, lower | ZEROS},
                        .count = count,
                        .point = 1 + 8 * word_count - missing + number.exponent};
}

/* Puts the digits after the first `whole`, which are 1 to 16, at `at`. */
PM_INLINE void put_fraction(char *at, const digit_text *self, int whole, int word_count) {
    int skipped = whole - 1;
    memcpy(at, &(uint64_t){self->words[0] >> 8 * skipped % 64}, 8);
    if (word_count > 1) {
        int beyond = skipped > 8 ? skipped - 8 : 0;
        memcpy(at + 8 + beyond - skipped, &(uint64_t){self->words[1] >> 8 * beyond}, 8);
    }
    for (int i = 2; i < word_count; i++)
        memcpy(at + 8 * i - skipped, &self->words[i], 8);
}

/* Where the point goes depends on the value, which no branch predictor can know, so positions are computed. */
PM_INLINE char *print_digits(char *at, digit_text self, int word_count, pm_number_style spelling) {
    bool plain = PM_LIKELY(self.point > LEAST_PLAIN && self.point <= MOST_PLAIN);
    int point = plain ? self.point : 1;
    int small = -(point <= 0);      /* a mask: the text starts with "0." */
    int lead = (2 - point) & small; /* the bytes before the first digit */
    int whole = point + ((1 - point) & small);
    memset(at, '0', 16);
    at[lead] = self.first;
    for (int i = 0; i < word_count; i++)
        memcpy(at + lead + 1 + 8 * i, &self.words[i], 8);
    /* Digits after the point are put again, one place to the right. For a small real they fall behind the text. */
    if (word_count <= 2 || !small)
        put_fraction(at + whole + 1 + (32 & small), &self, whole, word_count);
    at[whole] = '.';
    if (PM_UNLIKELY(!plain)) {
        at += self.count + (self.count > 1);
        *at++ = 'e';
        *at++ = self.point > 0 ? '+' : '-';
        return print_group(at, (uint64_t)(self.point > 0 ? self.point - 1 : 1 - self.point), false);
    }
    if (self.count > point)
        return at + self.count + 1 + ((1 - point) & small);
    at[point + 1] = '0';
    return at + point + (spelling == PM_SPELL_POINT ? 2 : 0);
}

static char *print_word(char *at, const char *word, pm_number_style spelling) {
    const char *quote = spelling == PM_SPELL_JSON ? "\"" : "";
    return stpcpy(stpcpy(stpcpy(at, quote), word), quote);
}

PM_INLINE char *print_real(char *at, const void *number, plymap_type type, pm_number_style spelling) {
    pm_real_format format = pm_real_format_of(type);
    pm_nat128 bits = 0;
    memcpy(&bits, number, pm_type_size(type));
    pm_nat128 leading = (pm_nat128)1 << format.fraction_bits;
    pm_nat128 fraction = bits & (leading - 1);
    int biased = (int)(bits >> format.fraction_bits) & pm_real_top_exponent(format);
    size_t negative = (size_t)(bits >> (format.fraction_bits + format.exponent_bits));
    if (PM_UNLIKELY(biased == pm_real_top_exponent(format)))
        return print_word(at, fraction ? "nan" : negative ? "-inf" : "inf", spelling);
    *at = '-';
    at += negative;
    if (biased == 0 && fraction == 0)
        return stpcpy(at, "0.0") - (spelling == PM_SPELL_POINT ? 0 : 2);
    int exponent = pm_real_least_exponent(format) + (biased ? biased - 1 : 0);
    decimal digits = shortest(biased ? leading | fraction : fraction, exponent, biased > 1 && fraction == 0, type);
    if (type == PLYMAP_REAL128)
        return print_digits(at, wide_digits(digits), 5, spelling);
    int word_count = type == PLYMAP_REAL64 ? 2 : 1;
    return print_digits(at, narrow_digits(digits, word_count), word_count, spelling);
}

PM_INLINE char *print_integer(char *at, const void *number, size_t size, bool is_signed) {
    pm_nat128 bits = 0;
    memcpy(&bits, number, size);
    bool negative = is_signed && bits >> (8 * size - 1);
    *at = '-';
    return print_natural(at + negative, negative ? -bits & ~(pm_nat128)0 >> (128 - 8 * size) : bits);
}

/* Each case gets code of its own, with its size and format as constants. */
static __attribute__((noinline)) char *print_any_real(char *at, plymap_type type, const void *number,
                                                      pm_number_style spelling) {
    switch (type) {
    case PLYMAP_REAL16:
        return print_real(at, number, PLYMAP_REAL16, spelling);
    case PLYMAP_REAL32:
        return print_real(at, number, PLYMAP_REAL32, spelling);
    case PLYMAP_REAL64:
        return print_real(at, number, PLYMAP_REAL64, spelling);
    case PLYMAP_REAL128:
        return print_real(at, number, PLYMAP_REAL128, spelling);
    default:
        return at;
    }
}

PM_INLINE char *print_number(char *at, plymap_type type, const void *number, pm_number_style spelling) {
#define CASE(type)                                                                                                     \
    case PLYMAP_##type:                                                                                                \
        return print_integer(at, number, pm_type_size(PLYMAP_##type), pm_type_is_signed_integer(PLYMAP_##type))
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
    default:
        return print_any_real(at, type, number, spelling);
    }
#undef CASE
}

char *pm_format_number(char *at, plymap_type type, const void *number, pm_number_style spelling) {
    return print_number(at, type, number, spelling);
}

char *pm_format_numbers(char *at, plymap_type type, const void *numbers, size_t count, char separator,
                        pm_number_style spelling) {
    size_t size = pm_type_size(type);
    for (const uint8_t *number = numbers; count > 0; count--, number += size) {
        at = print_number(at, type, number, spelling);
        *at++ = separator;
    }
    return at;
}

size_t plymap_format_number(plymap_type type, const void *number, char text[PLYMAP_NUMBER_SIZE]) {
    char *end = pm_format_number(text, type, number, PM_SPELL_SHORT);
    *end = 0;
    return (size_t)(end - text);
}
