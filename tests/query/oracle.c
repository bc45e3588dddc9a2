/* Random expressions, and a plain evaluator that follows docs/query.md and shares no code with the product's. */
#include "query/oracle.h"

#include "model/cast.h"

#include <math.h>

#define LARGEST ((pm_int128)(~(pm_nat128)0 >> 1))
#define PICK(seed, array) ((array)[test_random(seed) % PM_LENGTH(array)])

typedef enum sort { INTEGER, SINGLE, DOUBLE } sort;

/* A truth is the integer 0 or 1. */
typedef struct value {
    pm_int128 integer;
    double real;
    sort sort;
    bool literal; /* it depends on no column */
    bool half;    /* it is the real16 column itself */
} value;

struct node {
    value literal;
    const char *sign; /* an operator or a function; NULL for a leaf */
    const node *left;
    const node *right;
    const char *leaf; /* its spelling */
    int column;       /* -1 for a literal */
    const char *text; /* what the string column is compared with */
};

static const char *const texts[] = {"", "a", "ab", "abc", "cab", "b c"};

/* ---- Making ---- */

static pm_int128 random_integer(uint64_t *seed) {
    static const unsigned edges[] = {7, 8, 15, 16, 24, 31, 32, 53, 63, 64, 100};
    pm_int128 near = (pm_int128)(test_random(seed) % 7) - 3;
    if (test_random(seed) % 3)
        return near;
    return ((pm_int128)1 << PICK(seed, edges)) * (test_random(seed) % 3 ? 1 : -1) + near / 2;
}

static double random_real(uint64_t *seed) {
    static const double odd[] = {0.1, -0.1, 0.25, 2.5, -0.0, 1e-42, 3e38, 1e300, INFINITY, -INFINITY, 1.0 / 3};
    return test_random(seed) % 2 ? PICK(seed, odd) : (double)random_integer(seed);
}

sample random_sample(uint64_t *seed) {
    sample row = {.integers = {test_random(seed) % 4}, .text = PICK(seed, texts)};
    for (plymap_type type = PLYMAP_INT8; type <= PLYMAP_NAT128; type++) {
        unsigned unused = 128 - 8 * (unsigned)plymap_type_size(type) + (type == PLYMAP_NAT128);
        pm_nat128 bits = (pm_nat128)random_integer(seed) << unused;
        row.integers[type] = type <= PLYMAP_INT128 ? (pm_int128)bits >> unused : (pm_int128)(bits >> unused);
    }
    for (plymap_type type = PLYMAP_REAL16; type <= PLYMAP_REAL128; type++)
        row.reals[type] = test_random(seed) % 8 ? random_real(seed) : NAN;
    row.reals[PLYMAP_REAL16] = pm_real16_to_double(pm_real16_from_double(row.reals[PLYMAP_REAL16]));
    row.reals[PLYMAP_REAL32] = (float)row.reals[PLYMAP_REAL32];
    return row;
}

static const node *keep(node made) {
    return memcpy(test_allocate(sizeof made), &made, sizeof made);
}

static const node *join(const char *sign, const node *left, const node *right) {
    return keep((node){.sign = sign, .left = left, .right = right});
}

static const node *random_leaf(uint64_t *seed, bool integer) {
    if (test_random(seed) % 5 < 3) {
        int column = (int)(test_random(seed) % (integer ? PLYMAP_NAT128 + 1 : COLUMN_COUNT + 4));
        column = column >= COLUMN_COUNT ? PLYMAP_REAL32 + column % 2 : column;
        return keep((node){.leaf = column ? plymap_type_name(column) : "len(list)", .column = column});
    }
    value literal = {.integer = random_integer(seed), .real = random_real(seed), .literal = true};
    literal.sort = integer || test_random(seed) % 2 ? INTEGER : DOUBLE;
    char digits[PLYMAP_NUMBER_SIZE];
    plymap_format_number(PLYMAP_INT128, &literal.integer, digits);
    const char *leaf = literal.sort == INTEGER ? test_format("%s", digits) : test_format("%.17e", literal.real);
    return keep((node){.literal = literal, .leaf = leaf, .column = -1});
}

