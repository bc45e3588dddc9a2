/* The one source of the kernels: plain loops, which the compiler vectorises for the instructions that TARGET allows.
 * The including file defines TARGET, KERNELS as the name of the table, and the moves that compilers do poorly:
 * pack_truths makes a word of a bundle of 0 and -1, narrow_truths halves the size of those, and load_words copies four
 * bytes from each of eight places. */
#include "query/kernels.h"
#include "query/load_source.h"

#include <math.h>

/* NOLINTBEGIN(bugprone-macro-parentheses): the parameters are types. */

/* ---- Operations ---- */

#define OPERATE(name, Out, Left, Right, result)                                                                        \
    TARGET static void name(void *restrict out, const void *restrict left, size_t left_step,                           \
                            const void *restrict right, size_t right_step, size_t bundles) {                           \
        for (size_t bundle = 0; bundle < bundles; bundle++)                                                            \
            for (size_t i = 0; i < PM_BUNDLE; i++) {                                                                   \
                Left a = ((const Left *)left)[bundle * left_step + i];                                                 \
                __attribute__((unused)) Right b = ((const Right *)right)[bundle * right_step + i];                     \
                ((Out *)out)[bundle * PM_BUNDLE + i] = (Out)(result);                                                  \
            }                                                                                                          \
    }

#define TEST(name, T, condition)                                                                                       \
    TARGET static void name(void *restrict out, const void *restrict left, size_t left_step,                           \
                            const void *restrict right, size_t right_step, size_t bundles) {                           \
        for (size_t bundle = 0; bundle < bundles; bundle++) {                                                          \
            int32_t truths[PM_BUNDLE];                                                                                 \
            int64_t wide_truths[PM_BUNDLE];                                                                            \
            for (size_t i = 0; i < PM_BUNDLE; i++) {                                                                   \
                T a = ((const T *)left)[bundle * left_step + i];                                                       \
                __attribute__((unused)) T b = ((const T *)right)[bundle * right_step + i];                             \
                if (sizeof(T) == 8)                                                                                    \
                    wide_truths[i] = (condition) ? -1 : 0;                                                             \
                else                                                                                                   \
                    truths[i] = (condition) ? -1 : 0;                                                                  \
            }                                                                                                          \
            if (sizeof(T) == 8)                                                                                        \
                narrow_truths(truths, wide_truths);                                                                    \
            ((pm_truths *)out)[bundle] = pack_truths(truths);                                                          \
        }                                                                                                              \
    }

#define LOGIC(name, result)                                                                                            \
    TARGET static void name(void *restrict out, const void *restrict left, size_t left_step,                           \
                            const void *restrict right, size_t right_step, size_t bundles) {                           \
        for (size_t bundle = 0; bundle < bundles; bundle++) {                                                          \
            pm_truths a = ((const pm_truths *)left)[bundle * (left_step / PM_BUNDLE)];                                 \
            pm_truths b = ((const pm_truths *)right)[bundle * (right_step / PM_BUNDLE)];                               \
            ((pm_truths *)out)[bundle] = result;                                                                       \
        }                                                                                                              \
    }

