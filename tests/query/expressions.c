/* What single expressions mean, and how their mistakes are shown. */
#include "query/fixtures.h"
#include "query/parse.h"

static plymap_file *file;

static void open_table(void) {
    file = open_text("element vertex 4\nproperty real32 x\nproperty real64 position.y\nproperty int64 id\n"
                     "property nat64 big\nproperty int32 flags\nproperty string:nat8 name\n"
                     "property array:1:nat8:int8 list\nproperty real16 r-g\n",
                     "0.1 0.1 9007199254740993 18446744073709551615 0 3 Sol 0 0.1\n"
                     "nan 9007199254740992 -1 0 1 6 Sirius 2 1 2 1\n"
                     "-2 -7.5 -9223372036854775808 9223372036854775808 33 4 it's 3 1 2 3 2\n"
                     "16777216 inf 7 2 32 0  1 5 3");
}

static void close_table(void) {
    plymap_close(file);
}

TestSuite(expressions, .init = open_table, .fini = close_table);

static plymap_status try(const char *where, plymap_query **query) {
    return plymap_query_open(plymap_element_at(file, 0), &(plymap_query_options){.where = where}, query, &test_error);
}

/* `rows` has the digit of each matching row. */
static void selects(const char *where, const char *rows) {
    plymap_query *query;
    uint64_t found[5];
    char digits[5] = "";
    ASSERT_OK(try(where, &query));
    for (size_t i = drain(query, 1, found); i-- > 0;)
        digits[i] = (char)('0' + found[i]);
    cr_assert_str_eq(digits, rows, "%s gave \"%s\", not \"%s\"", where, digits, rows);
}

/* `caret` is the last line of the message, without its indent. */
static void refuses(const char *where, const char *cause, const char *caret) {
    plymap_query *query;
    ASSERT_FAILS(try(where, &query), PLYMAP_ERROR_ARGUMENT, cause);
    cr_assert_null(query);
    cr_assert_str_eq(strrchr(test_error.message, '\n') + 3, caret, "%s", test_error.message);
}

Test(expressions, a_literal_takes_the_type_of_the_real_that_it_meets) {
    selects("x == 0.1", "0");
    selects("x > 0.1", "3");
    selects("x == 16777217", "3");
    selects("x + 1 == x", "3");
    selects("`r-g` == 0.1", "0");
    selects("x == position.y", "");
    selects("x < 1e40", "023");
}

Test(expressions, summaries_round_as_real32_arithmetic_does) {
    plymap_close(file);
    file = open_text("element row 1\nproperty real32 x\nproperty real32 y\n", "16777216 2");
    ASSERT_OK(plymap_build_summaries(plymap_element_at(file, 0), &test_error));
    selects("x + 1 == x", "0");
    selects("sqrt(y) == 1.4142135", "0");
}

Test(expressions, integers_compare_exactly) {
    selects("id == 9007199254740993", "0");
    selects("id == 9007199254740992", "");
    selects("id > 9007199254740992.0", "0");
    selects("id == big", "");
    selects("id < big", "012");
    selects("big == 0xFFFFFFFFFFFFFFFF", "0");
    selects("big < 18446744073709551616.0", "0123");
    selects("id + 9007199254740994 > position.y", "01");
    selects("id == -9223372036854775808", "2");
}

Test(expressions, integer_arithmetic_never_wraps) {
    selects("big + 1 > big", "0123");
    selects("big - 1 < 0", "1");
    selects("-id == big and abs(id) == big", "2");
    selects("big * big * big == 170141183460469231731687303715884105727", "02");
}

Test(expressions, division_is_real_and_remainders_follow_the_divisor) {
    selects("id / 2 == 3.5", "3");
    selects("id / flags == inf", "0");
    selects("isnan(flags / flags)", "0");
    selects("id % 5 == 4", "1");
    selects("id % 0 == 0 and id % -1 == 0", "0123");
    selects("position.y % 2 == 0.5", "2");
}

Test(expressions, nan_fails_every_comparison_but_not_equal) {
    selects("x < 1 or x >= 1", "023");
    selects("not x < 1", "13");
    selects("x != x", "1");
    selects("isnan(sqrt(x))", "12");
    selects("isnan(id)", "");
}

Test(expressions, flags_are_tested_by_number_and_by_name) {
    selects("flags & DELETED", "12");
    selects("not flags & DELETED and flags & BORDER != 0", "3");
    selects("flags & (DELETED | BORDER) == 0x21", "2");
}

Test(expressions, strings_and_lists_have_lengths_and_strings_contents) {
    selects("name == 'Sol' or name == \"\"", "03");
    selects("name != 'Sol'", "123");
    selects("name contains 'i' and contains(name, \"s\")", "12");
    selects("name == 'it\\'s'", "2");
    selects("len(list) >= 2 and len(name) == 6", "1");
}

Test(expressions, powers_bind_as_in_python_and_are_exact_for_integers) {
    selects("-2 ** 2 == -4 and 2 ** 3 ** 2 == 512 and 2 ** -1 == 0.5 and 2 * 3 ** 2 == 18", "0123");
    selects("id ** 2 == 81129638414606699710187514626049", "0");
    selects("id ** 1001 == -1 and id ** 1000 == 1 and id ** 0 == 1", "1");
    selects("flags ** 200 == 170141183460469231731687303715884105727", "23");
    selects("x ** 2 == 4 and x ** 3 == -8 and isnan(x ** 0.5)", "2");
    selects("2 ** flags == 4294967296", "3");
}

