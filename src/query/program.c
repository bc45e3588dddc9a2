/* Builds a program step by step, and holds the rules by which types meet. */
#include "query/program.h"

#include "model/cast.h"

#include <math.h>

void pm_program_free(pm_program *program) {
    pm_buffer_free(&program->steps);
    pm_arena_free(&program->arena);
    pm_area_free(program->area);
}

static plymap_status add_step(pm_program *program, pm_program_step step, pm_term *term, plymap_error *error) {
    *term = (pm_term)pm_step_count(program);
    step.column = program->row_size;
    program->row_size += step.kind == PM_CONSTANT ? 0 : pm_lane_size(step.lane);
    return pm_buffer_append(&program->steps, &step, sizeof step, error);
}

/* ---- Constants and loads ---- */

bool pm_program_loads(const void *program, size_t property) {
    const pm_term *loads = ((const pm_program *)program)->loads;
    return loads && (loads[2 * property] || loads[2 * property + 1]);
}

static plymap_status add_constant(pm_program *program, pm_lane lane, const void *value, pm_range range, pm_term *term,
                                  plymap_error *error) {
    size_t size = pm_lane_size(lane);
    uint8_t *bundle = pm_arena_allocate(&program->arena, PM_BUNDLE * size + PM_CACHE_LINE);
    if (!bundle)
        return pm_fail_memory(error);
    bundle += -(uintptr_t)bundle % PM_CACHE_LINE;
    for (size_t i = 0; i < PM_BUNDLE; i++)
        memcpy(bundle + i * size, value, size);
    return add_step(program, (pm_program_step){.range = range, .kind = PM_CONSTANT, .lane = lane, .bundle = bundle},
                    term, error);
}

/* The host is little-endian, so the first bytes of `value` serve for any narrower lane. */
static plymap_status add_integer(pm_program *program, pm_lane lane, pm_int128 value, pm_term *term,
                                 plymap_error *error) {
    return add_constant(program, lane, &value, pm_integer_range(value, value), term, error);
}

static plymap_status add_real(pm_program *program, pm_lane lane, double value, pm_term *term, plymap_error *error) {
    float narrow = (float)value;
    pm_range range = isnan(value) ? pm_real_range(INFINITY, -INFINITY, true) : pm_real_range(value, value, false);
    return add_constant(program, lane, lane == PM_REAL32 ? (void *)&narrow : &value, range, term, error);
}

/* The first integer lane from `lane` on that holds `low` to `high`. */
static pm_lane lane_holding(pm_lane lane, pm_int128 low, pm_int128 high) {
    if (lane <= PM_INT32 && low >= INT32_MIN && high <= INT32_MAX)
        return PM_INT32;
    if (lane <= PM_INT64 && low >= INT64_MIN && high <= INT64_MAX)
        return PM_INT64;
    return lane <= PM_NAT64 && low >= 0 && high <= UINT64_MAX ? PM_NAT64 : PM_INT128;
}

plymap_status pm_program_integer(pm_program *program, pm_int128 value, pm_term *term, plymap_error *error) {
    return add_integer(program, lane_holding(PM_INT32, value, value), value, term, error);
}

plymap_status pm_program_real(pm_program *program, double value, pm_term *term, plymap_error *error) {
    return add_real(program, PM_REAL64, value, term, error);
}

plymap_status pm_program_truth(pm_program *program, bool value, pm_term *term, plymap_error *error) {
    return add_constant(program, PM_TRUTH, &(uint8_t){value ? UINT8_MAX : 0}, pm_integer_range(value, value), term,
                        error);
}

plymap_status pm_program_text(pm_program *program, pm_span text, pm_term *term, plymap_error *error) {
    return add_constant(program, PM_TEXT, &text, pm_integer_range(0, 0), term, error);
}

plymap_status pm_program_load(pm_program *program, size_t property, bool text, pm_term *term, plymap_error *error) {
    const plymap_element *element = program->element;
    if (!program->loads)
        program->loads = pm_arena_allocate(&program->arena, 2 * element->property_count * sizeof(pm_term));
    if (!program->loads)
        return pm_fail_memory(error);
    pm_term *known = &program->loads[2 * property + text];
    if (!*known) {
        const plymap_property *described = &element->properties[property];
        pm_program_step step = {.range = pm_property_range(described), .kind = PM_LOAD, .property = property};
        step.lane = text ? PM_TEXT : pm_property_lane(described);
        PM_TRY(add_step(program, step, term, error));
        *known = *term + 1;
    }
    *term = *known - 1;
    return PLYMAP_OK;
}

