/* Tests the number parser. */
#include "text/number.h"
#include "text/oracle.h"

#include <fenv.h>
#include <stdio.h>

static const plymap_type reals[] = {PLYMAP_REAL16, PLYMAP_REAL32, PLYMAP_REAL64, PLYMAP_REAL128};

static void check_real(const char *text, plymap_type type) {
    pm_nat128 bits = 0;
    pm_number_result result = pm_parse_number(pm_span_of(text), '.', type, &bits);
    CHECK(result <= PM_NUMBER_OVERFLOW && bits == oracle_parse(text, type), "%s as %s", text, plymap_type_name(type));
}

/* What the text reads as, printed again; or why it does not. */
static const char *outcome(const char *text, char decimal, plymap_type type) {
    static const char *const names[] = {"", "overflow to ", "invalid", "fraction", "range"};
    uint8_t out[18];
    memset(out, 0xAA, sizeof out);
    pm_number_result result = pm_parse_number(pm_span_of(text), decimal, type, out + 1);
    size_t stored = result <= PM_NUMBER_OVERFLOW ? plymap_type_size(type) : 0;
    cr_assert(out[0] == 0xAA && out[1 + stored] == 0xAA);
    char printed[PLYMAP_NUMBER_SIZE] = "";
    if (stored)
        plymap_format_number(type, out + 1, printed);
    return test_format("%s%s", names[result], printed);
}

#define ASSERT_READS(text, type, expected) cr_assert_str_eq(outcome(text, '.', type), expected, "%s", text)

static void random_decimal(uint64_t *seed, char *text, unsigned exponent_range) {
    uint64_t choice = test_random(seed);
    size_t count = 1 + test_random(seed) % (choice % 8 ? 20 : 45);
    size_t point = test_random(seed) % (count + 2);
    if (choice & 8)
        *text++ = '-';
    for (size_t i = 0; i <= count; i++) {
        if (i == point)
            *text++ = '.';
        if (i < count)
            *text++ = (char)('0' + test_random(seed) % 10);
    }
    *text = 0;
    if (choice & 16)
        (void)sprintf(text, "e%d", (int)(test_random(seed) % (2 * exponent_range)) - (int)exponent_range);
}

Test(number, random_decimals_round_as_in_the_c_library) {
    static const unsigned ranges[] = {12, 60, 350, 5000};
    static const size_t cases[] = {50000, 1000000, 1000000, 20000};
    uint64_t seed = 1;
    char text[64];
    for (size_t t = 0; t < PM_LENGTH(reals); t++) {
        for (size_t left = oracle_cases(cases[t]); left > 0; left--) {
            random_decimal(&seed, text, ranges[t]);
            check_real(text, reals[t]);
        }
    }
}

/* `text` is a tie with zeros before its exponent. Tries it, and the decimals just above and just below. */
static void check_around_tie(char *text, plymap_type type) {
    char *last = strchr(text, 'e') - 1;
    check_real(text, type);
    *last = '1';
    check_real(text, type);
    for (*last = '0'; *last == '0' || *last == '.'; last--)
        *last = *last == '.' ? '.' : '9';
    --*last;
    check_real(text, type);
}

Test(number, ties_go_to_even_and_the_last_digit_breaks_them) {
    static const int digits[] = {30, 140, 900};
    uint64_t seed = 2;
    char text[1000];
    for (size_t t = 0; t < PM_LENGTH(digits); t++) {
        for (size_t left = oracle_cases(12000); left > 0; left--) {
            pm_nat128 bits = oracle_random_real(&seed, reals[t]);
            if (bits + 1 == oracle_infinity(reals[t]))
                continue;
            pm_real128 tie = (oracle_value(bits, reals[t]) + oracle_value(bits + 1, reals[t])) / 2;
            oracle_print(text, sizeof text, tie, digits[t], FE_TONEAREST);
            check_around_tie(text, reals[t]);
            oracle_print(text, sizeof text, tie, 15 + (int)(left % 8), FE_TONEAREST);
            check_real(text, reals[t]);
        }
    }
}