static const node *random_number(uint64_t *seed, unsigned depth, bool integer) {
    static const char *const signs[] = {"+",     "-",     "*",       "%", "neg",  "abs", "&",   "|",     "min", "max",
                                        "floor", "round", "squared", "/", "sqrt", "exp", "log", "hypot", "ceil"};
    if (depth == 0 || test_random(seed) % 3 == 0)
        return random_leaf(seed, integer);
    const char *sign = signs[test_random(seed) % (integer ? 13 : PM_LENGTH(signs))];
    integer |= strchr("&|", *sign) != NULL;
    const node *left = random_number(seed, depth - 1, integer);
    bool takes_two = !sign[1] || strstr("min max hypot", sign);
    return join(sign, left, !takes_two ? NULL : random_number(seed, depth - 1, integer));
}

const node *random_condition(uint64_t *seed, unsigned depth) {
    static const char *const comparisons[] = {"<", "<=", ">", ">=", "==", "!="};
    uint64_t choice = test_random(seed) % 20;
    if (depth > 0 && choice < 7) {
        const node *left = random_condition(seed, depth - 1);
        return choice < 3 ? join("not", left, NULL)
                          : join(choice < 5 ? "and" : "or", left, random_condition(seed, depth - 1));
    }
    if (choice == 7)
        return keep((node){.sign = test_random(seed) % 2 ? "==" : "contains", .text = PICK(seed, texts)});
    const node *left = random_number(seed, 2, choice == 8);
    if (choice == 8 || choice == 9)
        return choice == 8 ? left : join("isnan", left, NULL);
    const char *sign = PICK(seed, comparisons);
    return join(sign, left, random_number(seed, 1, false));
}

/* ---- Spelling ---- */

static bool is(const node *expression, const char *sign) {
    return expression->sign && strcmp(expression->sign, sign) == 0;
}

static size_t tightness(const node *expression) {
    static const char *const levels[] = {" or ",  " and ",   " not ", " < <= > >= == != contains ", " | ", " & ",
                                         " + - ", " * / % ", " neg "};
    size_t level = 0;
    while (level < PM_LENGTH(levels) &&
           !(expression->sign && strstr(levels[level], test_format(" %s ", expression->sign))))
        level++;
    return level;
}

static const char *spell_within(const node *expression, size_t level) {
    return test_format(tightness(expression) < level ? "(%s)" : "%s", spell(expression));
}

const char *spell(const node *expression) {
    size_t level = tightness(expression);
    if (!expression->sign)
        return expression->leaf;
    if (expression->text)
        return test_format("text %s '%s'", expression->sign, expression->text);
    if (is(expression, "squared"))
        return test_format("(%s) ** 2", spell(expression->left));
    if (expression->right && strstr("min max hypot", expression->sign))
        return test_format("%s(%s, %s)", expression->sign, spell(expression->left), spell(expression->right));
    if (expression->right)
        return test_format("%s %s %s", spell_within(expression->left, level), expression->sign,
                           spell_within(expression->right, level + 1));
    if (is(expression, "not") || is(expression, "neg"))
        return test_format("%s%s", is(expression, "not") ? "not " : "-", spell_within(expression->left, level));
    return test_format("%s(%s)", expression->sign, spell(expression->left));
}

/* ---- Evaluating ---- */

static double as_real(value number) {
    return number.sort == INTEGER ? (double)number.integer : number.real;
}

/* A literal takes the type of a real that is no literal. */
static value meet(value number, value other, bool comparing) {
    if (!number.literal || other.literal || other.sort == INTEGER)
        return number;
    double real = as_real(number);
    real = comparing && other.half ? pm_real16_to_double(pm_real16_from_double(real)) : real;
    return (value){.real = other.sort == SINGLE ? (float)real : real, .sort = other.sort, .literal = true};
}

/* The sign of a - b, or NaN. */
static double compare(value a, value b) {
    if (a.sort == INTEGER && b.sort == INTEGER)
        return (a.integer > b.integer) - (a.integer < b.integer);
    if (a.sort != INTEGER && b.sort != INTEGER)
        return a.real == b.real ? 0 : a.real - b.real;
    if (b.sort == INTEGER)
        return -compare(b, a);
    if (!(b.real >= -0x1p127 && b.real < 0x1p127))
        return -b.real;
    pm_int128 whole = (pm_int128)floor(b.real);
    return a.integer > whole ? 1 : a.integer < whole ? -1 : floor(b.real) - b.real;
}