plymap_status pm_program_row_number(pm_program *program, pm_term *term, plymap_error *error) {
    pm_range rows = pm_integer_range(0, pm_max(program->element->row_count, 1) - 1);
    program->uses_row_numbers = true;
    return add_step(program, (pm_program_step){.range = rows, .kind = PM_ROW_NUMBER, .lane = PM_INT64}, term, error);
}

plymap_status pm_program_variable(pm_program *program, pm_term *term, plymap_error *error) {
    return add_constant(program, PM_REAL64, &(double){0}, pm_real_range(-INFINITY, INFINITY, true), term, error);
}

void pm_program_set(pm_program *program, pm_term variable, double value) {
    pm_program_step *step = (pm_program_step *)program->steps.data + variable;
    step->range = pm_real_range(value, value, false);
    for (size_t i = 0; i < PM_BUNDLE; i++)
        ((double *)step->bundle)[i] = value;
}

plymap_status pm_program_in_area(pm_program *program, pm_term x, pm_term y, pm_term *term, plymap_error *error) {
    pm_program_step step = {.kind = PM_IN_AREA, .lane = PM_TRUTH, .left = x, .right = y};
    step.range = pm_area_range(program->area, &pm_step_of(program, x)->range, &pm_step_of(program, y)->range);
    return add_step(program, step, term, error);
}

/* ---- Operations on operands that have their lanes ---- */

static plymap_status fold(pm_program *program, pm_operation operation, const pm_program_step *a,
                          const pm_program_step *b, pm_lane lane, pm_term *term, plymap_error *error) {
    pm_number results[PM_BUNDLE];
    pm_portable_kernels.operate[operation][a->lane](results, a->bundle, 0, b->bundle, 0, 1);
    if (lane == PM_TRUTH)
        return pm_program_truth(program, *(uint8_t *)results != 0, term, error);
    if (lane == PM_REAL64)
        return pm_program_real(program, pm_load_real(results, PLYMAP_REAL64, false), term, error);
    return pm_program_integer(program, results[0].integer, term, error);
}

static plymap_status operate(pm_program *program, pm_operation operation, pm_term left, pm_term right, pm_lane lane,
                             pm_term *term, plymap_error *error) {
    const pm_program_step *a = pm_step_of(program, left);
    const pm_program_step *b = pm_step_of(program, right);
    lane = pm_gives_truth(operation) ? PM_TRUTH : lane;
    if (a->kind == PM_CONSTANT && b->kind == PM_CONSTANT)
        return fold(program, operation, a, b, lane, term, error);
    pm_program_step step = {.kind = PM_OPERATE, .lane = lane, .operation = operation, .left = left, .right = right};
    step.range = pm_operation_range(operation, a->lane, &a->range, &b->range);
    return add_step(program, step, term, error);
}

double pm_round_literal(plymap_type type, double value) {
    if (type == PLYMAP_REAL16)
        return pm_real16_to_double(pm_real16_from_double(value));
    return type == PLYMAP_REAL32 ? (float)value : value;
}

/* Of a constant that is an integer or a PM_REAL64. */
static double real_value(const pm_program_step *constant) {
    return constant->lane == PM_REAL64 ? *(const double *)constant->bundle : (double)constant->range.low.integer;
}

static plymap_status convert(pm_program *program, pm_lane lane, pm_term *term, plymap_error *error) {
    static const pm_operation conversions[] = {
        [PM_INT64] = PM_TO_INT64, [PM_NAT64] = PM_TO_NAT64, [PM_INT128] = PM_TO_INT128, [PM_REAL64] = PM_TO_REAL64};
    const pm_program_step *step = pm_step_of(program, *term);
    if (step->lane == lane)
        return PLYMAP_OK;
    PM_ASSERT(lane != PM_REAL32 || step->kind == PM_CONSTANT);
    if (step->kind != PM_CONSTANT)
        return operate(program, conversions[lane], *term, *term, lane, term, error);
    if (pm_lane_is_integer(lane))
        return add_integer(program, lane, step->range.low.integer, term, error);
    return add_real(program, lane,
                    pm_round_literal(lane == PM_REAL32 ? PLYMAP_REAL32 : PLYMAP_REAL64, real_value(step)), term, error);
}