/* No type holds a tie of real128, so it is made in decimal: half of a value whose last bit is set. */
Test(number, real128_ties_of_eleven_thousand_digits_round_correctly) {
    enum { DIGITS = 11700 };
    char *text = test_allocate(DIGITS + 16);
    uint64_t seed = 3;
    for (unsigned i = 0; i < 24; i++) {
        pm_nat128 bits = i < 4 ? i : (pm_nat128)(test_random(&seed) >> 15) << 64 | test_random(&seed);
        oracle_print(text, DIGITS + 16, oracle_value(bits | 1, PLYMAP_REAL128), DIGITS, FE_TONEAREST);
        int carry = 0;
        for (char *at = text; *at != 'e'; at += at[1] == '.' ? 2 : 1) {
            int digit = carry * 10 + *at - '0';
            *at = (char)('0' + digit / 2);
            carry = digit % 2;
        }
        check_around_tie(text, PLYMAP_REAL128);
    }
    ASSERT_READS("10384593717069655257060992658440193", PLYMAP_REAL128, "1.0384593717069655257060992658440192e+34");
    ASSERT_READS("10384593717069655257060992658440195", PLYMAP_REAL128, "1.0384593717069655257060992658440196e+34");
}

Test(number, hexadecimal_floats_round_as_in_the_c_library) {
    static const int ranges[] = {14, 120, 1000, 16000};
    uint64_t seed = 4;
    for (size_t left = oracle_cases(40000); left > 0; left--) {
        char text[80] = "0x1.";
        size_t count = test_random(&seed) % 40;
        for (size_t i = 0; i < count; i++)
            text[4 + i] = "00000000888fF1a7"[test_random(&seed) % 16];
        int range = ranges[left % 4];
        (void)sprintf(text + 4 + count, "p%d", (int)(test_random(&seed) % (uint64_t)(3 * range)) - range);
        check_real(text, reals[left % 4]);
    }
    ASSERT_READS("0x1p-1074", PLYMAP_REAL64, "5e-324");
    ASSERT_READS("0x1p-1075", PLYMAP_REAL64, "0");
    ASSERT_READS("0x1.00000000000000000000000000000000000001p-1075", PLYMAP_REAL64, "5e-324");
}

Test(number, every_spelling_of_a_real_reads_in_every_real_type) {
    static const char *const cases[][2] = {{"+1", "1"},
                                           {".5", "0.5"},
                                           {"5.", "5"},
                                           {"-0", "-0"},
                                           {"0e999999999999", "0"},
                                           {"1E+2", "100"},
                                           {"0X1.8P1", "3"},
                                           {"0x.8", "0.5"},
                                           {"-0xA", "-10"},
                                           {"1.0D+03", "1000"},
                                           {"-2.5d-1", "-0.25"},
                                           {"1.d2", "100"},
                                           {"1D+02", "100"},
                                           {"NaN", "nan"},
                                           {"-nan(ind)", "nan"},
                                           {"nan()", "nan"},
                                           {"nan(0x7_f)", "nan"},
                                           {"+INF", "inf"},
                                           {"-Infinity", "-inf"},
                                           {"1.#INF", "inf"},
                                           {"-1.#INF00", "-inf"},
                                           {"-1.#IND", "nan"},
                                           {"1.#QNAN0", "nan"},
                                           {"1.#SNAN", "nan"},
                                           {"1.#INF00e+000", "inf"},
                                           {"1e-99999999999", "0"},
                                           {"-1e99999999999", "overflow to -inf"}};
    for (size_t t = 0; t < PM_LENGTH(reals); t++)
        for (size_t i = 0; i < PM_LENGTH(cases); i++)
            ASSERT_READS(cases[i][0], reals[t], cases[i][1]);
    ASSERT_READS("0.1250-100", PLYMAP_REAL64, "1.25e-101");
}

Test(number, other_text_is_invalid_in_every_type) {
    static const char *const cases[] = {"",       "-",    ".",       "-.",        "e5",          "1e",   "1e+",
                                        "1.2.3",  "1,5",  "--1",     "+-1",       "1-",          "1 ",   "0x",
                                        "0x.p1",  "0x1p", "0xg",     "1f",        "infi",        "nanx", "nan(",
                                        "nan(-)", "1.#",  "1.#INFX", "2.#INF",    "1e5.0",       "12D4", "1.0D",
                                        "1.0D+",  "D+1",  "1.5-200", "0.1234-12", "10.1234-100", "1\xb0"};
    for (plymap_type type = PLYMAP_INT8; type <= PLYMAP_REAL128; type++)
        for (size_t i = 0; i < PM_LENGTH(cases); i++)
            ASSERT_READS(cases[i], type, "invalid");
}

