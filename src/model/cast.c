/* Copies scalars between types, byte orders and strides. */
#include "model/cast.h"

#include "base/arithmetic.h"

#include <math.h>

/* A binary16 has a sign, 5 bits of exponent with a bias of 15, and 10 of fraction. A double's bias is 1023. */
enum { REAL16_SIGN = 0x8000, REAL16_INFINITY = 0x7C00, REAL16_NAN = 0x7E00, BIAS_DIFFERENCE = 1023 - 15 };

uint16_t pm_real16_from_double(double value) {
    uint16_t sign = signbit(value) ? REAL16_SIGN : 0;
    double size = fabs(value);
    if (isnan(value))
        return sign | REAL16_NAN;
    if (size >= 65520) /* halfway from the largest number to 2^16 */
        return sign | REAL16_INFINITY;
    int exponent = size < 0x1p-14 ? -14 : ilogb(size);
    /* The significand's leading bit, and a carry out of it, add themselves to the exponent field. */
    return (uint16_t)(sign | (((exponent + 14) << 10) + (int)roundeven(ldexp(size, 10 - exponent))));
}

double pm_real16_to_double(uint16_t bits) {
    uint64_t exponent = bits >> 10 & 31;
    uint64_t fraction = bits & 1023;
    uint64_t wide = (exponent == 31 ? 2047 : exponent + BIAS_DIFFERENCE) << 52 | fraction << 42;
    double size;
    memcpy(&size, &wide, sizeof size);
    if (exponent == 0)
        size = (double)fraction * 0x1p-24;
    return bits & REAL16_SIGN ? -size : size;
}

/* ---- The same type on both sides ---- */

PM_INLINE void move_scalar(uint8_t *to, const uint8_t *from, size_t size, bool swap) {
    uint64_t low = 0;
    uint64_t high = 0;
    if (!swap) {
        memcpy(to, from, size);
    } else if (size == 4) {
        uint32_t word;
        memcpy(&word, from, 4);
        word = __builtin_bswap32(word);
        memcpy(to, &word, 4);
    } else if (size <= 8) {
        memcpy(&low, from, pm_min(size, 8));
        low = __builtin_bswap64(low) >> (64 - 8 * size);
        memcpy(to, &low, pm_min(size, 8));
    } else {
        memcpy(&high, from, 8);
        memcpy(&low, from + 8, 8);
        uint64_t halves[2] = {__builtin_bswap64(low), __builtin_bswap64(high)};
        memcpy(to, halves, 16);
    }
}

/* Inlined with constant sizes, each copy becomes a few moves. */
PM_INLINE void move_groups(pm_cast cast, uint64_t count, size_t size, uint64_t length, bool swap) {
    const uint8_t *from = cast.from;
    uint8_t *to = cast.to;
    for (int64_t group = 0; group < (int64_t)count; group++)
        for (uint64_t i = 0; i < length; i++)
            move_scalar(to + group * cast.to_stride + i * size, from + group * cast.from_stride + i * size, size, swap);
}

static void move_unswapped(const pm_cast *cast, uint64_t count, uint64_t bytes) {
    if (cast->from_stride == (int64_t)bytes && cast->to_stride == (int64_t)bytes) {
        memcpy(cast->to, cast->from, count * bytes);
        return;
    }
    switch (bytes) {
#define MOVE(size)                                                                                                     \
    case size:                                                                                                         \
        move_groups(*cast, count, size, 1, false);                                                                     \
        break
        MOVE(1);
        MOVE(2);
        MOVE(3);
        MOVE(4);
        MOVE(8);
        MOVE(12);
        MOVE(16);
        MOVE(24);
#undef MOVE
    default:
        move_groups(*cast, count, bytes, 1, false);
    }
}

PM_INLINE void move_swapped_size(const pm_cast *cast, uint64_t count, size_t size) {
    if (cast->length == 1)
        move_groups(*cast, count, size, 1, true);
    else if (cast->length == 3)
        move_groups(*cast, count, size, 3, true);
    else
        move_groups(*cast, count, size, cast->length, true);
}