static plymap_status operate_in(pm_program *program, pm_lane lane, pm_operation operation, pm_term left, pm_term right,
                                pm_term *term, plymap_error *error) {
    bool same = left == right;
    PM_TRY(convert(program, lane, &left, error));
    if (!same)
        PM_TRY(convert(program, lane, &right, error));
    return operate(program, operation, left, same ? left : right, lane, term, error);
}

/* ---- How types meet ---- */

static bool gives_real(pm_operation operation) {
    return operation == PM_DIVIDE || operation == PM_POWER || operation == PM_HYPOT || operation == PM_SQRT ||
           operation == PM_EXP || operation == PM_LOG;
}

static plymap_status on_integers(pm_program *program, pm_operation operation, pm_term left, pm_term right,
                                 pm_term *term, plymap_error *error) {
    const pm_program_step *a = pm_step_of(program, left);
    const pm_program_step *b = pm_step_of(program, right);
    if (operation == PM_IS_NAN)
        return pm_program_truth(program, false, term, error);
    if (gives_real(operation))
        return operate_in(program, PM_REAL64, operation, left, right, term, error);
    bool rounds = operation == PM_FLOOR || operation == PM_CEILING || operation == PM_ROUND;
    if (rounds || (operation == PM_ABS && a->range.low.integer >= 0)) {
        *term = left;
        return PLYMAP_OK;
    }
    pm_range all = pm_operation_range(operation, a->lane, &a->range, &b->range);
    for (unsigned i = 0; i < 2; i++) {
        const pm_range *operand = i ? &b->range : &a->range;
        all.low = operand->low.integer < all.low.integer ? operand->low : all.low;
        all.high = operand->high.integer > all.high.integer ? operand->high : all.high;
    }
    bool folds = a->kind == PM_CONSTANT && b->kind == PM_CONSTANT;
    pm_lane lane =
        lane_holding(folds ? PM_INT128 : (pm_lane)pm_max(a->lane, b->lane), all.low.integer, all.high.integer);
    return operate_in(program, lane, operation, left, right, term, error);
}

/* Compares an integer that a double may not hold with a real. `pair` is the left and the right operand. */
static plymap_status compare_exactly(pm_program *program, pm_operation operation, pm_term pair[2], unsigned integer,
                                     pm_term *term, plymap_error *error) {
    pm_term *real = &pair[!integer];
    if (pm_step_of(program, *real)->kind == PM_CONSTANT) {
        double value = real_value(pm_step_of(program, *real));
        if (fabs(value) < 0x1p127 && value == trunc(value)) {
            PM_TRY(pm_program_integer(program, (pm_int128)value, real, error));
            return on_integers(program, operation, pair[0], pair[1], term, error);
        }
    }
    PM_TRY(convert(program, PM_INT128, &pair[integer], error));
    PM_TRY(convert(program, PM_REAL64, real, error));
    PM_TRY(operate(program, PM_ORDER, pair[integer], *real, PM_REAL64, &pair[integer], error));
    PM_TRY(pm_program_real(program, 0, real, error));
    return operate(program, operation, pair[0], pair[1], PM_REAL64, term, error);
}

static bool is_real16(const pm_program *program, const pm_program_step *step) {
    return step->kind == PM_LOAD && program->element->properties[step->property].type == PLYMAP_REAL16;
}

static bool fits_double(const pm_range *integers) {
    const int64_t largest_exact = INT64_C(1) << 53;
    return integers->low.integer >= -largest_exact && integers->high.integer <= largest_exact;
}

/* At least one operand is real. */
static plymap_status on_reals(pm_program *program, pm_operation operation, pm_term left, pm_term right, pm_term *term,
                              plymap_error *error) {
    pm_term pair[2] = {left, right};
    for (unsigned i = 0; i < 2; i++) {
        const pm_program_step *step = pm_step_of(program, pair[i]);
        const pm_program_step *other = pm_step_of(program, pair[!i]);
        if (step->kind == PM_CONSTANT && other->kind != PM_CONSTANT && pm_lane_is_real(other->lane)) {
            pm_lane lane = other->lane;
            if (pm_gives_truth(operation) && is_real16(program, other))
                PM_TRY(pm_program_real(program, pm_round_literal(PLYMAP_REAL16, real_value(step)), &pair[i], error));
            return operate_in(program, lane, operation, pair[0], pair[1], term, error);
        }
        if (pm_gives_truth(operation) && pm_lane_is_integer(step->lane) && !fits_double(&step->range))
            return compare_exactly(program, operation, pair, i, term, error);
    }
    bool narrow = pm_step_of(program, left)->lane == PM_REAL32 && pm_step_of(program, right)->lane == PM_REAL32;
    return operate_in(program, narrow ? PM_REAL32 : PM_REAL64, operation, left, right, term, error);
}