Test(number, the_decimal_mark_is_the_one_given) {
    cr_assert_str_eq(outcome("-1,5e1", ',', PLYMAP_REAL32), "-15");
    cr_assert_str_eq(outcome("3,0", ',', PLYMAP_NAT8), "3");
    cr_assert_str_eq(outcome("1,#INF", ',', PLYMAP_REAL64), "inf");
    cr_assert_str_eq(outcome("1.5", ',', PLYMAP_REAL32), "invalid");
}

Test(number, overflow_starts_at_the_tie_above_the_largest_real) {
    ASSERT_READS("65519.99999", PLYMAP_REAL16, "65500");
    ASSERT_READS("65520", PLYMAP_REAL16, "overflow to inf");
    ASSERT_READS("340282356779733661637539395458142568447", PLYMAP_REAL32, "3.4028235e+38");
    ASSERT_READS("340282356779733661637539395458142568448", PLYMAP_REAL32, "overflow to inf");
    ASSERT_READS("1.7976931348623158e308", PLYMAP_REAL64, "1.7976931348623157e+308");
    ASSERT_READS("1.7976931348623159e308", PLYMAP_REAL64, "overflow to inf");
    ASSERT_READS("1.2e4932", PLYMAP_REAL128, "overflow to inf");
}

Test(number, integers_read_to_the_ends_of_their_range_and_no_further) {
    static const char *const ends[][2] = {
        {"-128", "127"},
        {"-32768", "32767"},
        {"-2147483648", "2147483647"},
        {"-9223372036854775808", "9223372036854775807"},
        {"-170141183460469231731687303715884105728", "170141183460469231731687303715884105727"},
        {"0", "255"},
        {"0", "65535"},
        {"0", "4294967295"},
        {"0", "18446744073709551615"},
        {"0", "340282366920938463463374607431768211455"}};
    for (plymap_type type = PLYMAP_INT8; type <= PLYMAP_NAT128; type++) {
        for (size_t side = 0; side < 2; side++) {
            const char *end = ends[type - PLYMAP_INT8][side];
            ASSERT_READS(end, type, end);
            ASSERT_READS(test_format("%s.000", end), type, end);
            char *beyond = test_format("%s", end[0] == '0' ? "-0" : end);
            beyond[strlen(beyond) - 1]++;
            ASSERT_READS(beyond, type, "range");
        }
    }
}

Test(number, an_integer_may_have_any_spelling_but_no_fraction) {
    static const char *const cases[][2] = {{"3.0", "3"},
                                           {"3e2", "300"},
                                           {"+7", "7"},
                                           {"-0", "0"},
                                           {"1200e-2", "12"},
                                           {"1.25e2", "125"},
                                           {"0x1F", "31"},
                                           {"0x1.8p1", "3"},
                                           {"0x10p-4", "1"},
                                           {"0.0e-999", "0"},
                                           {"1.5", "fraction"},
                                           {"1e-1", "fraction"},
                                           {"0x1.4p1", "fraction"},
                                           {"1e-99999999", "fraction"},
                                           {"1e10", "range"},
                                           {"1e99999999", "range"},
                                           {"0x1p128", "range"},
                                           {"inf", "range"},
                                           {"nan", "range"},
                                           {"00000000000000000000000000000000000000000000000042", "42"},
                                           {"1.00000000000000000000000000000000000000000000000001", "fraction"}};
    for (size_t i = 0; i < PM_LENGTH(cases); i++)
        ASSERT_READS(cases[i][0], PLYMAP_NAT32, cases[i][1]);
}

Test(number, the_longest_number_reads_and_a_longer_one_does_not) {
    ASSERT_READS(test_format("0.%0*de65528", PM_MAX_NUMBER_BYTES - 8, 7), PLYMAP_REAL64, "7");
    ASSERT_READS(test_format("%0*d", PM_MAX_NUMBER_BYTES + 1, 7), PLYMAP_REAL64, "invalid");
}
