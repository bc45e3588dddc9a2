/* Bounds what an operation can give, from the bounds of its operands. */
#include "query/range.h"

#include <math.h>

static pm_range any_real(void) {
    return pm_real_range(-INFINITY, INFINITY, true);
}

static pm_range truth(bool may_hold, bool may_fail) {
    return pm_integer_range(!may_fail, may_hold);
}

pm_range pm_property_range(const plymap_property *property) {
    if (property->kind != PLYMAP_SCALAR)
        return pm_integer_range(0, INT64_MAX);
    if (pm_type_is_real(property->type))
        return any_real();
    pm_int128 high = PM_INT128_MAX >> (128 - 8 * pm_type_size(property->type));
    if (pm_type_is_signed_integer(property->type))
        return pm_integer_range(-high - 1, high);
    return pm_integer_range(0, property->type == PLYMAP_NAT128 ? high : 2 * high + 1);
}

static pm_int128 least(pm_int128 a, pm_int128 b) {
    return a < b ? a : b;
}

static pm_int128 most(pm_int128 a, pm_int128 b) {
    return a > b ? a : b;
}

/* Sums, differences and products have their extremes where both operands do. */
static pm_range integer_corners(pm_operation operation, const pm_range *a, const pm_range *b) {
    pm_range range = pm_integer_range(PM_INT128_MAX, PM_INT128_MIN);
    for (unsigned i = 0; i < 4; i++) {
        pm_int128 corner =
            pm_saturate(operation, (i & 1 ? a->high : a->low).integer, (i & 2 ? b->high : b->low).integer);
        range = pm_integer_range(least(range.low.integer, corner), most(range.high.integer, corner));
    }
    return range;
}

static pm_range bits_range(pm_operation operation, pm_int128 a0, pm_int128 a1, pm_int128 b0, pm_int128 b1) {
    bool both = operation == PM_BIT_AND;
    if (a0 == a1 && b0 == b1)
        return both ? pm_integer_range(a0 & b0, a0 & b0) : pm_integer_range(a0 | b0, a0 | b0);
    if (both && (a0 >= 0 || b0 >= 0))
        return pm_integer_range(0, a0 < 0 ? b1 : b0 < 0 ? a1 : least(a1, b1));
    /* The result needs no more bits than the wider operand. */
    pm_int128 ones = most(most(a1, b1), most(~a0, ~b0));
    for (unsigned shift = 1; shift < 128; shift *= 2)
        ones |= ones >> shift;
    return pm_integer_range(a0 >= 0 && b0 >= 0 ? most(a0, b0) : ~ones, ones);
}

static pm_range integer_range(pm_operation operation, const pm_range *a, const pm_range *b) {
    pm_int128 a0 = a->low.integer;
    pm_int128 a1 = a->high.integer;
    pm_int128 b0 = b->low.integer;
    pm_int128 b1 = b->high.integer;
    switch (operation) {
    case PM_LESS:
        return truth(a0 < b1, a1 >= b0);
    case PM_AT_MOST:
        return truth(a0 <= b1, a1 > b0);
    case PM_EQUAL:
        return truth(a0 <= b1 && b0 <= a1, a0 != b1 || a1 != b0);
    case PM_BIT_AND:
    case PM_BIT_OR:
        return bits_range(operation, a0, a1, b0, b1);
    case PM_MODULO:
        return pm_integer_range(b0 < 0 ? b0 + 1 : 0, b1 > 0 ? b1 - 1 : 0);
    case PM_LEAST:
        return pm_integer_range(least(a0, b0), least(a1, b1));
    case PM_GREATEST:
        return pm_integer_range(most(a0, b0), most(a1, b1));
    case PM_ABS:
        return pm_integer_range(most(most(a0, pm_saturate(PM_SUBTRACT, 0, a1)), 0),
                                most(a1, pm_saturate(PM_SUBTRACT, 0, a0)));
    case PM_ORDER:
        return pm_real_range(pm_order(a0, b->high.real), pm_order(a1, b->low.real), b->nan);
    case PM_TO_REAL64:
        return pm_real_range((double)a0, (double)a1, false);
    case PM_ADD:
    case PM_SUBTRACT:
    case PM_MULTIPLY:
        return integer_corners(operation, a, b);
    default:
        return *a;
    }
}

/* A double has so many more digits than a float that rounding twice gives what float arithmetic gives. */
static double rounded(pm_lane lane, double value) {
    return lane == PM_REAL32 ? (float)value : value;
}

/* Rounding keeps the order, so the rounded corners bound the rounded results. Only infinities and zero divisors can
 * make a new NaN, and in a sum or difference they do so at a corner. */
