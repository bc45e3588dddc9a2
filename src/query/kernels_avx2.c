/* The kernels, built for AVX2. */
#include "base/cpu.h"
#include "query/kernels.h"

#include <immintrin.h>

PM_AVX2 PM_INLINE __m256i load(const void *from) {
    return _mm256_loadu_si256(from);
}

/* Packing works within halves, which leaves the fours of bytes out of order. */
PM_AVX2 PM_INLINE pm_truths pack_truths(const int32_t truths[PM_BUNDLE]) {
    __m256i bytes = _mm256_packs_epi16(_mm256_packs_epi32(load(truths), load(truths + 8)),
                                       _mm256_packs_epi32(load(truths + 16), load(truths + 24)));
    return (pm_truths)_mm256_movemask_epi8(
        _mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)));
}

/* The three loads overlap so that the eight values all fall in different places. */
PM_AVX2 PM_INLINE void load_thirds(uint32_t out[8], const uint8_t *from) {
    __m256i mixed = _mm256_blend_epi32(_mm256_blend_epi32(load(from), load(from + 28), 0x24), load(from + 56), 0x92);
    _mm256_storeu_si256((__m256i *)out, _mm256_permutevar8x32_epi32(mixed, _mm256_setr_epi32(0, 3, 6, 2, 5, 1, 4, 7)));
}

#define TARGET PM_AVX2
#define KERNELS pm_avx2_kernels
#include "query/kernel_source.h"