static void move(const pm_cast *cast, uint64_t count) {
    size_t size = pm_type_size(cast->from_type);
    if (!cast->from_big || size == 1)
        move_unswapped(cast, count, size * cast->length);
    else if (size == 2)
        move_swapped_size(cast, count, 2);
    else if (size == 4)
        move_swapped_size(cast, count, 4);
    else if (size == 8)
        move_swapped_size(cast, count, 8);
    else
        move_groups(*cast, count, 16, cast->length, true);
}

/* ---- Different types: a block is packed, widened without loss, narrowed with a check, and spread out ---- */

enum { BLOCK = 256 };

typedef union scalar_block {
    int8_t int8[BLOCK];
    int16_t int16[BLOCK];
    int32_t int32[BLOCK];
    int64_t int64[BLOCK];
    pm_int128 int128[BLOCK];
    uint8_t nat8[BLOCK];
    uint16_t nat16[BLOCK];
    uint32_t nat32[BLOCK];
    uint64_t nat64[BLOCK];
    pm_nat128 nat128[BLOCK];
    float real32[BLOCK];
    double real64[BLOCK];
    pm_real128 real128[BLOCK];
} scalar_block;

/* Returns the wide type: int64, real64, or for the rare sources one of the 128-bit types. */
static plymap_type widen(const scalar_block *restrict in, plymap_type type, scalar_block *restrict out, size_t count) {
#define WIDEN(from, to, field, value)                                                                                  \
    case from:                                                                                                         \
        for (size_t i = 0; i < count; i++)                                                                             \
            out->field[i] = (value);                                                                                   \
        return to;
    switch (type) {
        WIDEN(PLYMAP_INT8, PLYMAP_INT64, int64, (int64_t)in->int8[i])
        WIDEN(PLYMAP_INT16, PLYMAP_INT64, int64, in->int16[i])
        WIDEN(PLYMAP_INT32, PLYMAP_INT64, int64, in->int32[i])
        WIDEN(PLYMAP_NAT8, PLYMAP_INT64, int64, in->nat8[i])
        WIDEN(PLYMAP_NAT16, PLYMAP_INT64, int64, in->nat16[i])
        WIDEN(PLYMAP_NAT32, PLYMAP_INT64, int64, in->nat32[i])
        WIDEN(PLYMAP_NAT64, PLYMAP_INT128, int128, in->nat64[i])
        WIDEN(PLYMAP_REAL16, PLYMAP_REAL64, real64, pm_real16_to_double(in->nat16[i]))
        WIDEN(PLYMAP_REAL32, PLYMAP_REAL64, real64, in->real32[i])
    default:
        memcpy(out, in, count * pm_type_size(type));
        return type;
    }
#undef WIDEN
}

/* Rounding twice is harmless if the first rounding keeps a sticky last bit. */
static uint16_t real16_from_wide(pm_real128 value) {
    double nearest = (double)value;
    uint64_t bits;
    memcpy(&bits, &nearest, sizeof bits);
    if (isfinite(nearest) && nearest != value && bits % 2 == 0)
        nearest = nextafter(nearest, value > nearest ? INFINITY : -INFINITY);
    return pm_real16_from_double(nearest);
}

#define TO_REAL16(value)                                                                                               \
    (sizeof(value) > 8 ? real16_from_wide((pm_real128)(value)) : pm_real16_from_double((double)(value)))
#define IS_FINITE(value) ((value)*0 == 0)
#define TOP_BIT(ctype) ((pm_nat128)1 << (8 * sizeof(ctype) - 1))

/* Whether a `value` of each class fits the integer type `ctype`. Twice the top bit is exact in every real type. */
#define SIGNED_FITS(value, ctype, is_signed)                                                                           \
    ((__typeof__(value))(ctype)(value) == (value) && ((is_signed) || (value) >= 0))
#define NATURAL_FITS(value, ctype, is_signed) ((value) >> (8 * sizeof(ctype) - 1) <= ((is_signed) ? 0U : 1U))
#define REAL_FITS(value, ctype, is_signed)                                                                             \
    ((value) >= ((is_signed) ? -(double)TOP_BIT(ctype) : 0) &&                                                         \
     (value) < ((is_signed) ? 1 : 2) * (double)TOP_BIT(ctype) && (__typeof__(value))(ctype)(value) == (value))

