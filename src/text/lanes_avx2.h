/* What the vector code for reading and for printing numbers shares. Each of four numbers has a 64-bit lane. A condition
 * is a lane of all ones or all zeros. */
#pragma once

#include "base/arithmetic.h"
#include "base/cpu.h"

#include <immintrin.h>

#define VECTOR PM_AVX2 PM_INLINE

typedef __m256i lanes;

VECTOR lanes each(int64_t value) {
    return _mm256_set1_epi64x(value);
}

VECTOR lanes each_byte(char value) {
    return _mm256_set1_epi8(value);
}

VECTOR lanes is_zero(lanes value) {
    return _mm256_cmpeq_epi64(value, each(0));
}

VECTOR lanes is_byte(lanes word, char byte) {
    return _mm256_cmpeq_epi8(word, each_byte(byte));
}

VECTOR bool any(lanes value) {
    return !_mm256_testz_si256(value, value);
}

/* Four loads are faster than the gather instruction on most processors. */
VECTOR lanes gather(const void *a, const void *b, const void *c, const void *d) {
    lanes low =
        _mm256_blend_epi32(_mm256_castsi128_si256(_mm_loadu_si64(a)), _mm256_broadcastq_epi64(_mm_loadu_si64(b)), 0x0C);
    lanes high = _mm256_blend_epi32(_mm256_broadcastq_epi64(_mm_loadu_si64(c)),
                                    _mm256_broadcastq_epi64(_mm_loadu_si64(d)), 0xC0);
    return _mm256_blend_epi32(low, high, 0xF0);
}

/* For values below 2^52, which make up the significand of 2^52 + value. */
VECTOR __m256d to_double(lanes value) {
    return (__m256d)(value | (lanes)_mm256_set1_pd(0x1p52)) - 0x1p52;
}

/* Powers up to 10^22 are exact, and the inverses of those up to 10^37 are normal real32 values. */
enum { MOST_EXACT_POWER = 22, MOST_POWER = 37 };

VECTOR __m256d power_of_ten(lanes exponent) {
    static const double powers[MOST_POWER + 1] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,
                                                  1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19,
                                                  1e20, 1e21, 1e22, 1e23, 1e24, 1e25, 1e26, 1e27, 1e28, 1e29,
                                                  1e30, 1e31, 1e32, 1e33, 1e34, 1e35, 1e36, 1e37};
    lanes at = _mm256_min_epu32(exponent, each(MOST_POWER));
    return (__m256d)gather(powers + at[0], powers + at[1], powers + at[2], powers + at[3]);
}
