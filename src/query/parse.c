/* Turns the text of an expression into the steps of a program, by precedence climbing. */
#include "query/parse.h"

#include "query/spelling.h"
#include "query/tokens.h"

#include <math.h>

/* From the loosest to the tightest, as in Python. */
typedef enum level { OR, AND, NOT, COMPARISON, BIT_OR, BIT_AND, SUM, PRODUCT, SIGN, POWER } level;

typedef struct infix {
    const char *spelling;
    level level;
    pm_operation operation;
    bool swapped;
    bool negated;
    bool takes_list;
} infix;

static const infix infixes[] = {
    {"or", OR, .operation = PM_BIT_OR},
    {"||", OR, .operation = PM_BIT_OR},
    {"and", AND, .operation = PM_BIT_AND},
    {"&&", AND, .operation = PM_BIT_AND},
    {"<", COMPARISON, .operation = PM_LESS},
    {"<=", COMPARISON, .operation = PM_AT_MOST},
    {">", COMPARISON, PM_LESS, .swapped = true},
    {">=", COMPARISON, PM_AT_MOST, .swapped = true},
    {"==", COMPARISON, .operation = PM_EQUAL},
    {"=", COMPARISON, .operation = PM_EQUAL},
    {"!=", COMPARISON, PM_EQUAL, .negated = true},
    {"contains", COMPARISON, .operation = PM_CONTAINS},
    {"in", COMPARISON, PM_EQUAL, .takes_list = true},
    {"not", COMPARISON, PM_EQUAL, .negated = true, .takes_list = true},
    {"|", BIT_OR, .operation = PM_BIT_OR},
    {"&", BIT_AND, .operation = PM_BIT_AND},
    {"+", SUM, .operation = PM_ADD},
    {"-", SUM, .operation = PM_SUBTRACT},
    {"*", PRODUCT, .operation = PM_MULTIPLY},
    {"/", PRODUCT, .operation = PM_DIVIDE},
    {"%", PRODUCT, .operation = PM_MODULO},
    {"**", POWER, .operation = PM_POWER},
};

typedef struct function {
    const char *name;
    pm_operation operation;
    enum { ONE, TWO, TWO_OR_MORE } arguments;
} function;

/* `len` and `row` are not among them, since they take no value. */
static const function functions[] = {
    {"abs", PM_ABS, ONE},
    {"sqrt", PM_SQRT, ONE},
    {"exp", PM_EXP, ONE},
    {"log", PM_LOG, ONE},
    {"floor", PM_FLOOR, ONE},
    {"ceil", PM_CEILING, ONE},
    {"round", PM_ROUND, ONE},
    {"real64", PM_TO_REAL64, ONE},
    {"isnan", PM_IS_NAN, ONE},
    {"contains", PM_CONTAINS, TWO},
    {"min", PM_LEAST, TWO_OR_MORE},
    {"max", PM_GREATEST, TWO_OR_MORE},
    {"hypot", PM_HYPOT, TWO_OR_MORE},
};

enum { FLAG_BITS = 32 };

typedef struct expression_parser {
    pm_query_token token; /* the next one */
    pm_program *program;
    const char *place; /* that an error is about */
    unsigned depth;
    plymap_error *error;
} expression_parser;

typedef struct operand {
    pm_term term;
    const char *start;
    bool bare_bits; /* it is `a & b` or `a | b`, with no parentheses around it */
} operand;

#define MISTAKE(self, at, ...) ((self)->place = (at), pm_fail((self)->error, PLYMAP_ERROR_ARGUMENT, __VA_ARGS__))

static plymap_status parse_level(expression_parser *self, level lowest, operand *result);

static plymap_status advance(expression_parser *self) {
    pm_span last = self->token.source;
    plymap_status status = pm_next_query_token(last.data + last.size, &self->program->arena, &self->token, self->error);
    self->place = self->token.source.data;
    return status;
}

static bool at(const expression_parser *self, const char *spelling) {
    return (self->token.kind == PM_TOKEN_WORD || self->token.kind == PM_TOKEN_SYMBOL) &&
           pm_span_is(self->token.source, spelling);
}

static const infix *infix_at(const expression_parser *self) {
    for (size_t i = 0; i < PM_LENGTH(infixes); i++)
        if (at(self, infixes[i].spelling))
            return &infixes[i];
    return NULL;
}