#define TO_INTEGER(type, field, ctype, is_signed, values, FITS)                                                        \
    case type:                                                                                                         \
        for (; i < count && FITS((values)[i], ctype, is_signed); i++)                                                  \
            out->field[i] = (ctype)(values)[i];                                                                        \
        break;

#define TO_REAL(type, field, ctype, values)                                                                            \
    case type:                                                                                                         \
        for (; i < count; i++) {                                                                                       \
            out->field[i] = (ctype)(values)[i];                                                                        \
            if (PM_UNLIKELY(!IS_FINITE(out->field[i])) && IS_FINITE((values)[i]))                                      \
                break;                                                                                                 \
        }                                                                                                              \
        break;

/* Defines narrow_`field`, which returns how many values fit. */
#define DEFINE_NARROW(field, FITS)                                                                                     \
    static size_t narrow_##field(const scalar_block *restrict in, scalar_block *restrict out, plymap_type type,        \
                                 size_t count) {                                                                       \
        size_t i = 0;                                                                                                  \
        switch (type) {                                                                                                \
            TO_INTEGER(PLYMAP_INT8, int8, int8_t, true, in->field, FITS)                                               \
            TO_INTEGER(PLYMAP_INT16, int16, int16_t, true, in->field, FITS)                                            \
            TO_INTEGER(PLYMAP_INT32, int32, int32_t, true, in->field, FITS)                                            \
            TO_INTEGER(PLYMAP_INT64, int64, int64_t, true, in->field, FITS)                                            \
            TO_INTEGER(PLYMAP_INT128, int128, pm_int128, true, in->field, FITS)                                        \
            TO_INTEGER(PLYMAP_NAT8, nat8, uint8_t, false, in->field, FITS)                                             \
            TO_INTEGER(PLYMAP_NAT16, nat16, uint16_t, false, in->field, FITS)                                          \
            TO_INTEGER(PLYMAP_NAT32, nat32, uint32_t, false, in->field, FITS)                                          \
            TO_INTEGER(PLYMAP_NAT64, nat64, uint64_t, false, in->field, FITS)                                          \
            TO_INTEGER(PLYMAP_NAT128, nat128, pm_nat128, false, in->field, FITS)                                       \
            TO_REAL(PLYMAP_REAL32, real32, float, in->field)                                                           \
            TO_REAL(PLYMAP_REAL64, real64, double, in->field)                                                          \
            TO_REAL(PLYMAP_REAL128, real128, pm_real128, in->field)                                                    \
        default:                                                                                                       \
            for (; i < count; i++) {                                                                                   \
                out->nat16[i] = TO_REAL16(in->field[i]);                                                               \
                if ((out->nat16[i] & ~REAL16_SIGN) == REAL16_INFINITY && IS_FINITE(in->field[i]))                      \
                    break;                                                                                             \
            }                                                                                                          \
        }                                                                                                              \
        return i;                                                                                                      \
    }

DEFINE_NARROW(int64, SIGNED_FITS)
DEFINE_NARROW(int128, SIGNED_FITS)
DEFINE_NARROW(nat128, NATURAL_FITS)
DEFINE_NARROW(real64, REAL_FITS)
DEFINE_NARROW(real128, REAL_FITS)

/* Converts groups that fit in one block together. */
static uint64_t convert_block(const pm_cast *cast, uint64_t count) {
    static size_t (*const narrow[])(const scalar_block *, scalar_block *, plymap_type,
                                    size_t) = {[PLYMAP_INT64] = narrow_int64,
                                               [PLYMAP_INT128] = narrow_int128,
                                               [PLYMAP_NAT128] = narrow_nat128,
                                               [PLYMAP_REAL64] = narrow_real64,
                                               [PLYMAP_REAL128] = narrow_real128};
    scalar_block packed;
    scalar_block wide;
    pm_cast in = *cast;
    in.to = &packed;
    in.to_stride = (int64_t)(cast->length * pm_type_size(cast->from_type));
    move(&in, count);
    size_t scalars = count * cast->length;
    plymap_type wide_type = widen(&packed, cast->from_type, &wide, scalars);
    bool done = wide_type == cast->to_type;
    if (!done)
        count = narrow[wide_type](&wide, &packed, cast->to_type, scalars) / cast->length;
    pm_cast out = *cast;
    out.from = done ? &wide : &packed;
    out.from_stride = (int64_t)(cast->length * pm_type_size(cast->to_type));
    move_unswapped(&out, count, (uint64_t)out.from_stride);
    return count;
}

