/* Bounds what an operation can give, from the bounds of its operands. That picks integer lanes which cannot overflow,
 * and tells which blocks cannot match. A range may be too wide, never too narrow. */
#pragma once

#include "query/kernels.h"

/* A truth is an integer from 0 to 1. Reals with `low` above `high` have no value but NaN. */
typedef struct pm_range {
    pm_number low;
    pm_number high;
    bool nan; /* it may also be NaN */
} pm_range;

static inline pm_range pm_integer_range(pm_int128 low, pm_int128 high) {
    return (pm_range){{.integer = low}, {.integer = high}, false};
}

static inline pm_range pm_real_range(double low, double high, bool nan) {
    return (pm_range){{.real = low}, {.real = high}, nan};
}

/* Whatever a property can hold in its lane. */
pm_range pm_property_range(const plymap_property *property);

/* `lane` is the left operand's. An operation with one operand gets it twice. Two ranges at one address are of one
 * value, so their product is a square. */
pm_range pm_operation_range(pm_operation operation, pm_lane lane, const pm_range *a, const pm_range *b);