static pm_int128 on_integers(char sign, pm_int128 a, pm_int128 b) {
    pm_int128 result;
    switch (sign) {
    case '+':
        return !__builtin_add_overflow(a, b, &result) ? result : b > 0 ? LARGEST : ~LARGEST;
    case '-':
        return !__builtin_sub_overflow(a, b, &result) ? result : b < 0 ? LARGEST : ~LARGEST;
    case '*':
        return !__builtin_mul_overflow(a, b, &result) ? result : (a ^ b) >= 0 ? LARGEST : ~LARGEST;
    case '%':
        result = b == 0 || b == -1 ? 0 : a % b;
        return result && (result ^ b) < 0 ? result + b : result;
    case 'a':
        return a < 0 ? on_integers('-', 0, a) : a;
    case 'n':
        return on_integers('-', 0, a);
    case '<':
        return a < b ? a : b;
    case '>':
        return a > b ? a : b;
    case 'f':
    case 'c':
    case 'r':
        return a;
    default:
        return sign == '&' ? a & b : a | b;
    }
}

static double on_reals(char sign, double a, double b) {
    switch (sign) {
    case '+':
        return a + b;
    case '-':
        return a - b;
    case '*':
        return a * b;
    case '/':
        return a / b;
    case '%':
        a = fmod(a, b);
        return a == 0 ? copysign(0, b) : (a < 0) != (b < 0) ? a + b : a;
    case '<':
    case '>':
        return isnan(a) || isnan(b) ? NAN : (sign == '<' ? a < b : a > b) ? a : b;
    case 'f':
    case 'c':
    case 'r':
        return sign == 'f' ? floor(a) : sign == 'c' ? ceil(a) : nearbyint(a);
    case 'e':
    case 'l':
    case 'h':
        return sign == 'e' ? exp(a) : sign == 'l' ? log(a) : hypot(a, b);
    default:
        return sign == 'a' ? fabs(a) : sign == 'n' ? -a : sqrt(a);
    }
}

static value evaluate(const node *expression, const sample *row) {
    int column = expression->column;
    if (!expression->sign && column < 0)
        return expression->literal;
    if (!expression->sign)
        return (value){row->integers[column], row->reals[column],
                       column < PLYMAP_REAL16   ? INTEGER
                       : column < PLYMAP_REAL64 ? SINGLE
                                                : DOUBLE,
                       false, column == PLYMAP_REAL16};
    value left = evaluate(expression->left, row);
    value right = expression->right ? evaluate(expression->right, row) : left;
    value a = meet(left, right, false);
    value b = meet(right, left, false);
    const char *sign = is(expression, "min")       ? "<"
                       : is(expression, "max")     ? ">"
                       : is(expression, "squared") ? "*"
                                                   : expression->sign;
    value result = {.literal = a.literal && b.literal};
    if (a.sort == INTEGER && b.sort == INTEGER && !strchr("/selh", *sign)) {
        result.integer = on_integers(*sign, a.integer, b.integer);
        return result;
    }
    result.sort = a.sort == SINGLE && b.sort == SINGLE ? SINGLE : DOUBLE;
    result.real = on_reals(*sign, as_real(a), as_real(b));
    result.real = result.sort == SINGLE ? (float)result.real : result.real;
    return result;
}

bool holds(const node *condition, const sample *row) {
    if (condition->text)
        return is(condition, "==") ? strcmp(row->text, condition->text) == 0
                                   : strstr(row->text, condition->text) != NULL;
    if (is(condition, "not"))
        return !holds(condition->left, row);
    if (is(condition, "and"))
        return holds(condition->left, row) && holds(condition->right, row);
    if (is(condition, "or"))
        return holds(condition->left, row) || holds(condition->right, row);
    if (is(condition, "isnan"))
        return isnan(as_real(evaluate(condition->left, row)));
    if (!condition->sign || !strchr("<>=!", condition->sign[0]))
        return evaluate(condition, row).integer != 0;
    value left = evaluate(condition->left, row);
    value right = evaluate(condition->right, row);
    double order = compare(meet(left, right, true), meet(right, left, true));
    if (is(condition, "!="))
        return order != 0;
    return (order < 0 && condition->sign[0] == '<') || (order > 0 && condition->sign[0] == '>') ||
           (order == 0 && condition->sign[1] == '=');
}