PM_INLINE void widen_float_groups(pm_cast cast, uint64_t count, uint64_t length) {
    for (int64_t group = 0; group < (int64_t)count; group++) {
        const uint8_t *from = (const uint8_t *)cast.from + group * cast.from_stride;
        uint8_t *to = (uint8_t *)cast.to + group * cast.to_stride;
        for (uint64_t i = 0; i < length; i++) {
            float value;
            memcpy(&value, from + i * sizeof value, sizeof value);
            memcpy(to + i * sizeof(double), &(double){value}, sizeof(double));
        }
    }
}

/* Positions mostly take this cast, which cannot fail and so needs no block. */
static void widen_floats(const pm_cast *cast, uint64_t count) {
    bool is_packed = cast->from_stride == (int64_t)(cast->length * sizeof(float)) &&
                     cast->to_stride == (int64_t)(cast->length * sizeof(double));
    if (is_packed)
        widen_float_groups(*cast, 1, count * cast->length);
    else if (cast->length == 1)
        widen_float_groups(*cast, count, 1);
    else if (cast->length == 3)
        widen_float_groups(*cast, count, 3);
    else
        widen_float_groups(*cast, count, cast->length);
}

uint64_t pm_cast_run(const pm_cast *cast, uint64_t count) {
    if (count == 0 || cast->length == 0)
        return count;
    if (cast->from_type == cast->to_type) {
        move(cast, count);
        return count;
    }
    if (cast->from_type == PLYMAP_REAL32 && cast->to_type == PLYMAP_REAL64 && !cast->from_big) {
        widen_floats(cast, count);
        return count;
    }
    /* Short groups share a block; a long one takes several. */
    for (uint64_t group = 0, step = pm_max(BLOCK / cast->length, 1); group < count; group += step) {
        step = pm_min(step, count - group);
        for (uint64_t item = 0; item < cast->length; item += BLOCK) {
            pm_cast part = *cast;
            part.from =
                (const uint8_t *)cast->from + (int64_t)group * cast->from_stride + item * pm_type_size(cast->from_type);
            part.to = (uint8_t *)cast->to + (int64_t)group * cast->to_stride + item * pm_type_size(cast->to_type);
            part.length = pm_min(BLOCK, cast->length - item);
            uint64_t converted = convert_block(&part, step);
            if (converted < step)
                return group + converted;
        }
    }
    return count;
}

double pm_load_real(const void *from, plymap_type type, bool big) {
    union {
        int8_t int8;
        int16_t int16;
        int32_t int32;
        int64_t int64;
        pm_int128 int128;
        uint8_t nat8;
        uint16_t nat16;
        uint32_t nat32;
        uint64_t nat64;
        pm_nat128 nat128;
        float real32;
        double real64;
        pm_real128 real128;
    } value;
#define LOAD(type, field)                                                                                              \
    case type:                                                                                                         \
        move_scalar((uint8_t *)&value, from, sizeof value.field, big);                                                 \
        return (double)value.field;
    switch (type) {
        LOAD(PLYMAP_INT8, int8)
        LOAD(PLYMAP_INT16, int16)
        LOAD(PLYMAP_INT32, int32)
        LOAD(PLYMAP_INT64, int64)
        LOAD(PLYMAP_INT128, int128)
        LOAD(PLYMAP_NAT8, nat8)
        LOAD(PLYMAP_NAT16, nat16)
        LOAD(PLYMAP_NAT32, nat32)
        LOAD(PLYMAP_NAT64, nat64)
        LOAD(PLYMAP_NAT128, nat128)
        LOAD(PLYMAP_REAL32, real32)
        LOAD(PLYMAP_REAL64, real64)
        LOAD(PLYMAP_REAL128, real128)
    default:
        move_scalar((uint8_t *)&value, from, sizeof value.nat16, big);
        return pm_real16_to_double(value.nat16);
    }
#undef LOAD
}