Test(expressions, in_compares_with_each_item) {
    selects("flags in (1, 32)", "13");
    selects("flags not in [1, 32,]", "02");
    selects("not flags in (1) and x in (0.1, -1 - 1)", "02");
    selects("name in ('Sol', '') or id in ()", "03");
    selects("x not in (0.1, -2)", "13");
    selects("0 < flags in (0, 1)", "1");
    refuses("flags in 1", "a list such as (2, 6)", "         ^");
    refuses("flags in (1 2)", "expected \")\"", "            ^");
    refuses("flags in (1, 'a')", "not an integer and a text", "             ^");
    refuses("flags not 1", "expected \"in\"", "          ^");
}

Test(expressions, functions_give_what_numpy_gives) {
    selects("min(id, big, 5) == 5 and max(id, big) == 18446744073709551615", "0");
    selects("isnan(min(x, 0)) and isnan(max(0, x))", "1");
    selects("floor(position.y) == -8 and ceil(position.y) == -7 and round(position.y) == -8", "2");
    selects("round(2.5) == 2 and round(id) == 9007199254740993", "0");
    selects("exp(flags) == 1 and log(flags) == -inf", "0");
    selects("isnan(log(x))", "12");
    selects("hypot(x, 1, 2) == 3 and hypot(3, 4) == 5", "2");
    selects("real64(x) > 0.1", "03");
    refuses("min(x) > 0", "expected \",\"", "     ^");
    refuses("floor(x, 2) > 0", "expected \")\"", "       ^");
}

Test(expressions, row_is_the_number_of_the_row_unless_a_property_has_that_name) {
    selects("row % 2 == 1", "13");
    selects("row() == flags or row > 2", "013");
    plymap_close(file);
    file = open_text("element a 2\nproperty int8 row\nproperty int8 min\nproperty int8 in\nproperty int8 log\n",
                     "5 1 2 3  0 4 4 4");
    selects("row == 5 and row() == 0", "0");
    selects("min(min, log) == 4 and in in (4)", "1");
}

Test(expressions, other_spellings_mean_the_same) {
    selects("x = -2 || (!(id < 7) && id <= 7)", "23");
    selects("NOT x > 0 AND\n\tid < 0 OR ISNAN(x)", "12");
    selects("(x > 0) & (id > 7)", "0");
    selects("-2 <= x < .5e0", "02");
}

Test(expressions, a_mistake_has_a_caret_under_it) {
    refuses("x > ", "column 5: expected a value, but the expression ends\n  x > \n", "    ^");
    refuses("(x > 1", "expected \")\"", "      ^");
    refuses("x > 1 x", "expected an operator, not \"x\"", "      ^");
    refuses("", "expected a value", "^");
    refuses("x > 1.2.3", "\"1.2.3\" is not a number", "    ^");
    refuses("id > 1000000000000000000000000000000000000000", "127 bits", "     ^");
    refuses("name == 'a", "never closed", "        ^");
    refuses("name == 'a\\d'", "unknown escape", "          ^");
    refuses("name == 'é' and\n$\x01", "name == 'é' and $?\n", "                ^");
}

Test(expressions, a_mistaken_type_is_named) {
    refuses("x and id", "a real, not a condition", "^");
    refuses("name > 1", "takes numbers", "     ^");
    refuses("x & 1", "two integers or two conditions, not a real and an integer", "  ^");
    refuses("id contains 'a'", "two texts", "   ^");
    refuses("list == 1", "len()", "^");
    refuses("len(x) == 1", "list or string", "    ^");
    refuses("x == nan", "isnan()", "     ^");
    refuses("\"r-g\" > 1", "the property is written `r-g`", "^");
    refuses("id > 1 & flags < 2", "join conditions with and, or", "     ^");
}

Test(expressions, an_unknown_name_comes_with_the_nearest) {
    refuses("x > 0 and flgas", "no property \"flgas\"; the nearest name is \"flags\"", "          ^");
    refuses("y > 0", "\"position.y\"", "^");
    refuses("NAME == ''", "is \"name\"", "^");
    refuses("flags & deleted", "\"DELETED\"", "        ^");
    refuses("len(lsit)", "\"list\"", "    ^");
    refuses("sqr(x) > 1", "no function \"sqr\"; the nearest name is \"sqrt\"", "^");
}

static const char *repeat(const char *piece, size_t count) {
    char *text = test_allocate(count * strlen(piece));
    for (size_t i = 0; i < count * strlen(piece); i++)
        text[i] = piece[i % strlen(piece)];
    return text;
}

Test(expressions, nesting_and_length_are_limited) {
    enum { DEPTH = PM_MAX_EXPRESSION_DEPTH, TERMS = (PM_MAX_EXPRESSION_BYTES - 4) / 2 };
    selects(test_format("%sx>0%s", repeat("(", DEPTH), repeat(")", DEPTH)), "03");
    refuses(repeat("(", DEPTH + 1), "nest 64 deep", test_format("%*s", DEPTH + 1, "^"));
    refuses(repeat("-", DEPTH + 1), "nest 64 deep", test_format("%*s", DEPTH + 1, "^"));
    selects(test_format("%sx>0 ", repeat("x+", TERMS)), "03");
    refuses(test_format("%sx>0  ", repeat("x+", TERMS)), "16,384 bytes at most\n  ...", test_format("%52s", "^"));
}

Test(expressions, a_value_past_the_widest_type_is_an_error) {
    plymap_close(file);
    file = open_text("element row 2\nproperty nat128 id\n", "1 340282366920938463463374607431768211455");
    plymap_query *query;
    uint64_t count;
    ASSERT_OK(try("id > 1", &query));
    ASSERT_FAILS(plymap_query_count(query, &count, &test_error), PLYMAP_ERROR_RANGE,
                 "row 1: \"id\" does not fit int128");
    plymap_query_close(query);
}