static plymap_status unexpected(expression_parser *self, const char *wanted) {
    pm_span found = self->token.source;
    if (self->token.kind == PM_TOKEN_END)
        return MISTAKE(self, found.data, "expected %s, but the expression ends", wanted);
    return MISTAKE(self, found.data, "expected %s, not %s", wanted, PM_QUOTE(found.data, found.size));
}

static plymap_status expect(expression_parser *self, const char *symbol) {
    return at(self, symbol) ? advance(self) : unexpected(self, PM_QUOTE(symbol, 1));
}

/* ---- Names ---- */

static plymap_status unknown_name(expression_parser *self, const pm_query_token *name) {
    const plymap_element *element = self->program->element;
    pm_spelling nearest = {.typed = name->text};
    for (size_t i = 0; i < element->property_count; i++)
        pm_spelling_offer(&nearest, element->properties[i].name);
    for (unsigned bit = 0; bit < FLAG_BITS && pm_element_property(element, "flags") != SIZE_MAX; bit++)
        pm_spelling_offer(&nearest, plymap_flag_name(element, bit));
    if (!nearest.name)
        return MISTAKE(self, name->source.data, "element \"%s\" has no properties", element->name);
    return MISTAKE(self, name->source.data, "no property %s; the nearest name is %s",
                   PM_QUOTE(name->text.data, name->text.size), PM_QUOTE(nearest.name, strlen(nearest.name)));
}

/* A property hides a constant of the same name. */
static plymap_status parse_name(expression_parser *self, const pm_query_token *name, pm_term *term) {
    const plymap_element *element = self->program->element;
    size_t property = pm_element_property(element, name->text.data);
    if (property != SIZE_MAX) {
        plymap_kind kind = element->properties[property].kind;
        if (kind == PLYMAP_ARRAY)
            return MISTAKE(self, name->source.data, "%s is a list; len() gives its length",
                           PM_QUOTE(name->text.data, name->text.size));
        return pm_program_load(self->program, property, kind == PLYMAP_STRING, term, self->error);
    }
    if (pm_span_is(name->source, "inf"))
        return pm_program_real(self->program, INFINITY, term, self->error);
    if (pm_span_is(name->source, "row"))
        return pm_program_row_number(self->program, term, self->error);
    if (pm_span_is(name->source, "nan"))
        return MISTAKE(self, name->source.data, "nothing equals NaN; isnan() finds missing values");
    for (unsigned bit = 0; bit < FLAG_BITS; bit++) {
        const char *flag = plymap_flag_name(element, bit);
        if (flag && strcmp(name->text.data, flag) == 0)
            return pm_program_integer(self->program, (pm_int128)1 << bit, term, self->error);
    }
    return unknown_name(self, name);
}

/* ---- Operands ---- */

/* Takes the token that opens a nested part, and parses that part. */
static plymap_status parse_nested(expression_parser *self, level lowest, operand *result) {
    if (self->depth == PM_MAX_EXPRESSION_DEPTH)
        return MISTAKE(self, self->token.source.data, "an expression may nest %d deep at most",
                       PM_MAX_EXPRESSION_DEPTH);
    PM_TRY(advance(self));
    self->depth++;
    PM_TRY(parse_level(self, lowest, result));
    self->depth--;
    return PLYMAP_OK;
}

static plymap_status parse_length(expression_parser *self, pm_term *term) {
    PM_TRY(advance(self));
    if (self->token.kind != PM_TOKEN_WORD && self->token.kind != PM_TOKEN_NAME)
        return unexpected(self, "the name of a list or string");
    size_t property = pm_element_property(self->program->element, self->token.text.data);
    if (property == SIZE_MAX)
        return unknown_name(self, &self->token);
    if (self->program->element->properties[property].kind == PLYMAP_SCALAR)
        return MISTAKE(self, self->token.source.data, "len() takes a list or string, not a number");
    PM_TRY(pm_program_load(self->program, property, false, term, self->error));
    PM_TRY(advance(self));
    return expect(self, ")");
}

