/* Finds the edges of tokens and counts lines, 64 bytes at a time, as one bit for each byte. */
#include "base/arithmetic.h"
#include "base/cpu.h"
#include "text/like_lines.h"
#include "text/tokens_avx2.h"

#include <immintrin.h>

PM_AVX2 PM_INLINE __m256i load(const char *at) {
    return _mm256_loadu_si256((const __m256i *)at);
}

PM_AVX2 PM_INLINE uint64_t bits_of(__m256i low, __m256i high) {
    return (uint32_t)_mm256_movemask_epi8(low) | (uint64_t)(uint32_t)_mm256_movemask_epi8(high) << 32;
}

PM_AVX2 PM_INLINE __m256i is_byte(__m256i bytes, char byte) {
    return _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(byte));
}

/* No two kinds of white space share their lower four bits, so those pick the one kind to compare with. */
PM_AVX2 PM_INLINE __m256i is_space(__m256i bytes) {
    __m128i kinds = _mm_setr_epi8(' ', 0, 0, 0, 0, 0, 0, 0, 0, '\t', '\n', '\v', '\f', '\r', 0, 0);
    return _mm256_cmpeq_epi8(bytes, _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(kinds), bytes));
}

PM_AVX2 size_t pm_word_edges_avx2(const char *text, size_t from, size_t to, uint32_t *edges, size_t count) {
    uint64_t after_space = !(count & 1);
    uint32_t *out = edges + count;
    __m256i place = _mm256_set1_epi32((int)from);
    for (size_t i = from; i < to; i += PM_BLOCK_BYTES) {
        pm_prefetch_after(text + i);
        uint64_t spaces = bits_of(is_space(load(text + i)), is_space(load(text + i + 32)));
        uint64_t changes = spaces ^ (spaces << 1 | after_space);
        after_space = spaces >> 63;
#pragma GCC unroll 8
        for (int part = 0; part < 8; part++, changes >>= 8) {
            __m256i places = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)&pm_set_bits[changes & 0xFF]));
            _mm256_storeu_si256((__m256i *)out, _mm256_add_epi32(places, place));
            out += _mm_popcnt_u64(changes & 0xFF);
            place = _mm256_add_epi32(place, _mm256_set1_epi32(8));
        }
    }
    return (size_t)(out - edges);
}

PM_AVX2 PM_INLINE __m256i is_mark(__m256i bytes, const char marks[4]) {
    return is_byte(bytes, marks[0]) | is_byte(bytes, marks[1]) | is_byte(bytes, marks[2]) | is_byte(bytes, marks[3]);
}

PM_AVX2 size_t pm_cell_edges_avx2(const char *text, size_t from, size_t to, const char marks[4], uint32_t *edges,
                                  size_t count) {
    const char own_marks[4] = {marks[0], marks[1], marks[2], marks[3]}; /* which no store can change */
    const uint64_t both = UINT64_C(0x100000001);
    for (size_t i = from; i < to; i += PM_BLOCK_BYTES) {
        pm_prefetch_after(text + i);
        uint64_t found = bits_of(is_mark(load(text + i), own_marks), is_mark(load(text + i + 32), own_marks));
        uint32_t *out = edges + count;
        count += 2 * (size_t)_mm_popcnt_u64(found);
        /* Five at a time, wanted or not, makes the number of rounds predictable. */
        do {
#pragma GCC unroll 5
            for (int k = 0; k < 5; k++, out += 2, found = _blsr_u64(found)) {
                uint64_t pair = (i + _tzcnt_u64(found)) * both + (UINT64_C(1) << 32);
                memcpy(out, &pair, sizeof pair);
            }
        } while (found);
    }
    return count;
}

PM_AVX2 PM_INLINE __m256i ends_line(const char *at) {
    return is_byte(load(at), '\n') | _mm256_andnot_si256(is_byte(load(at + 1), '\n'), is_byte(load(at), '\r'));
}

PM_AVX2 uint64_t pm_line_ends_avx2(const char *text, size_t to) {
    uint64_t count = 0;
    for (size_t i = 0; i < to; i += PM_BLOCK_BYTES)
        count += (uint64_t)_mm_popcnt_u64(bits_of(ends_line(text + i), ends_line(text + i + 32)));
    return count;
}

