/* The C library as the judge of reals. */
#include "text/oracle.h"

#include "base/tuning.h"

#include <fenv.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* The C library's headers hide these from Clang. */
pm_real128 parse_real128(const char *text, char **end) __asm__("strtof128");
int print_real128(char *text, size_t size, const char *format, pm_real128 value) __asm__("strfromf128");

size_t oracle_cases(size_t usual) {
    const char *scale = getenv("PLYMAP_TEST_SCALE");
    return usual / PM_TUNED(1, 10) * (scale ? strtoul(scale, NULL, 10) : 1);
}

static double real16_value(unsigned bits) {
    return bits < 1024 ? ldexp(bits, -24) : ldexp(1024 + bits % 1024, (int)(bits / 1024) - 25);
}

/* Every tie is a double, so the doubles on both sides of the text tell where it lies. */
static pm_nat128 parse_real16(const char *text) {
    unsigned sign = text[0] == '-' ? 0x8000 : 0;
    text += sign != 0;
    fesetround(FE_UPWARD);
    double above = strtod(text, NULL);
    fesetround(FE_DOWNWARD);
    double below = strtod(text, NULL);
    fesetround(FE_TONEAREST);
    unsigned bits = 0;
    for (unsigned step = 0x4000; step > 0; step /= 2) {
        unsigned next = bits + step;
        double tie = (real16_value(next - 1) + real16_value(next)) / 2;
        if (next <= 0x7C00 && (above > tie || (below == tie && next % 2 == 0)))
            bits = next;
    }
    return sign | (isnan(above) ? 0x7E00 : bits);
}

typedef union real {
    pm_nat128 bits;
    float real32;
    double real64;
    pm_real128 real128;
} real;

pm_nat128 oracle_parse(const char *text, plymap_type type) {
    real number = {0};
    if (type == PLYMAP_REAL16)
        number.bits = parse_real16(text);
    else if (type == PLYMAP_REAL32)
        number.real32 = strtof(text, NULL);
    else if (type == PLYMAP_REAL64)
        number.real64 = strtod(text, NULL);
    else
        number.real128 = parse_real128(text, NULL);
    return number.bits;
}

pm_real128 oracle_value(pm_nat128 bits, plymap_type type) {
    real number = {bits};
    if (type == PLYMAP_REAL16)
        return real16_value((unsigned)bits);
    return type == PLYMAP_REAL32 ? number.real32 : type == PLYMAP_REAL64 ? number.real64 : number.real128;
}

void oracle_print(char *text, size_t size, pm_real128 value, int digits, int direction) {
    char format[16];
    (void)snprintf(format, sizeof format, "%%.%de", digits - 1);
    fesetround(direction);
    print_real128(text, size, format, value);
    fesetround(FE_TONEAREST);
}

pm_nat128 oracle_infinity(plymap_type type) {
    return oracle_parse("inf", type);
}

pm_nat128 oracle_random_real(uint64_t *seed, plymap_type type) {
    pm_nat128 infinity = oracle_infinity(type);
    pm_nat128 unit = infinity & -infinity; /* of the exponent */
    pm_nat128 bits = (pm_nat128)test_random(seed) << 64;
    bits = (bits | test_random(seed)) % infinity;
    switch (test_random(seed) % 8) {
    case 0:
        return bits % unit >> test_random(seed) % (6 * plymap_type_size(type));
    case 1:
        return (bits - bits % unit + infinity - 1 + test_random(seed) % 3) % infinity;
    case 2:
    case 3:
        return bits;
    default:
        return (infinity / unit / 2 - 14 + test_random(seed) % 80) * unit % infinity + bits % unit;
    }
}