/* Multiplies, by squaring. Past 127 every integer but -1, 0 and 1 saturates, so only the exponent's parity counts. */
static plymap_status whole_power(pm_program *program, pm_term base, pm_int128 exponent, pm_term *term,
                                 plymap_error *error) {
    exponent = exponent > 128 ? 128 + exponent % 2 : exponent;
    PM_TRY(pm_program_integer(program, 1, term, error));
    for (; exponent > 0; exponent /= 2) {
        if (exponent % 2)
            PM_TRY(on_integers(program, PM_MULTIPLY, *term, base, term, error));
        if (exponent > 1)
            PM_TRY(on_integers(program, PM_MULTIPLY, base, base, &base, error));
    }
    return PLYMAP_OK;
}

static plymap_status on_numbers(pm_program *program, pm_operation operation, pm_term left, pm_term right, pm_term *term,
                                plymap_error *error) {
    const pm_program_step *b = pm_step_of(program, right);
    bool integers = pm_lane_is_integer(pm_step_of(program, left)->lane) && pm_lane_is_integer(b->lane);
    if (operation == PM_TO_REAL64) {
        *term = left;
        return convert(program, PM_REAL64, term, error);
    }
    if (operation == PM_POWER && b->kind == PM_CONSTANT && pm_lane_is_integer(b->lane)) {
        if (integers && b->range.low.integer >= 0)
            return whole_power(program, left, b->range.low.integer, term, error);
        if (b->range.low.integer == 2)
            return on_reals(program, PM_MULTIPLY, left, left, term, error);
    }
    return (integers ? on_integers : on_reals)(program, operation, left, right, term, error);
}

static const char *lane_noun(pm_lane lane) {
    return lane == PM_TRUTH        ? "a condition"
           : lane == PM_TEXT       ? "a text"
           : pm_lane_is_real(lane) ? "a real"
                                   : "an integer";
}

plymap_status pm_program_apply(pm_program *program, pm_operation operation, pm_term left, pm_term right, pm_term *term,
                               plymap_error *error) {
    pm_lane a = pm_step_of(program, left)->lane;
    pm_lane b = pm_step_of(program, right)->lane;
    bool bits = operation == PM_BIT_AND || operation == PM_BIT_OR;
    bool numbers = a != PM_TRUTH && a != PM_TEXT && b != PM_TRUTH && b != PM_TEXT && operation != PM_CONTAINS;
    if (numbers && (!bits || (pm_lane_is_integer(a) && pm_lane_is_integer(b))))
        return on_numbers(program, operation, left, right, term, error);
    if (a == b && pm_portable_kernels.operate[operation][a])
        return operate(program, operation, left, right, a, term, error);
    const char *wanted = bits                       ? "two integers or two conditions"
                         : operation == PM_CONTAINS ? "two texts"
                         : operation == PM_EQUAL    ? "two numbers, two texts or two conditions"
                                                    : "numbers";
    if (a == b)
        return pm_fail_argument(error, "this takes %s, not %s", wanted, lane_noun(a));
    return pm_fail_argument(error, "this takes %s, not %s and %s", wanted, lane_noun(a), lane_noun(b));
}

plymap_status pm_program_negate(pm_program *program, pm_term *term, plymap_error *error) {
    pm_lane lane = pm_step_of(program, *term)->lane;
    if (lane != PM_TRUTH && !pm_lane_is_integer(lane))
        return pm_fail_argument(error, "this is %s, not a condition; compare it with something", lane_noun(lane));
    pm_term zero;
    PM_TRY(add_integer(program, lane, 0, &zero, error));
    return operate(program, PM_EQUAL, *term, zero, lane, term, error);
}

plymap_status pm_program_condition(pm_program *program, pm_term *term, plymap_error *error) {
    if (pm_step_of(program, *term)->lane == PM_TRUTH)
        return PLYMAP_OK;
    PM_TRY(pm_program_negate(program, term, error));
    return pm_program_negate(program, term, error);
}
