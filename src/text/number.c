/* Reads numbers from text, correctly rounded, straight to their type.
 *
 * The text is first split into digits and an exponent. A decimal real of up to 64 bits is then rounded from its first
 * 19 digits and a table of powers of ten (powers.h), which settles nearly all. What is left, such as a value next to a
 * tie, a subnormal or a real128, is rounded with exact big integers (big.h). No step uses floating point, so neither
 * the rounding mode nor the locale matters. An integer may be spelled as any real that is whole, such as 1e3. */
#include "text/number.h"

#include "text/big.h"
#include "text/powers.h"

#include <stdlib.h>

/* The digits of a number, taken as one integer, times 10^exponent; or times 2^exponent if they are hexadecimal. */
typedef struct numeral {
    pm_span whole;
    pm_span fraction;
    int exponent;
    bool hexadecimal;
    uint64_t low; /* that integer, if it is decimal and fits */
} numeral;

typedef enum spelling { FINITE, INFINITE, NOT_A_NUMBER, INVALID } spelling;

static unsigned digit_value(char c, bool hexadecimal) {
    unsigned letter = (unsigned)(c | 0x20) - 'a';
    if (hexadecimal && letter < 6)
        return letter + 10;
    return (unsigned)(c - '0') < 10 ? (unsigned)(c - '0') : 16;
}

PM_INLINE pm_span take_digits(const char **at, const char *end, bool hexadecimal, uint64_t *low) {
    const char *start = *at;
    for (unsigned digit; *at < end && (digit = digit_value(**at, hexadecimal)) < 16; ++*at)
        *low = *low * 10 + digit;
    return (pm_span){start, (size_t)(*at - start)};
}

/* Reads the rest of the text after the letter of an exponent. */
static bool read_exponent(const char *at, const char *end, int *exponent) {
    enum { MOST_EXPONENT = 8 * PM_MAX_NUMBER_BYTES }; /* gives 0 or infinity, whatever the digits */
    bool negative = at < end && *at == '-';
    at += at < end && (*at == '-' || *at == '+');
    if (at == end)
        return false;
    int value = 0;
    for (; at < end; at++) {
        unsigned digit = digit_value(*at, false);
        if (digit >= 10)
            return false;
        value = (int)pm_min((uint64_t)value * 10 + digit, MOST_EXPONENT);
    }
    *exponent = negative ? -value : value;
    return true;
}

/* Fortran prints D for the E of a double, and drops the letter where the exponent has three digits: 0.1000-101. Codes
 * such as 12D4 and ranges such as 1.5-200 lack the marks and digits that it always prints, and are no numbers. */
static bool read_fortran_exponent(const char *at, const char *end, const numeral *number, int *exponent) {
    enum { FEWEST_DECIMALS = 4, LEAST_BARE_EXPONENT = 100, MOST_BARE_EXPONENT = 324 };
    bool has_letter = (*at | 0x20) == 'd';
    at += has_letter;
    bool has_sign = at < end && (*at == '-' || *at == '+');
    if (number->hexadecimal || !read_exponent(at, end, exponent))
        return false;
    if (has_letter)
        return has_sign || number->fraction.data;
    return has_sign && number->whole.size <= 1 && number->fraction.size >= FEWEST_DECIMALS &&
           abs(*exponent) >= LEAST_BARE_EXPONENT && abs(*exponent) <= MOST_BARE_EXPONENT;
}

PM_INLINE bool read_numeral(const char *at, const char *end, char decimal, bool hexadecimal, numeral *number) {
    *number = (numeral){.hexadecimal = hexadecimal};
    number->whole = take_digits(&at, end, hexadecimal, &number->low);
    if (at < end && *at == decimal) {
        at++;
        number->fraction = take_digits(&at, end, hexadecimal, &number->low);
    }
    int exponent = 0;
    if (at < end && !((*at | 0x20) == (hexadecimal ? 'p' : 'e') ? read_exponent(at + 1, end, &exponent)
                                                                : read_fortran_exponent(at, end, number, &exponent)))
        return false;
    number->exponent = exponent - (int)number->fraction.size * (hexadecimal ? 4 : 1);
    return number->whole.size + number->fraction.size > 0;
}

/* Takes `word` off the start of `text`, if it is there. */
static bool take_word(pm_span *text, const char *word) {
    if (!pm_span_starts(*text, word))
        return false;
    *text = (pm_span){text->data + strlen(word), text->size - strlen(word)};
    return true;
}

