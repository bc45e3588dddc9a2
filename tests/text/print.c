/* Tests the number printer. */
#include "base/cpu.h"
#include "text/oracle.h"
#include "text/print_rows.h"

#include <fenv.h>
#include <inttypes.h>
#include <math.h>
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
    *pm_format_numbers(text, PLYMAP_REAL32, (float[]){1.5F, -24, 1e-9F}, 3, ' ', PM_SPELL_SHORT) = 0;
    cr_assert_str_eq(text, "1.5 -24 1e-9 ");
    *pm_format_numbers(text, PLYMAP_INT16, (int16_t[]){-32768, 7}, 2, ',', PM_SPELL_SHORT) = 0;
    cr_assert_str_eq(text, "-32768,7,");
}

Test(print, spellings_differ_in_whole_reals_and_in_words) {
    static const char *const numbers[] = {"24", "-0", "1.5", "1e+16", "1000000000000000", "nan", "-inf"};
    static const char *const expected[] = {[PM_SPELL_SHORT] = "24,-0,1.5,1e+16,1000000000000000,nan,-inf,",
                                           [PM_SPELL_POINT] = "24.0,-0.0,1.5,1e+16,1000000000000000.0,nan,-inf,",
                                           [PM_SPELL_JSON] = "24,-0,1.5,1e+16,1000000000000000,\"nan\",\"-inf\","};
    for (plymap_type type = PLYMAP_REAL32; type <= PLYMAP_REAL128; type++) {
        for (pm_number_style spelling = 0; spelling < PM_LENGTH(expected); spelling++) {
            char text[PM_LENGTH(numbers) * PLYMAP_NUMBER_SIZE];
            char *at = text;
            for (size_t i = 0; i < PM_LENGTH(numbers); i++)
                at = pm_format_numbers(at, type, &(pm_nat128){oracle_parse(numbers[i], type)}, 1, ',', spelling);
            *at = 0;
            cr_assert_str_eq(text, expected[spelling]);
        }
    }
}

/* Any bits; few binary digits, which make ties; or few decimal ones. All lie around the sizes that vector code takes.
 */
static void put_random_scalar(uint64_t *seed, plymap_type type, uint8_t *out) {
    uint64_t bits = test_random(seed);
    uint64_t choice = test_random(seed);
    double real = choice % 3 ? ldexp((double)(bits >> (11 + choice / 8 % 53)), -(int)(choice / 512 % 80))
                             : (double)(bits >> (14 + choice / 8 % 50)) / pow(10, (double)(choice / 512 % 23));
    real = bits & 1 ? real : -real;
    const void *from = choice % 8 == 0 ? &bits : type == PLYMAP_REAL32 ? (void *)&(float){(float)real} : &real;
    memcpy(out, from, pm_type_size(type));
}

Test(print, rows_have_the_text_of_their_numbers_with_or_without_vector_code_and_in_any_rounding) {
    enum { MOST_ROWS = 90, COLUMNS = 5, ROW_TEXT = COLUMNS * PLYMAP_NUMBER_SIZE + 40 };
    static const char texts[40 + PM_ROW_FORM_PADDING] = ",a text of more than sixteen bytes:\n";
    static const pm_form_column columns[COLUMNS] = {{{texts, 0}, PLYMAP_REAL32},
                                                    {{texts, 1}, PLYMAP_REAL64},
                                                    {{texts, 35}, PLYMAP_INT16},
                                                    {{texts, 1}, PLYMAP_REAL32},
                                                    {{texts, 1}, PLYMAP_REAL64}};
    static const int roundings[] = {FE_TONEAREST, FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};
    static char found[MOST_ROWS * ROW_TEXT], expected[MOST_ROWS * ROW_TEXT];
    uint64_t seed = 8;
    for (size_t left = oracle_cases(1500); left > 0; left--) {
        uint8_t rows[MOST_ROWS * COLUMNS * sizeof(double)];
        pm_row_form form = {columns, 1 + left % COLUMNS, {texts + 35, 1}, left % 3};
        size_t count = test_random(&seed) % MOST_ROWS;
        uint8_t *scalar = rows;
        char *end = expected;
        for (size_t i = 0; i < count * form.column_count; i++) {
            const pm_form_column *column = &columns[i % form.column_count];
            put_random_scalar(&seed, column->type, scalar);
            end = pm_format_number(mempcpy(end, texts, column->before.size), column->type, scalar, form.spelling);
            if ((i + 1) % form.column_count == 0)
                *end++ = '\n';
            scalar += pm_type_size(column->type);
        }
        pm_cpu_force_portable(left % 7 == 0);
        fesetround(roundings[left % PM_LENGTH(roundings)]);
        *pm_format_rows(found, &form, rows, count) = *end = 0;
        fesetround(FE_TONEAREST);
        CHECK(strcmp(found, expected) == 0, "%s instead of %s", found, expected);
    }
}