#define COMPARISONS(lane, T)                                                                                           \
    TEST(less_##lane, T, a < b)                                                                                        \
    TEST(at_most_##lane, T, a <= b)                                                                                    \
    TEST(equal_##lane, T, a == b)

/* An integer lane is chosen so that these cannot overflow. */
#define ARITHMETIC(lane, T)                                                                                            \
    OPERATE(add_##lane, T, T, T, a + b)                                                                                \
    OPERATE(subtract_##lane, T, T, T, a - b)                                                                           \
    OPERATE(multiply_##lane, T, T, T, (a) * (b))

#define INTEGER_LANE(lane, T)                                                                                          \
    OPERATE(least_##lane, T, T, T, a < b ? a : b)                                                                      \
    OPERATE(greatest_##lane, T, T, T, a > b ? a : b)                                                                   \
    OPERATE(bit_and_##lane, T, T, T, (a) & (b))                                                                        \
    OPERATE(bit_or_##lane, T, T, T, a | b)

/* A remainder has the sign of the divisor, as in NumPy. */
#define FLOORED(rest, b) ((rest) != 0 && ((rest) < 0) != ((b) < 0) ? (rest) + (b) : (rest))

#define SIGNED_LANE(lane, T)                                                                                           \
    COMPARISONS(lane, T)                                                                                               \
    INTEGER_LANE(lane, T)                                                                                              \
    OPERATE(modulo_##lane, T, T, T, b == 0 || b == -1 ? 0 : FLOORED(a % b, b))                                         \
    OPERATE(to_real64_##lane, double, T, T, a)

#define REAL_LANE(lane, T, suffix)                                                                                     \
    COMPARISONS(lane, T)                                                                                               \
    ARITHMETIC(lane, T)                                                                                                \
    TARGET static inline T remainder_##lane(T a, T b) {                                                                \
        T rest = fmod##suffix(a, b);                                                                                   \
        return rest == 0 ? copysign##suffix(0, b) : FLOORED(rest, b);                                                  \
    }                                                                                                                  \
    OPERATE(divide_##lane, T, T, T, a / b)                                                                             \
    OPERATE(modulo_##lane, T, T, T, remainder_##lane(a, b))                                                            \
    OPERATE(abs_##lane, T, T, T, fabs##suffix(a))                                                                      \
    OPERATE(sqrt_##lane, T, T, T, sqrt##suffix(a))                                                                     \
    OPERATE(least_##lane, T, T, T, a < b || isnan(a) ? a : b)                                                          \
    OPERATE(greatest_##lane, T, T, T, a > b || isnan(a) ? a : b)                                                       \
    OPERATE(power_##lane, T, T, T, pow((double)a, (double)b))                                                          \
    OPERATE(hypot_##lane, T, T, T, hypot((double)a, (double)b))                                                        \
    OPERATE(exp_##lane, T, T, T, exp((double)a))                                                                       \
    OPERATE(log_##lane, T, T, T, log((double)a))                                                                       \
    OPERATE(floor_##lane, T, T, T, floor##suffix(a))                                                                   \
    OPERATE(ceiling_##lane, T, T, T, ceil##suffix(a))                                                                  \
    OPERATE(round_##lane, T, T, T, rint##suffix(a))                                                                    \
    TEST(is_nan_##lane, T, isnan(a))

LOGIC(bit_and_truth, (a & b))
LOGIC(bit_or_truth, a | b)
LOGIC(equal_truth, ~(a ^ b))

SIGNED_LANE(int32, int32_t)
ARITHMETIC(int32, int32_t)
OPERATE(abs_int32, int32_t, int32_t, int32_t, a < 0 ? -a : a)
OPERATE(to_int64_int32, int64_t, int32_t, int32_t, a)
OPERATE(to_int128_int32, pm_int128, int32_t, int32_t, a)

SIGNED_LANE(int64, int64_t)
ARITHMETIC(int64, int64_t)
OPERATE(abs_int64, int64_t, int64_t, int64_t, a < 0 ? -a : a)
OPERATE(to_nat64_int64, uint64_t, int64_t, int64_t, a)
OPERATE(to_int128_int64, pm_int128, int64_t, int64_t, a)

COMPARISONS(nat64, uint64_t)
ARITHMETIC(nat64, uint64_t)
INTEGER_LANE(nat64, uint64_t)
OPERATE(modulo_nat64, uint64_t, uint64_t, uint64_t, b ? a % b : 0)
OPERATE(to_int128_nat64, pm_int128, uint64_t, uint64_t, a)
OPERATE(to_real64_nat64, double, uint64_t, uint64_t, a)

SIGNED_LANE(int128, pm_int128)
OPERATE(add_int128, pm_int128, pm_int128, pm_int128, pm_saturate(PM_ADD, a, b))
OPERATE(subtract_int128, pm_int128, pm_int128, pm_int128, pm_saturate(PM_SUBTRACT, a, b))
OPERATE(multiply_int128, pm_int128, pm_int128, pm_int128, pm_saturate(PM_MULTIPLY, a, b))
OPERATE(abs_int128, pm_int128, pm_int128, pm_int128, a < 0 ? pm_saturate(PM_SUBTRACT, 0, a) : a)
OPERATE(order_int128, double, pm_int128, double, pm_order(a, b))

REAL_LANE(real32, float, f)
REAL_LANE(real64, double, )
OPERATE(to_real64_real32, double, float, float, a)

/* An empty text may have no address. */
TEST(equal_text, pm_span, a.size == b.size && (!a.size || memcmp(a.data, b.data, a.size) == 0))
TEST(contains_text, pm_span, !b.size || (a.size >= b.size && memmem(a.data, a.size, b.data, b.size)))

TARGET static size_t count_truths(const pm_truths *truths, size_t bundles) {
    size_t count = 0;
    for (size_t i = 0; i < bundles; i++)
        count += (size_t)__builtin_popcount(truths[i]);
    return count;
}

/* ---- Measures ----
 * Each place in a bundle has sums of its own, so that vector code adds in the same order as scalar code. */

/* Gives the squares about the mean, from the distances of `measure`'s values to a centre that lies `miss` off it. */
#define SUM_SQUARES(measure, padded, distance, miss)                                                                   \
    do {                                                                                                               \
        double squares[PM_BUNDLE] = {0};                                                                               \
        for (size_t first = 0; first < (padded); first += PM_BUNDLE)                                                   \
            for (size_t i = 0; i < PM_BUNDLE; i++) {                                                                   \
                double away = distance;                                                                                \
                double square = away * away;                                                                           \
                squares[i] += square > 0 ? square : 0; /* not NaN */                                                   \
            }                                                                                                          \
        double total = -(double)(measure)->extent.count * (miss) * (miss);                                             \
        for (size_t i = 0; i < PM_BUNDLE; i++)                                                                         \
            total += squares[i];                                                                                       \
        (measure)->squares = total > 0 ? total : 0;                                                                    \
    } while (0)

/* The sum is exact. Distances are taken between integers, so that large values close together keep theirs. */
#define MEASURE_INTEGERS(lane, T, Sum, distance)                                                                       \
    TARGET static void measure_##lane(void *column, size_t count, pm_measure *measure) {                               \
        T *values = column;                                                                                            \
        T low = values[0];                                                                                             \
        T high = low;                                                                                                  \
        Sum sum = 0;                                                                                                   \
        for (size_t i = 0; i < count; i++) {                                                                           \
            low = values[i] < low ? values[i] : low;                                                                   \
            high = values[i] > high ? values[i] : high;                                                                \
            sum += values[i];                                                                                          \
        }                                                                                                              \
        *measure = (pm_measure){                                                                                       \
            {{.integer = low}, {.integer = high}, count, 0}, (pm_real128)sum, 0, (double)low, (double)high};           \
        T centre = (T)(sum / (Sum)count);                                                                              \
        double miss = (double)(sum % (Sum)count) / (double)count;                                                      \
        size_t padded = count;                                                                                         \
        while (padded % PM_BUNDLE)                                                                                     \
            values[padded++] = centre;                                                                                 \
        SUM_SQUARES(measure, padded, distance(values[first + i], centre), miss);                                       \
    }

#define NARROW_DISTANCE(a, b) ((double)(a) - (double)(b))
#define WIDE_DISTANCE(a, b) ((double)((a) < (b) ? (uint64_t)(b) - (uint64_t)(a) : (uint64_t)(a) - (uint64_t)(b)))

MEASURE_INTEGERS(int32, int32_t, int64_t, NARROW_DISTANCE)
MEASURE_INTEGERS(int64, int64_t, pm_int128, WIDE_DISTANCE)
MEASURE_INTEGERS(nat64, uint64_t, pm_int128, WIDE_DISTANCE)

/* Adds `value` to `*sum`, and what rounding took from that to `*lost` (Knuth's two-sum). */
TARGET PM_INLINE void add_exactly(double *sum, double *lost, double value) {
    double next = *sum + value;
    double taken = next - *sum;
    *lost += (*sum - (next - taken)) + (value - taken);
    *sum = next;
}

/* Values are scaled by a power of two where their squares would leave the range of a double. */
#define MEASURE_REALS(lane, T)                                                                                         \
    TARGET PM_INLINE pm_extent extent_##lane(const T *values, size_t padded, size_t count) {                           \
        T lows[PM_BUNDLE];                                                                                             \
        T highs[PM_BUNDLE];                                                                                            \
        T present[PM_BUNDLE] = {0};                                                                                    \
        for (size_t i = 0; i < PM_BUNDLE; i++)                                                                         \
            highs[i] = -(lows[i] = INFINITY);                                                                          \
        for (size_t first = 0; first < padded; first += PM_BUNDLE)                                                     \
            for (size_t i = 0; i < PM_BUNDLE; i++) {                                                                   \
                T value = values[first + i];                                                                           \
                lows[i] = value < lows[i] ? value : lows[i];                                                           \
                highs[i] = value > highs[i] ? value : highs[i];                                                        \
                present[i] += (T)!isnan(value);                                                                        \
            }                                                                                                          \
        for (size_t i = 1; i < PM_BUNDLE; i++) {                                                                       \
            lows[0] = lows[i] < lows[0] ? lows[i] : lows[0];                                                           \
            highs[0] = highs[i] > highs[0] ? highs[i] : highs[0];                                                      \
            present[0] += present[i];                                                                                  \
        }                                                                                                              \
        pm_extent extent = {.count = (size_t)present[0], .missing = count - (size_t)present[0]};                       \
        extent.low.real = lows[0];                                                                                     \
        extent.high.real = highs[0];                                                                                   \
        return extent;                                                                                                 \
    }                                                                                                                  \
    TARGET PM_INLINE pm_real128 sum_##lane(const T *values, size_t padded, double scale) {                             \
        double sums[PM_BUNDLE] = {0};                                                                                  \
        double lost[PM_BUNDLE] = {0};                                                                                  \
        for (size_t first = 0; first < padded; first += PM_BUNDLE)                                                     \
            for (size_t i = 0; i < PM_BUNDLE; i++) {                                                                   \
                double value = values[first + i] * scale;                                                              \
                add_exactly(&sums[i], &lost[i], isnan(value) ? 0 : value);                                             \
            }                                                                                                          \
        for (size_t i = 1; i < PM_BUNDLE; i++) {                                                                       \
            add_exactly(&sums[0], &lost[0], sums[i]);                                                                  \
            lost[0] += lost[i];                                                                                        \
        }                                                                                                              \
        return (pm_real128)sums[0] + lost[0];                                                                          \
    }                                                                                                                  \
    TARGET static void measure_##lane(void *column, size_t count, pm_measure *measure) {                               \
        T *values = column;                                                                                            \
        size_t padded = count;                                                                                         \
        while (padded % PM_BUNDLE)                                                                                     \
            values[padded++] = NAN;                                                                                    \
        pm_extent extent = extent_##lane(values, padded, count);                                                       \
        *measure = (pm_measure){extent, 0, 0, extent.low.real, extent.high.real};                                      \
        if (extent.count == 0)                                                                                         \
            return;                                                                                                    \
        double largest = fmax(-extent.low.real, extent.high.real);                                                     \
        if (isinf(largest)) {                                                                                          \
            for (size_t i = 0; i < count; i++)                                                                         \
                values[i] = isinf(values[i]) ? NAN : values[i];                                                        \
            pm_extent finite = extent_##lane(values, padded, count);                                                   \
            *measure =                                                                                                 \
                (pm_measure){extent, extent.low.real + extent.high.real, NAN, finite.low.real, finite.high.real};      \
            return;                                                                                                    \
        }                                                                                                              \
        double scale = sizeof(T) == 4 ? 1 : largest > 0x1p400 ? 0x1p-600 : largest < 0x1p-400 ? 0x1p600 : 1;           \
        pm_real128 sum = sum_##lane(values, padded, scale);                                                            \
        pm_real128 mean = sum / (pm_real128)extent.count;                                                              \
        double centre = (double)mean;                                                                                  \
        double miss = (double)(mean - centre);                                                                         \
        SUM_SQUARES(measure, padded, values[first + i] * scale - centre, miss);                                        \
        measure->sum = sum * (1 / scale);                                                                              \
        measure->squares = measure->squares * (1 / scale) * (1 / scale);                                               \
    }

MEASURE_REALS(real32, float)
MEASURE_REALS(real64, double)

/* NOLINTEND(bugprone-macro-parentheses) */

#define SIGNED(name) [PM_INT32] = name##_int32, [PM_INT64] = name##_int64, [PM_INT128] = name##_int128
#define INTEGERS(name) SIGNED(name), [PM_NAT64] = name##_nat64
#define REALS(name) [PM_REAL32] = name##_real32, [PM_REAL64] = name##_real64

const pm_kernels KERNELS = {
    .operate =
        {
            [PM_ADD] = {INTEGERS(add), REALS(add)},
            [PM_SUBTRACT] = {INTEGERS(subtract), REALS(subtract)},
            [PM_MULTIPLY] = {INTEGERS(multiply), REALS(multiply)},
            [PM_DIVIDE] = {REALS(divide)},
            [PM_MODULO] = {INTEGERS(modulo), REALS(modulo)},
            [PM_BIT_AND] = {[PM_TRUTH] = bit_and_truth, INTEGERS(bit_and)},
            [PM_BIT_OR] = {[PM_TRUTH] = bit_or_truth, INTEGERS(bit_or)},
            [PM_ABS] = {SIGNED(abs), REALS(abs)},
            [PM_LEAST] = {INTEGERS(least), REALS(least)},
            [PM_GREATEST] = {INTEGERS(greatest), REALS(greatest)},
            [PM_POWER] = {REALS(power)},
            [PM_HYPOT] = {REALS(hypot)},
            [PM_SQRT] = {REALS(sqrt)},
            [PM_EXP] = {REALS(exp)},
            [PM_LOG] = {REALS(log)},
            [PM_FLOOR] = {REALS(floor)},
            [PM_CEILING] = {REALS(ceiling)},
            [PM_ROUND] = {REALS(round)},
            [PM_ORDER] = {[PM_INT128] = order_int128},
            [PM_TO_INT64] = {[PM_INT32] = to_int64_int32},
            [PM_TO_NAT64] = {[PM_INT32] = to_int64_int32, [PM_INT64] = to_nat64_int64},
            [PM_TO_INT128] = {[PM_INT32] = to_int128_int32, [PM_INT64] = to_int128_int64, [PM_NAT64] = to_int128_nat64},
            [PM_TO_REAL64] = {INTEGERS(to_real64), [PM_REAL32] = to_real64_real32},
            [PM_LESS] = {INTEGERS(less), REALS(less)},
            [PM_AT_MOST] = {INTEGERS(at_most), REALS(at_most)},
            [PM_EQUAL] = {[PM_TRUTH] = equal_truth, INTEGERS(equal), REALS(equal), [PM_TEXT] = equal_text},
            [PM_IS_NAN] = {REALS(is_nan)},
            [PM_CONTAINS] = {[PM_TEXT] = contains_text},
        },
    .load = {[PLYMAP_INT8] = load_int8,
             [PLYMAP_INT16] = load_int16,
             [PLYMAP_INT32] = load_word,
             [PLYMAP_INT64] = load_64_bits,
             [PLYMAP_NAT8] = load_nat8,
             [PLYMAP_NAT16] = load_nat16,
             [PLYMAP_NAT32] = load_nat32,
             [PLYMAP_NAT64] = load_64_bits,
             [PLYMAP_REAL32] = load_word,
             [PLYMAP_REAL64] = load_64_bits},
    .measure = {[PM_INT32] = measure_int32, [PM_INT64] = measure_int64, [PM_NAT64] = measure_nat64, REALS(measure)},
    .count_truths = count_truths,
    .load_bits = load_bits,
    .load_scaled = load_scaled,
};