/* What follows "1.#" in MSVC's output: a name, padded like a number, as in 1.#INF00e+000. */
static spelling read_msvc_name(pm_span text) {
    bool infinite = take_word(&text, "inf");
    if (!infinite && !take_word(&text, "ind") && !take_word(&text, "qnan") && !take_word(&text, "snan"))
        return INVALID;
    while (take_word(&text, "0") || take_word(&text, "e+0"))
        continue;
    return text.size > 0 ? INVALID : infinite ? INFINITE : NOT_A_NUMBER;
}

static bool is_nan_payload(pm_span text) {
    if (text.size < 2 || text.data[0] != '(' || text.data[text.size - 1] != ')')
        return false;
    for (size_t i = 1; i < text.size - 1; i++)
        if (digit_value(text.data[i], false) >= 10 && (unsigned)(text.data[i] | 0x20) - 'a' >= 26 &&
            text.data[i] != '_')
            return false;
    return true;
}

/* Reads what is not a decimal numeral. */
static spelling read_rare(pm_span text, char decimal, numeral *number) {
    if (take_word(&text, "0x"))
        return read_numeral(text.data, text.data + text.size, decimal, true, number) ? FINITE : INVALID;
    if (take_word(&text, "nan"))
        return text.size == 0 || is_nan_payload(text) ? NOT_A_NUMBER : INVALID;
    if (take_word(&text, decimal == ',' ? "1,#" : "1.#"))
        return read_msvc_name(text);
    return pm_span_is(text, "inf") || pm_span_is(text, "infinity") ? INFINITE : INVALID;
}

/* Mapped text may have changed since it was first read, so the result is forced into range. */
static unsigned digit_at(const numeral *number, size_t index) {
    const char *at =
        index < number->whole.size ? number->whole.data + index : number->fraction.data + (index - number->whole.size);
    return digit_value(*at, number->hexadecimal) % 16;
}

/* Reads up to `most` significant digits into `big`, and returns the exponent that goes with them. One more digit, a 1,
 * stands for all that follow, and no zero is left at the end. */
static int read_significant(const numeral *number, size_t most, pm_big *big) {
    size_t count = number->whole.size + number->fraction.size;
    size_t first = 0;
    size_t end = count;
    while (first < end && digit_at(number, first) == 0)
        first++;
    while (first < end && digit_at(number, end - 1) == 0)
        end--;
    size_t kept_end = pm_min(end, first + most + 1);
    uint64_t base = number->hexadecimal ? 16 : 10;
    pm_big_set(big, 0);
    for (size_t i = first; i < kept_end;) {
        uint64_t factor = 1;
        uint64_t group = 0;
        for (; i < kept_end && factor < UINT64_MAX / 32; i++, factor *= base)
            group = group * base + (i == first + most ? 1 : digit_at(number, i));
        pm_big_multiply_add(big, factor, group);
    }
    return number->exponent + (int)(count - kept_end) * (number->hexadecimal ? 4 : 1);
}

static pm_nat128 infinity(pm_real_format format) {
    return (pm_nat128)pm_real_top_exponent(format) << format.fraction_bits;
}

static pm_nat128 round_exactly(const numeral *number, pm_real_format format) {
    int least = pm_real_least_exponent(format);
    /* A tie has at most 0.7 significant digits for each halving, and those of its significand. */
    size_t most = number->hexadecimal ? 32 : pm_min((size_t)(format.fraction_bits - least) * 3 / 4, PM_BIG_DIGITS);
    pm_big big;
    int exponent = read_significant(number, most, &big);
    int tens = number->hexadecimal ? 0 : exponent;
    int twos = exponent - tens;
    /* The value lies from 2^(magnitude - 1) up to 2^(magnitude + 1). */
    int magnitude = pm_big_bits(&big) + pm_log2_of_power(tens) + twos;
    if (big.count == 0 || magnitude < least - 2)
        return 0;
    if (magnitude > pm_real_top_exponent(format) / 2 + 2)
        return infinity(format);
    /* `scaled` counts quarters of the last place, 2^unit. */
    int unit = magnitude - 1 - format.fraction_bits > least ? magnitude - 1 - format.fraction_bits : least;
    pm_nat128 scaled = pm_big_scale(&big, tens, twos + 2 - unit);
    if (scaled >> (format.fraction_bits + 3)) {
        scaled = scaled >> 1 | (scaled & 1);
        unit++;
    }
    pm_nat128 significand = (scaled + 1 + (scaled >> 2 & 1)) >> 2;
    pm_nat128 bits = ((pm_nat128)(unit - least) << format.fraction_bits) + significand;
    return bits < infinity(format) ? bits : infinity(format);
}

