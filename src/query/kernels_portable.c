/* The kernels for any processor. */
#include "query/kernels.h"

static inline pm_truths pack_truths(const int32_t truths[PM_BUNDLE]) {
#define FOUR_BITS(first) 1U << (first), 2U << (first), 4U << (first), 8U << (first)
    static const pm_truths bits[] = {FOUR_BITS(0),  FOUR_BITS(4),  FOUR_BITS(8),  FOUR_BITS(12),
                                     FOUR_BITS(16), FOUR_BITS(20), FOUR_BITS(24), FOUR_BITS(28)};
    pm_truths word = 0;
    for (size_t i = 0; i < PM_BUNDLE; i++)
        word |= (pm_truths)truths[i] & bits[i];
    return word;
}

static inline void narrow_truths(int32_t truths[PM_BUNDLE], const int64_t wide[PM_BUNDLE]) {
    for (size_t i = 0; i < PM_BUNDLE; i++)
        truths[i] = (int32_t)wide[i];
}

static inline void load_words(uint32_t out[8], const uint8_t *from, size_t stride) {
    for (size_t i = 0; i < 8; i++)
        memcpy(&out[i], from + i * stride, 4);
}

#define TARGET
#define KERNELS pm_portable_kernels
#include "query/kernel_source.h"
