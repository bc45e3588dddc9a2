/* Tests the number printer. */
#include "text/number.h"
#include "text/oracle.h"

#include <fenv.h>
#include <inttypes.h>
#include <stdio.h>

/* The significant digits of a decimal, without the zeros at either end. Returns their count. */
static int significant(const char *text, char digits[PLYMAP_NUMBER_SIZE]) {
    int count = 0;
    for (; *text && *text != 'e'; text++)
        if (*text != '.' && (*text != '0' || count > 0))
            digits[count++] = *text;
    while (count > 0 && digits[count - 1] == '0')
        count--;
    digits[count] = 0;
    return count;
}

static int check_reads_back(pm_nat128 bits, plymap_type type, char digits[PLYMAP_NUMBER_SIZE]) {
    char text[PLYMAP_NUMBER_SIZE];
    size_t length = plymap_format_number(type, &bits, text);
    CHECK(length == strlen(text) && oracle_parse(text, type) == bits, "%s as %s", text, plymap_type_name(type));
    return significant(text, digits);
}

static void check_shortest(pm_nat128 bits, plymap_type type) {
    char digits[PLYMAP_NUMBER_SIZE];
    char other[PLYMAP_NUMBER_SIZE];
    char other_digits[PLYMAP_NUMBER_SIZE];
    int count = check_reads_back(bits, type, digits);
    pm_real128 value = oracle_value(bits, type);
    for (int side = 0; side < 2 && count > 1; side++) {
        oracle_print(other, sizeof other, value, count - 1, side ? FE_UPWARD : FE_DOWNWARD);
        CHECK(oracle_parse(other, type) != bits, "%s is shorter than %s", other, digits);
    }
    oracle_print(other, sizeof other, value, count > 0 ? count : 1, FE_TONEAREST);
    significant(other, other_digits);
    CHECK(oracle_parse(other, type) != bits || strcmp(digits, other_digits) == 0, "%s is nearer than %s", other,
          digits);
}

Test(print, every_real16_is_the_nearest_of_the_shortest_decimals) {
    for (unsigned bits = 0; bits < 0x7C00; bits++)
        check_shortest(bits, PLYMAP_REAL16);
}

Test(print, random_reals_are_the_nearest_of_the_shortest_decimals) {
    uint64_t seed = 5;
    for (plymap_type type = PLYMAP_REAL32; type <= PLYMAP_REAL128; type++)
        for (size_t left = oracle_cases(type == PLYMAP_REAL128 ? 3000 : 100000); left > 0; left--)
            check_shortest(oracle_random_real(&seed, type), type);
}

Test(print, every_power_of_two_and_its_neighbours_are_shortest) {
    for (uint64_t exponent = 1; exponent < 2047; exponent++) {
        for (unsigned step = 0; step < 3; step++) {
            check_shortest((exponent << 52) - 1 + step, PLYMAP_REAL64);
            if (exponent < 255)
                check_shortest((exponent << 23) - 1 + step, PLYMAP_REAL32);
        }
    }
}

Test(print, millions_of_reals_read_back) {
    uint64_t seed = 6;
    char digits[PLYMAP_NUMBER_SIZE];
    for (size_t left = oracle_cases(1000000); left > 0; left--) {
        check_reads_back(test_random(&seed) % 0x7F800000, PLYMAP_REAL32, digits);
        check_reads_back(test_random(&seed) % 0x7FF0000000000000, PLYMAP_REAL64, digits);
    }
}

Test(print, only_very_large_and_very_small_reals_have_an_exponent) {
    static const char *const cases[] = {"24",      "0.001",     "-1.5", "0",     "-0",
                                        "100",     "0.000001",  "1e-7", "1e+16", "-1.25e+30",
                                        "1.5e-30", "inf",       "-inf", "nan",   "1000000000000000",
                                        "1234.5",  "0.00000125"};
    for (plymap_type type = PLYMAP_REAL32; type <= PLYMAP_REAL128; type++) {
        for (size_t i = 0; i < PM_LENGTH(cases); i++) {
            char text[PLYMAP_NUMBER_SIZE];
            pm_nat128 bits = oracle_parse(cases[i], type);
            plymap_format_number(type, &bits, text);
            cr_assert_str_eq(text, cases[i]);
        }
    }
}

Test(print, integers_match_printf) {
    uint64_t seed = 7;
    for (size_t left = oracle_cases(200000); left > 0; left--) {
        char text[PLYMAP_NUMBER_SIZE];
        char expected[PLYMAP_NUMBER_SIZE];
        uint64_t bits = test_random(&seed) >> left % 64;
        bits = left % 3 ? bits : -bits;
        plymap_format_number(left % 5 ? PLYMAP_INT64 : PLYMAP_NAT64, &bits, text);
        (void)sprintf(expected, left % 5 ? "%" PRId64 : "%" PRIu64, bits);
        CHECK(strcmp(text, expected) == 0, "%s for %s", text, expected);
    }
}

Test(print, what_is_no_type_prints_nothing) {
    char text[PLYMAP_NUMBER_SIZE] = "x";
    cr_assert_eq(plymap_format_number(PLYMAP_STORED, "", text), 0);
    cr_assert_eq(plymap_format_number((plymap_type)99, "", text), 0);
    cr_assert_str_empty(text);
}

Test(print, a_run_of_numbers_has_a_separator_after_each) {
    char text[3 * PLYMAP_NUMBER_SIZE];
    *pm_format_numbers(text, PLYMAP_REAL32, (float[]){1.5F, -24, 1e-9F}, 3, ' ') = 0;
    cr_assert_str_eq(text, "1.5 -24 1e-9 ");
    *pm_format_numbers(text, PLYMAP_INT16, (int16_t[]){-32768, 7}, 2, ',') = 0;
    cr_assert_str_eq(text, "-32768,7,");
}