/* A long number lies between its first 19 digits and those plus one. If both bounds round alike, so does it. */
static bool round_long_quickly(const numeral *number, pm_real_format format, uint64_t *bits) {
    size_t count = number->whole.size + number->fraction.size;
    size_t used = 0;
    uint64_t digits = 0;
    while (used < count && digits < pm_whole_powers_of_ten[PM_WORD_DIGITS - 1])
        digits = digits * 10 + digit_at(number, used++);
    int exponent = number->exponent + (int)(count - used);
    uint64_t above;
    return pm_round_quickly(digits, exponent, format, bits) &&
           (used == count || (pm_round_quickly(digits + 1, exponent, format, &above) && above == *bits));
}

static bool fits_word(const numeral *number) {
    return !number->hexadecimal && number->whole.size + number->fraction.size <= PM_WORD_DIGITS;
}

PM_INLINE pm_nat128 round_real(const numeral *number, pm_real_format format) {
    uint64_t bits = 0;
    bool settled = format.fraction_bits < 64 && !number->hexadecimal &&
                   (fits_word(number) ? pm_round_quickly(number->low, number->exponent, format, &bits)
                                      : round_long_quickly(number, format, &bits));
    return settled ? bits : round_exactly(number, format);
}

PM_INLINE pm_number_result store_real(spelling kind, bool negative, const numeral *number, plymap_type type,
                                      void *out) {
    pm_real_format format = pm_real_format_of(type);
    pm_nat128 bits = kind == FINITE ? round_real(number, format) : infinity(format);
    bool overflow = kind == FINITE && bits == infinity(format);
    bits |= (pm_nat128)(kind == NOT_A_NUMBER) << (format.fraction_bits - 1);
    bits |= (pm_nat128)negative << (format.fraction_bits + format.exponent_bits);
    memcpy(out, &bits, pm_type_size(type));
    return overflow ? PM_NUMBER_OVERFLOW : PM_NUMBER_OK;
}

static pm_number_result read_magnitude(const numeral *number, pm_nat128 *magnitude) {
    enum { MOST_DIGITS = 40 }; /* more than any integer of 128 bits has */
    pm_big big;
    int exponent = read_significant(number, MOST_DIGITS, &big);
    *magnitude = 0;
    if (big.count == 0)
        return PM_NUMBER_OK;
    /* The last digit is not 0, but a hexadecimal one may end in bits that are. */
    int spare = number->hexadecimal ? __builtin_ctzll(big.limbs[0] | 16) : 0;
    if (exponent + spare < 0)
        return PM_NUMBER_FRACTION;
    if (exponent > 128)
        return PM_NUMBER_RANGE;
    for (; exponent > 0; exponent--)
        pm_big_multiply_add(&big, number->hexadecimal ? 2 : 10, 0);
    if (pm_big_bits(&big) + exponent > 128)
        return PM_NUMBER_RANGE;
    *magnitude = pm_big_scale(&big, 0, exponent);
    return PM_NUMBER_OK;
}

static pm_number_result store_integer(bool negative, const numeral *number, plymap_type type, void *out) {
    pm_nat128 magnitude = number->low;
    if (!fits_word(number) || number->exponent != 0) {
        pm_number_result result = read_magnitude(number, &magnitude);
        if (result != PM_NUMBER_OK)
            return result;
    }
    size_t size = pm_type_size(type);
    pm_nat128 most = ~(pm_nat128)0 >> (128 - 8 * size);
    if (pm_type_is_signed_integer(type))
        most = most / 2 + negative;
    else if (negative)
        most = 0;
    if (magnitude > most)
        return PM_NUMBER_RANGE;
    pm_nat128 bits = negative ? -magnitude : magnitude;
    memcpy(out, &bits, size);
    return PM_NUMBER_OK;
}

pm_number_result pm_parse_number(pm_span text, char decimal, plymap_type type, void *out) {
    if (text.size == 0 || text.size > PM_MAX_NUMBER_BYTES)
        return PM_NUMBER_INVALID;
    const char *end = text.data + text.size;
    bool negative = text.data[0] == '-';
    const char *at = text.data + (negative | (text.data[0] == '+'));
    numeral number;
    spelling kind = read_numeral(at, end, decimal, false, &number)
                        ? FINITE
                        : read_rare((pm_span){at, (size_t)(end - at)}, decimal, &number);
    if (kind == INVALID)
        return PM_NUMBER_INVALID;
    /* The usual types get code of their own, with their formats as constants. */
    if (type == PLYMAP_REAL32)
        return store_real(kind, negative, &number, PLYMAP_REAL32, out);
    if (type == PLYMAP_REAL64)
        return store_real(kind, negative, &number, PLYMAP_REAL64, out);
    if (pm_type_is_real(type))
        return store_real(kind, negative, &number, type, out);
    return kind == FINITE ? store_integer(negative, &number, type, out) : PM_NUMBER_RANGE;
}
