/* Conversions between all scalar types. */
#include "model/cast.h"
#include "base/arithmetic.h"
#include "support/support.h"
#include "text/number.h"

#include <math.h>

/* Casts `text` as a `from` to a `to`, in both byte orders, and prints the result. */
static const char *cast_text(const char *text, plymap_type from, plymap_type to) {
    uint8_t little[16];
    uint8_t big[16];
    uint8_t results[2][16] = {{0}};
    cr_assert_eq(pm_parse_number(pm_span_of(text), '.', from, little), PM_NUMBER_OK, "%s", text);
    for (size_t i = 0, size = pm_type_size(from); i < size; i++)
        big[i] = little[size - 1 - i];
    uint64_t fits = pm_cast_run(&(pm_cast){little, 0, from, false, results[0], 0, to, 1}, 1);
    cr_assert_eq(pm_cast_run(&(pm_cast){big, 0, from, true, results[1], 0, to, 1}, 1), fits);
    cr_assert_arr_eq(results[0], results[1], 16);
    char printed[PLYMAP_NUMBER_SIZE] = "refused";
    if (fits)
        plymap_format_number(to, results[0], printed);
    return test_format("%s", printed);
}

static const char *decimal(pm_nat128 size, bool negative) {
    char text[PLYMAP_NUMBER_SIZE];
    plymap_format_number(PLYMAP_NAT128, &size, text);
    return test_format("%s%s", negative && size ? "-" : "", text);
}

/* Parsing the same digits straight to the target is an independent way to the right answer. */
static void compare_with_parsing(const char *text) {
    for (plymap_type from = PLYMAP_INT8; from <= PLYMAP_NAT128; from++) {
        uint8_t number[16];
        if (pm_parse_number(pm_span_of(text), '.', from, number) != PM_NUMBER_OK)
            continue;
        for (plymap_type to = PLYMAP_INT8; to <= PLYMAP_REAL128; to++) {
            char wanted[PLYMAP_NUMBER_SIZE] = "refused";
            if (pm_parse_number(pm_span_of(text), '.', to, number) == PM_NUMBER_OK)
                plymap_format_number(to, number, wanted);
            cr_assert_str_eq(cast_text(text, from, to), wanted, "%s from type %d to %d", text, from, to);
        }
    }
}

Test(cast, integers_at_every_edge_convert_or_are_refused) {
    const int edges[] = {0, 7, 8, 15, 16, 24, 31, 32, 53, 63, 64, 127};
    for (size_t i = 0; i < PM_LENGTH(edges); i++)
        for (int near = 0; near < 6; near++)
            compare_with_parsing(decimal(((pm_nat128)1 << edges[i]) + (unsigned)near / 2 - 1, near % 2));
    compare_with_parsing(decimal(~(pm_nat128)0, false));
    /* Through a double, this would round twice and end one step too low. */
    compare_with_parsing(decimal(((pm_nat128)1 << 60) + ((pm_nat128)1 << 36) + 1, false));
}

Test(cast, reals_round_once_and_never_wrap) {
    const struct {
        const char *text;
        plymap_type from, to;
        const char *result;
    } cases[] = {
        {"255", PLYMAP_REAL32, PLYMAP_NAT8, "255"},
        {"256", PLYMAP_REAL32, PLYMAP_NAT8, "refused"},
        {"-128", PLYMAP_REAL16, PLYMAP_INT8, "-128"},
        {"-1", PLYMAP_REAL64, PLYMAP_NAT64, "refused"},
        {"-0", PLYMAP_REAL64, PLYMAP_NAT64, "0"},
        {"1.5", PLYMAP_REAL128, PLYMAP_INT32, "refused"},
        {"nan", PLYMAP_REAL32, PLYMAP_INT32, "refused"},
        {"inf", PLYMAP_REAL64, PLYMAP_NAT128, "refused"},
        {"0x1p63", PLYMAP_REAL64, PLYMAP_INT64, "refused"},
        {"-0x1p63", PLYMAP_REAL64, PLYMAP_INT64, "-9223372036854775808"},
        {"0x1p64", PLYMAP_REAL128, PLYMAP_INT128, "18446744073709551616"},
        {"0.1", PLYMAP_REAL64, PLYMAP_REAL32, "0.1"},
        {"0.1", PLYMAP_REAL32, PLYMAP_REAL64, "0.10000000149011612"},
        {"1e39", PLYMAP_REAL64, PLYMAP_REAL32, "refused"},
        {"1e309", PLYMAP_REAL128, PLYMAP_REAL64, "refused"},
        {"-inf", PLYMAP_REAL64, PLYMAP_REAL16, "-inf"},
        {"nan", PLYMAP_REAL128, PLYMAP_REAL16, "nan"},
        {"65520", PLYMAP_REAL32, PLYMAP_REAL16, "refused"},
        {"2049", PLYMAP_REAL128, PLYMAP_REAL16, "2048"},
        {"2049.00000000000000000001", PLYMAP_REAL128, PLYMAP_REAL16, "2050"},
    };
    for (size_t i = 0; i < PM_LENGTH(cases); i++)
        cr_assert_str_eq(cast_text(cases[i].text, cases[i].from, cases[i].to), cases[i].result, "case %zu", i);
}

Test(cast, every_real16_survives_and_ties_go_to_even) {
    int faults = 0;
    for (uint16_t bits = 0; bits < 0x7BFF; bits++) {
        double value = pm_real16_to_double(bits);
        double middle = (value + pm_real16_to_double(bits + 1)) / 2;
        faults += value != (bits < 1024 ? ldexp(bits, -24) : ldexp(1024 + bits % 1024, bits / 1024 - 25));
        faults += pm_real16_from_double(-value) != (bits | 0x8000) || pm_real16_from_double(middle) != bits + bits % 2;
        faults += pm_real16_from_double(nextafter(middle, 0)) != bits;
    }
    cr_assert_eq(faults, 0);
}

Test(cast, long_groups_stop_at_the_one_that_does_not_fit) {
    enum { LENGTH = 700 };
    static int32_t from[3][LENGTH];
    static int16_t to[3][LENGTH];
    from[1][LENGTH - 1] = -5;
    from[2][600] = 40000;
    pm_cast cast = {from, sizeof from[0], PLYMAP_INT32, false, to, sizeof to[0], PLYMAP_INT16, LENGTH};
    cr_assert_eq(pm_cast_run(&cast, 3), 2);
    cr_assert_eq(to[1][LENGTH - 1], -5);
}

Test(value, getters_check_their_item_and_range) {
    plymap_value value = {.data = "\x01\x00\xff\xfe", .count = 2, .type = PLYMAP_INT16, .big_endian = true};
    cr_assert(plymap_value_real(&value, 0) == 256 && plymap_value_real(&value, 1) == -2);
    cr_assert(isnan(plymap_value_real(&value, 2)));
    int8_t small;
    ASSERT_FAILS(plymap_value_item(&value, 0, PLYMAP_INT8, &small, &test_error), PLYMAP_ERROR_RANGE,
                 "does not fit int8");
    ASSERT_FAILS(plymap_value_item(&value, 2, PLYMAP_INT8, &small, &test_error), PLYMAP_ERROR_ARGUMENT, "item 2");
    ASSERT_FAILS(plymap_value_item(&value, 0, 99, &small, &test_error), PLYMAP_ERROR_ARGUMENT, "no such type");
    cr_assert(plymap_type_size(99) == 0 && plymap_type_name(PLYMAP_STORED) == NULL);
}
