/* The loops that expressions and statistics run on columns of values, in a portable and a vector version. */
#pragma once

#include "base/arithmetic.h"
#include "base/cpu.h"
#include "model/type.h"

/* What a column of values holds. Each integer lane is tried in this order. */
typedef enum pm_lane {
    PM_TRUTH, /* one pm_truths for each bundle */
    PM_INT32,
    PM_INT64,
    PM_NAT64,
    PM_INT128,
    PM_REAL32,
    PM_REAL64,
    PM_TEXT, /* pm_span */
    PM_LANE_COUNT
} pm_lane;

static inline bool pm_lane_is_integer(pm_lane lane) {
    return lane >= PM_INT32 && lane <= PM_INT128;
}

static inline bool pm_lane_is_real(pm_lane lane) {
    return lane == PM_REAL32 || lane == PM_REAL64;
}

/* The bytes of room for one value. */
static inline size_t pm_lane_size(pm_lane lane) {
    static const uint8_t sizes[] = {1, 4, 8, 8, 16, 4, 8, sizeof(pm_span)};
    return sizes[lane];
}

typedef enum pm_operation {
    PM_ADD,
    PM_SUBTRACT,
    PM_MULTIPLY,
    PM_DIVIDE,
    PM_MODULO,
    PM_BIT_AND,
    PM_BIT_OR,
    PM_LEAST,
    PM_GREATEST,
    PM_POWER,
    PM_HYPOT,
    PM_ABS,
    PM_SQRT,
    PM_EXP,
    PM_LOG,
    PM_FLOOR,
    PM_CEILING,
    PM_ROUND,
    PM_ORDER, /* pm_order of a PM_INT128 and a PM_REAL64 */
    PM_TO_INT64,
    PM_TO_NAT64,
    PM_TO_INT128,
    PM_TO_REAL64,
    PM_LESS, /* this one and those below give a truth */
    PM_AT_MOST,
    PM_EQUAL,
    PM_IS_NAN,
    PM_CONTAINS,
    PM_OPERATION_COUNT
} pm_operation;

static inline bool pm_gives_truth(pm_operation operation) {
    return operation >= PM_LESS;
}

/* One value of any type. Every integer type but nat128 uses `integer`, and every real type but real128 `real`. */
typedef union pm_number {
    pm_int128 integer;
    pm_nat128 natural;
    double real;
    pm_real128 quad;
} pm_number;

/* What some rows hold. Reals with no value but NaN go from infinity to minus infinity. */
typedef struct pm_extent {
    pm_number low;
    pm_number high;
    uint64_t count;
    uint64_t missing;
} pm_extent;

typedef struct pm_measure {
    pm_extent extent;
    pm_real128 sum;
    pm_real128 squares; /* of the distances from the mean */
    double finite_low;  /* as in an extent of reals, without the infinities */
    double finite_high;
} pm_measure;

/* Kernels work on bundles of this many values. Columns are padded to whole bundles, so that loops have no tails. */
enum { PM_BUNDLE = 32 };

/* A bundle's truths, the first in the lowest bit. */
typedef uint32_t pm_truths;

/* A step is the distance in values between bundles: PM_BUNDLE for a column, 0 for a constant. An operation with one
 * operand gets it twice. */
typedef void (*pm_operate_fn)(void *restrict out, const void *restrict left, size_t left_step,
                              const void *restrict right, size_t right_step, size_t bundles);

/* The memory that a load asks for as it goes, for later loads: with each bundle, some triples of places that lie `gap`
 * bytes apart. Asking at this even pace keeps memory busy all the time, whereas a burst would stall the processor. */
typedef struct pm_lookahead {
    uintptr_t at; /* it need not be mapped */
    size_t gap;
    size_t triples;
} pm_lookahead;

typedef struct pm_stored_column {
    const uint8_t *from;
    size_t stride;
    bool big;
    size_t count;
    pm_lookahead ahead;
} pm_stored_column;

typedef struct pm_bit_field {
    unsigned shift;
    uint32_t mask; /* after the shift */
    uint32_t sign; /* the mask's highest bit, or 0 where values are not signed */
} pm_bit_field;

/* Copies stored scalars into their lane, and reads no byte before the first or after the last. */
typedef void (*pm_load_fn)(void *restrict out, const pm_stored_column *stored);

/* Measures at least one value. It may overwrite the padding. */
typedef void (*pm_measure_fn)(void *values, size_t count, pm_measure *measure);

typedef struct pm_kernels {
    pm_operate_fn operate[PM_OPERATION_COUNT][PM_LANE_COUNT]; /* by the left operand's lane */
    pm_load_fn load[PLYMAP_REAL128 + 1];                      /* NULL for real16 and the 128-bit types */
    pm_measure_fn measure[PM_LANE_COUNT];
    size_t (*count_truths)(const pm_truths *truths, size_t bundles);
    /* These take little-endian words of four bytes: some bits of each, and each as an int32 that counts steps. */
    void (*load_bits)(int32_t *restrict out, const pm_stored_column *stored, pm_bit_field bits);
    void (*load_scaled)(double *restrict out, const pm_stored_column *stored, double factor, double offset);
} pm_kernels;

/* The two versions give the same bits. */
extern const pm_kernels pm_portable_kernels, pm_avx2_kernels;

static inline const pm_kernels *pm_best_kernels(void) {
#if defined(__x86_64__)
    if (pm_cpu_has_avx2())
        return &pm_avx2_kernels;
#endif
    return &pm_portable_kernels;
}

#define PM_INT128_MAX ((pm_int128)(~(pm_nat128)0 >> 1))
#define PM_INT128_MIN (-PM_INT128_MAX - 1)

/* The sum, difference or product, or the nearest integer to it that 128 bits hold. */
static inline pm_int128 pm_saturate(pm_operation operation, pm_int128 a, pm_int128 b) {
    pm_int128 result;
    if (operation == PM_MULTIPLY) {
        if (!__builtin_mul_overflow(a, b, &result))
            return result;
        return (a < 0) != (b < 0) ? PM_INT128_MIN : PM_INT128_MAX;
    }
    if (!(operation == PM_ADD ? __builtin_add_overflow(a, b, &result) : __builtin_sub_overflow(a, b, &result)))
        return result;
    return a < 0 ? PM_INT128_MIN : PM_INT128_MAX;
}

/* The exact sign of a - b, or NaN. Rounding keeps the order, so only a tie needs a second look. */
static inline double pm_order(pm_int128 a, double b) {
    double rounded = a == (int64_t)a ? (double)(int64_t)a : (double)a;
    if (rounded != b)
        return rounded < b ? -1 : rounded > b ? 1 : b;
    if (b >= 0x1p127)
        return -1;
    return (a > (pm_int128)b) - (a < (pm_int128)b);
}