/* A text that stands where it cannot is often a name in the wrong quotes. */
static plymap_status apply(expression_parser *self, const char *place, pm_operation operation, const operand *left,
                           const operand *right, pm_term *term) {
    self->place = place;
    const pm_program_step *steps[] = {pm_step_of(self->program, left->term), pm_step_of(self->program, right->term)};
    for (size_t i = 0; i < 2; i++) {
        if (steps[i]->kind != PM_CONSTANT || steps[i]->lane != PM_TEXT ||
            (steps[!i]->kind == PM_LOAD && steps[!i]->lane == PM_TEXT))
            continue;
        const char *text = ((const pm_span *)steps[i]->bundle)->data;
        if (pm_element_property(self->program->element, text) != SIZE_MAX)
            return MISTAKE(self, (i ? right : left)->start, "this is a text; the property is written `%s`", text);
    }
    return pm_program_apply(self->program, operation, left->term, right->term, term, self->error);
}

/* Three arguments or more are taken from the left, two at a time. */
static plymap_status parse_arguments(expression_parser *self, const function *called, const char *place,
                                     pm_term *term) {
    operand first;
    PM_TRY(parse_nested(self, OR, &first));
    do {
        operand next = first;
        if (called->arguments != ONE)
            PM_TRY(at(self, ",") ? parse_nested(self, OR, &next) : expect(self, ","));
        PM_TRY(apply(self, place, called->operation, &first, &next, &first.term));
    } while (called->arguments == TWO_OR_MORE && at(self, ","));
    *term = first.term;
    return expect(self, ")");
}

static plymap_status parse_call(expression_parser *self, const pm_query_token *name, pm_term *term) {
    if (pm_span_is(name->text, "len"))
        return parse_length(self, term);
    if (pm_span_is(name->text, "row")) {
        PM_TRY(advance(self));
        PM_TRY(expect(self, ")"));
        return pm_program_row_number(self->program, term, self->error);
    }
    pm_spelling nearest = {.typed = name->text};
    pm_spelling_offer(&nearest, "len");
    pm_spelling_offer(&nearest, "row");
    for (size_t i = 0; i < PM_LENGTH(functions); i++) {
        pm_spelling_offer(&nearest, functions[i].name);
        if (pm_span_is(name->text, functions[i].name))
            return parse_arguments(self, &functions[i], name->source.data, term);
    }
    return MISTAKE(self, name->source.data, "no function %s; the nearest name is \"%s\"",
                   PM_QUOTE(name->text.data, name->text.size), nearest.name);
}

static plymap_status parse_atom(expression_parser *self, pm_term *term) {
    pm_query_token token = self->token;
    if (at(self, "(")) {
        operand inner;
        PM_TRY(parse_nested(self, OR, &inner));
        *term = inner.term;
        return expect(self, ")");
    }
    if (token.kind == PM_TOKEN_END || token.kind == PM_TOKEN_SYMBOL || at(self, "and") || at(self, "or") ||
        at(self, "not"))
        return unexpected(self, "a value");
    PM_TRY(advance(self));
    if (token.kind == PM_TOKEN_INTEGER)
        return pm_program_integer(self->program, token.number.integer, term, self->error);
    if (token.kind == PM_TOKEN_REAL)
        return pm_program_real(self->program, token.number.real, term, self->error);
    if (token.kind == PM_TOKEN_TEXT)
        return pm_program_text(self->program, token.text, term, self->error);
    return token.kind == PM_TOKEN_WORD && at(self, "(") ? parse_call(self, &token, term)
                                                        : parse_name(self, &token, term);
}

static plymap_status parse_prefixed(expression_parser *self, level lowest, operand *result) {
    *result = (operand){.start = self->token.source.data};
    operand inner;
    if (lowest <= NOT && (at(self, "not") || at(self, "!"))) {
        PM_TRY(parse_nested(self, NOT, &inner));
        self->place = inner.start;
        result->term = inner.term;
        return pm_program_negate(self->program, &result->term, self->error);
    }
    if (!at(self, "-") && !at(self, "+"))
        return parse_atom(self, &result->term);
    PM_TRY(pm_program_integer(self->program, at(self, "-") ? -1 : 1, &result->term, self->error));
    PM_TRY(parse_nested(self, SIGN, &inner));
    return apply(self, result->start, PM_MULTIPLY, result, &inner, &result->term);
}

/* ---- Operators ---- */

static plymap_status make_condition(expression_parser *self, operand *value) {
    self->place = value->start;
    return pm_program_condition(self->program, &value->term, self->error);
}