/* What one block of 64 bytes hands to the next. */
typedef struct line_comparison {
    uint64_t words;
    char digit;
    uint64_t spaces, returns, line_ends, line_starts; /* of the block before; only the highest bits count */
    uint64_t words_left;                              /* that the open line should still have */
    uint64_t count;
    uint64_t wrong_words; /* any bit set in these is a difference */
    uint64_t wrong_digits;
    __m256i any_returns;
} line_comparison;

/* Before each end of a line, the block should have the words that the open line has left, and those of whole lines.
 * Three at a time, wanted or not, makes the number of rounds predictable. PEXT would do it in one, but is slow on some
 * processors. */
PM_AVX2 PM_INLINE void compare_words(line_comparison *self, uint64_t starts, uint64_t line_ends) {
    uint64_t expected = self->words_left;
    uint64_t rest = line_ends;
    do {
#pragma GCC unroll 3
        for (int k = 0; k < 3; k++, expected += self->words, rest = _blsr_u64(rest)) {
            uint64_t difference = (uint64_t)_mm_popcnt_u64(starts & (rest - 1) & ~rest) ^ expected;
            self->wrong_words |= rest ? difference : rest;
        }
    } while (PM_UNLIKELY(rest));
    uint64_t count = (uint64_t)_mm_popcnt_u64(line_ends);
    self->words_left += count * self->words - (uint64_t)_mm_popcnt_u64(starts);
    self->count += count;
}

PM_AVX2 PM_INLINE void compare_block(line_comparison *self, const char *at, uint64_t valid, bool has_returns,
                                     bool has_digit) {
    __m256i low = load(at);
    __m256i high = load(at + 32);
    uint64_t spaces = bits_of(is_space(low), is_space(high));
    uint64_t line_ends = bits_of(is_byte(low, '\n'), is_byte(high, '\n'));
    compare_words(self, ~spaces & (spaces << 1 | self->spaces >> 63), line_ends);
    if (has_returns) {
        uint64_t returns = bits_of(is_byte(low, '\r'), is_byte(high, '\r'));
        self->wrong_words |= (returns << 1 | self->returns >> 63) & ~line_ends;
        self->returns = returns;
    } else {
        self->any_returns |= is_byte(low, '\r') | is_byte(high, '\r');
    }
    if (has_digit) {
        uint64_t digits = bits_of(is_byte(low, self->digit), is_byte(high, self->digit));
        uint64_t line_starts = (line_ends << 1 | self->line_ends >> 63) & valid;
        self->wrong_digits |= (line_starts & ~digits) | ((line_starts << 1 | self->line_starts >> 63) & ~spaces);
        self->line_ends = line_ends;
        self->line_starts = line_starts;
    }
    self->spaces = spaces;
}

/* Without `has_returns`, it gives up on a text that has a CR. */
PM_AVX2 PM_INLINE pm_like_lines compare_lines(pm_span text, uint64_t words, bool has_returns, bool has_digit) {
    line_comparison self = {words, text.data[0], .spaces = UINT64_MAX, .line_ends = UINT64_MAX, .words_left = words};
    size_t at = 0;
    for (; at + PM_BLOCK_BYTES <= text.size && !self.wrong_words; at += PM_BLOCK_BYTES) {
        pm_prefetch_after(text.data + at);
        compare_block(&self, text.data + at, UINT64_MAX, has_returns, has_digit);
    }
    if (self.wrong_words)
        return (pm_like_lines){0};
    char last[PM_BLOCK_BYTES];
    memcpy(memset(last, ' ', sizeof last), text.data + at, text.size - at);
    compare_block(&self, last, _bzhi_u64(UINT64_MAX, (unsigned)(text.size - at)), has_returns, has_digit);
    if (self.wrong_words || !_mm256_testz_si256(self.any_returns, self.any_returns))
        return (pm_like_lines){0};
    return (pm_like_lines){self.count, words, has_digit && !self.wrong_digits};
}

/* The usual texts need only some of the checks. */
PM_AVX2 pm_like_lines pm_compare_lines_avx2(pm_span text, uint64_t words) {
    bool has_digit = text.size > 1 && pm_is_space(text.data[1]);
    pm_like_lines lines = {0};
    if (text.size < 2 || text.data[text.size - 2] != '\r')
        lines = has_digit ? compare_lines(text, words, false, true) : compare_lines(text, words, false, false);
    return lines.count > 0 ? lines : compare_lines(text, words, true, true);
}
