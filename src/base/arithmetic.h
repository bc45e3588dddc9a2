/* Checked arithmetic on counts and offsets, and the wide number types. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

_Static_assert(sizeof(size_t) == 8 && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "needs a 64-bit little-endian host");

typedef __int128 pm_int128;
typedef unsigned __int128 pm_nat128;
#if defined(__x86_64__)
typedef __float128 pm_real128;
#else
_Static_assert(__LDBL_MANT_DIG__ == 113, "needs IEEE binary128");
typedef long double pm_real128;
#endif

#define PM_LENGTH(array) (sizeof(array) / sizeof((array)[0]))
#define PM_INLINE static inline __attribute__((always_inline))
#define PM_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define PM_UNLIKELY(condition) __builtin_expect(!!(condition), 0)

/* These return false on overflow. */
static inline bool pm_add(uint64_t a, uint64_t b, uint64_t *sum) {
    return !__builtin_add_overflow(a, b, sum);
}

static inline bool pm_multiply(uint64_t a, uint64_t b, uint64_t *product) {
    return !__builtin_mul_overflow(a, b, product);
}

/* These stop at UINT64_MAX, which no file or buffer can hold. */
static inline uint64_t pm_add_saturated(uint64_t a, uint64_t b) {
    return pm_add(a, b, &a) ? a : UINT64_MAX;
}

static inline uint64_t pm_multiply_saturated(uint64_t a, uint64_t b) {
    return pm_multiply(a, b, &a) ? a : UINT64_MAX;
}

static inline uint64_t pm_min(uint64_t a, uint64_t b) {
    return a < b ? a : b;
}

static inline uint64_t pm_max(uint64_t a, uint64_t b) {
    return a > b ? a : b;
}

static inline uint64_t pm_divide_up(uint64_t count, uint64_t unit) {
    return count / unit + (count % unit != 0);
}
