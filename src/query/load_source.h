/* The kernels that turn stored scalars into columns, as part of query/kernel_source.h. */
#include "formats/records/fields.h"
#include "query/kernels.h"

TARGET PM_INLINE void look_ahead(pm_lookahead *ahead) {
    for (size_t i = 0; i < ahead->triples; i++, ahead->at += 3 * ahead->gap)
        for (size_t j = 0; j < 3; j++)
            __builtin_prefetch((const void *)(ahead->at + j * ahead->gap)); /* NOLINT(performance-no-int-to-ptr) */
}

/* ---- One value at a time ---- */

#define NO_SWAP(bits) (bits)

/* NOLINTBEGIN(bugprone-macro-parentheses): the parameters are types. */
#define LOAD(name, Out, Stored, Bits, swap)                                                                            \
    TARGET PM_INLINE void name##_each(Out *restrict out, const uint8_t *restrict from, size_t stride, bool big,        \
                                      size_t count) {                                                                  \
        _Pragma("GCC unroll 4") for (size_t i = 0; i < count; i++) {                                                   \
            Bits bits;                                                                                                 \
            memcpy(&bits, from + i * stride, sizeof bits);                                                             \
            out[i] = (Out)(Stored)(big ? swap(bits) : bits);                                                           \
        }                                                                                                              \
    }                                                                                                                  \
    TARGET static void name(void *restrict column, const pm_stored_column *stored) {                                   \
        pm_stored_column left = *stored;                                                                               \
        Out *out = column;                                                                                             \
        for (; left.count >= PM_BUNDLE;                                                                                \
             left.count -= PM_BUNDLE, left.from += PM_BUNDLE * left.stride, out += PM_BUNDLE) {                        \
            look_ahead(&left.ahead);                                                                                   \
            if (left.big)                                                                                              \
                name##_each(out, left.from, left.stride, true, PM_BUNDLE);                                             \
            else if (left.stride == sizeof(Bits))                                                                      \
                name##_each(out, left.from, sizeof(Bits), false, PM_BUNDLE);                                           \
            else                                                                                                       \
                name##_each(out, left.from, left.stride, false, PM_BUNDLE);                                            \
        }                                                                                                              \
        name##_each(out, left.from, left.stride, left.big, left.count);                                                \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

LOAD(load_int8, int32_t, int8_t, uint8_t, NO_SWAP)
LOAD(load_nat8, int32_t, uint8_t, uint8_t, NO_SWAP)
LOAD(load_int16, int32_t, int16_t, uint16_t, __builtin_bswap16)
LOAD(load_nat16, int32_t, uint16_t, uint16_t, __builtin_bswap16)
LOAD(load_nat32, int64_t, uint32_t, uint32_t, __builtin_bswap32)
LOAD(load_32_bits, uint32_t, uint32_t, uint32_t, __builtin_bswap32)
LOAD(load_64_bits, uint64_t, uint64_t, uint64_t, __builtin_bswap64)

/* ---- Little-endian words of four bytes, eight at a time ---- */

typedef struct word_use {
    enum { WORD_AS_IT_IS, WORD_BITS, WORD_SCALED } kind;
    pm_bit_field bits;
    double factor, offset;
} word_use;

TARGET PM_INLINE void use_word(void *restrict out, size_t i, uint32_t word, word_use use) {
    if (use.kind == WORD_SCALED)
        ((double *)out)[i] = pm_field_scaled((int32_t)word, use.factor, use.offset);
    else if (use.kind == WORD_BITS)
        ((uint32_t *)out)[i] = ((word >> use.bits.shift & use.bits.mask) ^ use.bits.sign) - use.bits.sign;
    else
        ((uint32_t *)out)[i] = word;
}

TARGET PM_INLINE void use_words(void *restrict out, const pm_stored_column *stored, size_t stride, word_use use) {
    const uint8_t *from = stored->from;
    size_t count = stored->count;
    size_t done = 0;
    for (pm_lookahead ahead = stored->ahead; count - done >= PM_BUNDLE;) {
        look_ahead(&ahead);
        for (size_t part = 0; part < PM_BUNDLE / 8; part++, done += 8, from += 8 * stride) {
            uint32_t words[8];
            load_words(words, from, stride);
            for (size_t i = 0; i < 8; i++)
                use_word(out, done + i, words[i], use);
        }
    }
    for (; done < count; done++, from += stride) {
        uint32_t word;
        memcpy(&word, from, sizeof word);
        use_word(out, done, word, use);
    }
}

/* Three floats to a row are common enough for a loop of their own. */
TARGET static void load_word(void *restrict out, const pm_stored_column *stored) {
    if (stored->big || stored->stride == 4)
        load_32_bits(out, stored);
    else if (stored->stride == 12)
        use_words(out, stored, 12, (word_use){.kind = WORD_AS_IT_IS});
    else
        use_words(out, stored, stored->stride, (word_use){.kind = WORD_AS_IT_IS});
}

TARGET static void load_bits(int32_t *restrict out, const pm_stored_column *stored, pm_bit_field bits) {
    use_words(out, stored, stored->stride, (word_use){.kind = WORD_BITS, .bits = bits});
}

TARGET static void load_scaled(double *restrict out, const pm_stored_column *stored, double factor, double offset) {
    use_words(out, stored, stored->stride, (word_use){.kind = WORD_SCALED, .factor = factor, .offset = offset});
}
