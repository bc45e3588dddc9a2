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

PM_AVX2 PM_INLINE void narrow_truths(int32_t truths[PM_BUNDLE], const int64_t wide[PM_BUNDLE]) {
    for (size_t i = 0; i < PM_BUNDLE; i += 8)
        _mm256_storeu_si256((__m256i *)(truths + i),
                            _mm256_permute4x64_epi64(_mm256_packs_epi32(load(wide + i), load(wide + i + 4)), 0xD8));
}

PM_AVX2 PM_INLINE __m256i spread(const uint8_t *word) {
    int32_t value;
    memcpy(&value, word, sizeof value);
    return _mm256_set1_epi32(value);
}

/* Three loads cover eight rows of three floats. They overlap so that the wanted values all fall in different places. */
PM_AVX2 PM_INLINE __m256i every_third(const uint8_t *from) {
    __m256i mixed = _mm256_blend_epi32(_mm256_blend_epi32(load(from), load(from + 28), 0x24), load(from + 56), 0x92);
    return _mm256_permutevar8x32_epi32(mixed, _mm256_setr_epi32(0, 3, 6, 2, 5, 1, 4, 7));
}

PM_AVX2 PM_INLINE __m256i four_words(const uint8_t *from, size_t stride) {
    return _mm256_blend_epi32(_mm256_blend_epi32(spread(from), spread(from + stride), 0x22),
                              _mm256_blend_epi32(spread(from + 2 * stride), spread(from + 3 * stride), 0x88), 0xCC);
}

/* Blending is faster than the instruction for gathering, on many processors by far. */
PM_AVX2 PM_INLINE void load_words(uint32_t out[8], const uint8_t *from, size_t stride) {
    __m256i words = __builtin_constant_p(stride) && stride == 12
                        ? every_third(from)
                        : _mm256_blend_epi32(four_words(from, stride), four_words(from + 4 * stride, stride), 0xF0);
    _mm256_storeu_si256((__m256i *)out, words);
}

#define TARGET PM_AVX2
#define KERNELS pm_avx2_kernels
#include "query/kernel_source.h"