static pm_range real_corners(pm_operation operation, pm_lane lane, const pm_range *a, const pm_range *b) {
    if (operation == PM_DIVIDE && b->low.real <= 0 && b->high.real >= 0)
        return any_real();
    pm_range range = pm_real_range(INFINITY, -INFINITY, a->nan || b->nan);
    if (a->low.real > a->high.real || b->low.real > b->high.real)
        return range;
    for (unsigned i = 0; i < 4; i++) {
        double x = (i & 1 ? a->high : a->low).real;
        double y = (i & 2 ? b->high : b->low).real;
        double corner = operation == PM_ADD        ? x + y
                        : operation == PM_SUBTRACT ? x - y
                        : operation == PM_MULTIPLY ? x * y
                                                   : x / y;
        if (isnan(corner) || ((isinf(x) || isinf(y)) && operation != PM_ADD && operation != PM_SUBTRACT))
            return any_real();
        range.low.real = fmin(range.low.real, rounded(lane, corner));
        range.high.real = fmax(range.high.real, rounded(lane, corner));
    }
    return range;
}

static pm_range magnitudes(const pm_range *a) {
    double low = a->low.real;
    double high = a->high.real;
    return low > high ? *a : pm_real_range(fmax(fmax(low, -high), 0), fmax(high, -low), a->nan);
}

/* The C library's exp, log and hypot may err in the last place, so they need not keep the order there. */
static pm_range widened(pm_lane lane, double low, double high, bool nan) {
    for (int place = 0; place < 4; place++) {
        low = nextafter(low, -INFINITY);
        high = nextafter(high, INFINITY);
    }
    return pm_real_range(rounded(lane, low), rounded(lane, high), nan);
}

/* An infinity and NaN give infinity. */
static pm_range hypot_range(pm_lane lane, pm_range a, pm_range b) {
    if (a.low.real > a.high.real || b.low.real > b.high.real)
        return pm_real_range(INFINITY, INFINITY, true);
    return widened(lane, hypot(a.low.real, b.low.real), hypot(a.high.real, b.high.real), a.nan || b.nan);
}

static pm_range real_range(pm_operation operation, pm_lane lane, const pm_range *a, const pm_range *b) {
    double a0 = a->low.real;
    double a1 = a->high.real;
    double b0 = b->low.real;
    double b1 = b->high.real;
    bool nan = a->nan || b->nan;
    switch (operation) {
    case PM_LESS:
        return truth(a0 < b1, nan || a1 >= b0);
    case PM_AT_MOST:
        return truth(a0 <= b1, nan || a1 > b0);
    case PM_EQUAL:
        return truth(a0 <= b1 && b0 <= a1, nan || a0 != b1 || a1 != b0);
    case PM_IS_NAN:
        return truth(nan, a0 <= a1);
    case PM_ABS:
        return magnitudes(a);
    case PM_LEAST:
        return pm_real_range(fmin(a0, b0), fmin(a1, b1), nan);
    case PM_GREATEST:
        return pm_real_range(fmax(a0, b0), fmax(a1, b1), nan);
    case PM_FLOOR:
        return pm_real_range(floor(a0), floor(a1), nan);
    case PM_CEILING:
        return pm_real_range(ceil(a0), ceil(a1), nan);
    case PM_ROUND:
        return pm_real_range(rint(a0), rint(a1), nan);
    case PM_EXP:
        return widened(lane, exp(a0), exp(a1), nan);
    case PM_LOG:
        return widened(lane, log(fmax(a0, 0)), log(fmax(a1, 0)), nan || a0 < 0);
    case PM_HYPOT:
        return hypot_range(lane, magnitudes(a), magnitudes(b));
    case PM_SQRT:
        return pm_real_range(rounded(lane, sqrt(fmax(a0, 0))), a1 < 0 ? -INFINITY : rounded(lane, sqrt(a1)),
                             nan || a0 < 0);
    case PM_MODULO:
    case PM_POWER:
        return any_real();
    case PM_TO_REAL64:
        return *a;
    default:
        return real_corners(operation, lane, a, b);
    }
}

pm_range pm_operation_range(pm_operation operation, pm_lane lane, const pm_range *a, const pm_range *b) {
    if (lane == PM_TEXT)
        return truth(true, true);
    if (!pm_lane_is_real(lane))
        return integer_range(operation, a, b);
    if (operation == PM_MULTIPLY && a == b) {
        pm_range size = magnitudes(a);
        double low = rounded(lane, size.low.real * size.low.real);
        return a->low.real > a->high.real ? *a
                                          : pm_real_range(low, rounded(lane, size.high.real * size.high.real), a->nan);
    }
    return real_range(operation, lane, a, b);
}