/* Takes `in (b, c)`, which makes `a == b or a == c`. The list may be empty, end in a comma, and stand in brackets. */
static plymap_status parse_list(expression_parser *self, const operand *left, pm_term *term) {
    PM_TRY(at(self, "in") ? advance(self) : unexpected(self, "\"in\" after this \"not\""));
    const char *closer = at(self, "[") ? "]" : ")";
    PM_TRY(at(self, "[") || at(self, "(") ? advance(self) : unexpected(self, "a list such as (2, 6)"));
    PM_TRY(pm_program_truth(self->program, false, term, self->error));
    while (!at(self, closer)) {
        operand item;
        PM_TRY(parse_level(self, COMPARISON + 1, &item));
        PM_TRY(apply(self, item.start, PM_EQUAL, left, &item, &item.term));
        PM_TRY(pm_program_apply(self->program, PM_BIT_OR, *term, item.term, term, self->error));
        if (!at(self, ","))
            break;
        PM_TRY(advance(self));
    }
    return expect(self, closer);
}

/* Takes an operator and its right operand, and gives what it makes of the two. */
static plymap_status parse_infix(expression_parser *self, const infix *sign, operand left, operand *right,
                                 pm_term *term) {
    const char *place = self->token.source.data;
    if (sign->takes_list) {
        PM_TRY(sign->negated ? advance(self) : PLYMAP_OK);
        PM_TRY(parse_list(self, &left, term));
        return sign->negated ? pm_program_negate(self->program, term, self->error) : PLYMAP_OK;
    }
    /* A power groups from the right, and its exponent may have a sign. */
    if (sign->level == POWER) {
        PM_TRY(parse_nested(self, SIGN, right));
    } else {
        PM_TRY(advance(self));
        PM_TRY(parse_level(self, sign->level + 1, right));
    }
    if (sign->level <= AND) {
        PM_TRY(make_condition(self, &left));
        PM_TRY(make_condition(self, right));
    }
    PM_TRY(apply(self, place, sign->operation, sign->swapped ? right : &left, sign->swapped ? &left : right, term));
    return sign->negated ? pm_program_negate(self->program, term, self->error) : PLYMAP_OK;
}

/* `a < b < c` is `a < b and b < c`. */
static plymap_status parse_chain(expression_parser *self, operand middle, pm_term *term) {
    for (const infix *sign; (sign = infix_at(self)) && sign->level == COMPARISON;) {
        if (middle.bare_bits)
            return MISTAKE(self, middle.start, "& and | bind tighter than comparisons; join conditions with and, or");
        pm_term link;
        PM_TRY(parse_infix(self, sign, middle, &middle, &link));
        PM_TRY(pm_program_apply(self->program, PM_BIT_AND, *term, link, term, self->error));
        if (sign->takes_list)
            break;
    }
    return PLYMAP_OK;
}

static plymap_status parse_level(expression_parser *self, level lowest, operand *result) {
    PM_TRY(parse_prefixed(self, lowest, result));
    for (const infix *sign; (sign = infix_at(self)) && sign->level >= lowest;) {
        operand right;
        PM_TRY(parse_infix(self, sign, *result, &right, &result->term));
        if (sign->level == COMPARISON && !sign->takes_list)
            PM_TRY(parse_chain(self, right, &result->term));
        result->bare_bits = sign->level == BIT_OR || sign->level == BIT_AND;
    }
    return PLYMAP_OK;
}

static plymap_status parse_whole(expression_parser *self, pm_term *term) {
    operand whole;
    PM_TRY(advance(self));
    PM_TRY(parse_level(self, OR, &whole));
    if (self->token.kind != PM_TOKEN_END)
        return unexpected(self, "an operator");
    PM_TRY(make_condition(self, &whole));
    *term = whole.term;
    return PLYMAP_OK;
}

plymap_status pm_parse_condition(pm_program *program, const char *expression, pm_term *term, plymap_error *error) {
    expression_parser self = {.token = {.source = {expression, 0}}, .program = program, .error = error};
    plymap_status status = strlen(expression) <= PM_MAX_EXPRESSION_BYTES
                               ? parse_whole(&self, term)
                               : MISTAKE(&self, expression + PM_MAX_EXPRESSION_BYTES,
                                         "an expression may have %s bytes at most", PM_COUNT(PM_MAX_EXPRESSION_BYTES));
    if (status == PLYMAP_ERROR_ARGUMENT)
        pm_point_at("expression", expression, self.place, error);
    return status;
}
