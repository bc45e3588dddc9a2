/* Reads four numbers at a time. Each has a 64-bit lane, which holds a word: eight bytes of its text, the first in the
 * lowest place. Lengths count bits, so that they serve as shifts. */
#include "text/lanes_avx2.h"
#include "text/powers.h"
#include "text/tokens.h"
#include "text/tokens_avx2.h"

VECTOR lanes first_words(const char *text, const pm_token *tokens, size_t stride) {
    return gather(text + tokens[0].start, text + tokens[stride].start, text + tokens[2 * stride].start,
                  text + tokens[3 * stride].start);
}

/* The words that start `distance` bytes before the tokens end. */
VECTOR lanes words_before(const char *text, const pm_token *tokens, size_t stride, size_t distance) {
    return gather(text + tokens[0].end - distance, text + tokens[stride].end - distance,
                  text + tokens[2 * stride].end - distance, text + tokens[3 * stride].end - distance);
}

/* Stores the lowest `size` bytes of each lane. */
VECTOR void scatter(uint8_t *out, size_t stride, lanes values, size_t size) {
    if (size == 8 && stride == 8) {
        _mm256_storeu_si256((lanes *)out, values);
        return;
    }
#pragma GCC unroll 4
    for (size_t k = 0; k < 4; k++)
        memcpy(out + k * stride, &(int64_t){values[k]}, size);
}

VECTOR lanes edges_of(const pm_token *tokens, size_t stride) {
    return stride == 1 ? _mm256_loadu_si256((const lanes *)tokens)
                       : gather(tokens, tokens + stride, tokens + 2 * stride, tokens + 3 * stride);
}

/* The tokens' lengths, capped at 64 bytes, which is more than any number that is read here has. */
VECTOR lanes length_between(lanes edges) {
    return _mm256_min_epu32(_mm256_sub_epi32(_mm256_srli_epi64(edges, 32), edges), each(64)) << 3;
}

/* a - b, or 0 if that is less; for lengths. */
VECTOR lanes excess(lanes a, lanes b) {
    return _mm256_subs_epu16(a, b);
}

/* Keeps the last `length` of a word, or all of it. */
VECTOR lanes keep_last(lanes word, lanes length) {
    return _mm256_andnot_si256(_mm256_srlv_epi64(each(-1), length), word);
}

/* The length of the bytes that a mask has set. */
VECTOR lanes length_of(lanes mask) {
    return _mm256_sad_epu8(mask & each_byte(8), each(0));
}

/* Turns characters into digits. Other characters become bytes over 9, which `not_digits` leaves other than 0. */
VECTOR lanes digits_of(lanes word) {
    return word ^ each_byte('0');
}

VECTOR lanes not_digits(lanes digits) {
    return _mm256_subs_epu8(digits, each_byte(9));
}

/* The value of eight digits: pairs, then fours, then all. */
VECTOR lanes value_of(lanes digits) {
    lanes fours =
        _mm256_madd_epi16(_mm256_maddubs_epi16(digits, _mm256_set1_epi16(0x010A)), _mm256_set1_epi32(0x10064));
    return _mm256_mul_epu32(fours, each(10000)) + _mm256_srli_epi64(fours, 32);
}

VECTOR lanes join_values(lanes upper, lanes lower) {
    return _mm256_mul_epu32(upper, each(100000000)) + lower;
}

VECTOR lanes negate_if(lanes value, lanes condition) {
    return (value ^ condition) - condition;
}

/* The long way, for groups with a sign, more than eight digits, or anything else. */
VECTOR lanes any_integers(const char *text, const pm_token *tokens, size_t stride, lanes last, lanes full_length) {
    lanes negative = _mm256_cmpeq_epi64(first_words(text, tokens, stride) & each(0xFF), each('-'));
    lanes length = excess(full_length, negative & each(8));
    lanes lower = keep_last(last, length);
    lanes upper = keep_last(digits_of(words_before(text, tokens, stride, 16)), excess(length, each(64)));
    lanes faults =
        not_digits(lower) | not_digits(upper) | is_zero(length) | excess(full_length, each(8 * PM_PLAIN_BYTES));
    lanes value = negate_if(join_values(value_of(upper), value_of(lower)), negative);
    return _mm256_blendv_epi8(each(PM_NOT_PLAIN), value, is_zero(faults));
}

/* Not 0 where a token of several characters starts with a zero. Its first digit is the lowest byte of `first`. */
VECTOR lanes has_leading_zero(lanes first, lanes length) {
    return is_zero(first & each(0xFF)) & (length ^ each(8));
}

/* With a constant NULL for `traits`, no work is spent on them. */
VECTOR void plain_integers(pm_token_batch batch, size_t from, size_t to, pm_integer_traits *traits) {
    lanes odd = each(0);
    lanes signs = each(0);
    const char *text = batch.text.data;
    size_t stride = batch.token_stride;
    for (size_t i = from; i < to; i += PM_GROUP_TOKENS) {
        const pm_token *tokens = batch.tokens + i * stride;
        lanes length = length_between(edges_of(tokens, stride));
        lanes last = digits_of(words_before(text, tokens, stride, 8));
        lanes digits = keep_last(last, length);
        /* A length of 0 wraps around. */
        bool unusual = any(not_digits(digits) | ((length - each(8)) & each(~63)));
        lanes values = unusual ? any_integers(text, tokens, stride, last, length) : value_of(digits);
        if (traits && unusual) {
            lanes other = _mm256_cmpeq_epi64(values, each(PM_NOT_PLAIN));
            odd |= other | has_leading_zero(digits_of(first_words(text, tokens, stride)), length);
            signs |= _mm256_andnot_si256(other, values);
        } else if (traits) {
            odd |= has_leading_zero(_mm256_srlv_epi64(digits, each(64) - length), length);
        }
        scatter((uint8_t *)batch.out + i * batch.out_stride, batch.out_stride, values, sizeof(int64_t));
    }
    if (traits) {
        traits->odd |= any(odd);
        traits->negative |= _mm256_movemask_pd((__m256d)signs) != 0;
    }
}

PM_AVX2 void pm_survey_integers_avx2(const pm_token_batch *batch, size_t from, size_t to, pm_integer_traits *traits) {
    pm_integer_traits found = *traits;
    plain_integers(*batch, from, to, &found);
    *traits = found;
}

PM_AVX2 void pm_plain_integers_avx2(const pm_token_batch *batch, size_t from, size_t to) {
    if (batch->token_stride == 1 && batch->out_stride == sizeof(int64_t))
        plain_integers((pm_token_batch){batch->text, batch->tokens, 1, 0, batch->out, sizeof(int64_t)}, from, to, NULL);
    else
        plain_integers(*batch, from, to, NULL);
}

/* Reals of the form [sign] whole [mark fraction] [exponent], as they are taken apart. */
typedef struct real_parts {
    lanes first; /* word */
    lanes last;  /* word; this, the length and the ends leave out the exponent, which lies within one word */
    lanes length;
    pm_token tokens[4];
    lanes exponent;
    lanes negative;
    lanes whole;       /* lies within the first word */
    lanes fraction[3]; /* eight digits each, the last ones first */
    lanes fraction_digits;
    lanes faults; /* not 0 for a token of any other form */
    bool has_exponent;
    bool has_long_fraction;
    bool is_far; /* a power of ten is not exact */
} real_parts;

/* Reads the exponents, whose letters are the bytes in `letters`, and returns their lengths. A D, which differs from an
 * E in its lowest bit, is read here only before a sign. */
VECTOR lanes read_exponents(lanes last, lanes letters, real_parts *real) {
    lanes letter = letters & -letters;
    lanes next = (letter << 16) - (letter << 8);
    lanes minus = is_byte(last, '-') & next;
    lanes sign = minus | (is_byte(last, '+') & next);
    lanes places = -(letter << 8) & ~sign;
    lanes digits = digits_of(last) & places;
    real->faults = not_digits(digits) | ((is_zero(places) | _mm256_andnot_si256(last, is_zero(sign))) & letter);
    real->exponent = negate_if(value_of(digits), ~is_zero(minus));
    return length_of(-letter);
}

VECTOR void load_parts(const char *text, const pm_token *tokens, size_t stride, real_parts *real) {
    lanes edges = edges_of(tokens, stride);
    lanes length = length_between(edges);
    lanes last = words_before(text, tokens, stride, 8);
    lanes letters = keep_last(is_byte(last | each_byte(0x21), 'e'), length);
    real->first = first_words(text, tokens, stride);
    real->last = last;
    real->exponent = real->faults = each(0);
    real->has_exponent = any(letters);
    if (real->has_exponent) {
        lanes taken = read_exponents(last, letters, real);
        length -= taken;
        edges -= taken << (32 - 3);
    }
    real->length = length;
    _mm256_storeu_si256((lanes *)real->tokens, edges);
}

/* Reads the sign and the digits before the mark, and leaves the length of what follows the mark. */
VECTOR void take_whole(char decimal, real_parts *real) {
    lanes first = real->first;
    real->negative = _mm256_cmpeq_epi64(first & each(0xFF), each('-'));
    lanes sign = (real->negative | _mm256_cmpeq_epi64(first & each(0xFF), each('+'))) & each(8);
    lanes length = excess(real->length, sign);
    first = _mm256_srlv_epi64(first, sign);
    /* The bytes before the first mark, or all eight. */
    lanes marks = is_byte(first, decimal);
    lanes whole = _mm256_min_epu32(length_of(_mm256_andnot_si256(marks, marks - each(1))), length);
    lanes digits = _mm256_sllv_epi64(digits_of(first), each(64) - whole);
    real->length = excess(length, whole + each(8));
    real->whole = value_of(digits);
    real->faults |= not_digits(digits) | is_zero(whole | real->length) | (is_zero(marks) & (length - whole));
}

VECTOR lanes read_fraction(lanes word, lanes length, lanes *faults) {
    lanes digits = keep_last(digits_of(word), length);
    *faults |= not_digits(digits);
    return value_of(digits);
}

VECTOR void take_fraction(const char *text, real_parts *real) {
    lanes length = real->length;
    lanes faults = real->faults;
    lanes last = real->has_exponent ? words_before(text, real->tokens, 1, 8) : real->last;
    real->fraction[0] = read_fraction(last, length, &faults);
    real->fraction[1] = real->fraction[2] = each(0);
    real->has_long_fraction = any(excess(length, each(64)));
    if (real->has_long_fraction) {
        real->fraction[1] = read_fraction(words_before(text, real->tokens, 1, 16), excess(length, each(64)), &faults);
        real->fraction[2] = read_fraction(words_before(text, real->tokens, 1, 24), excess(length, each(128)), &faults);
        faults |= excess(length, each(192));
    }
    real->fraction_digits = _mm256_srli_epi64(length, 3);
    real->faults = faults;
}

/* All digits as one number, and that times or over 10^distance. Eight roundings at most go into the value, and only the
 * last if the digits are below 2^53 and the power is exact. */
typedef struct estimate {
    __m256d digits;
    lanes distance;
    __m256d value;
    __m256d unit;  /* of the whole part, in the digits */
    __m256d power; /* 10^distance */
    lanes tens;    /* the distance, with its sign; only where there is an exponent */
} estimate;

VECTOR estimate estimate_of(const real_parts *real) {
    __m256d fraction = to_double(real->fraction[0]);
    if (real->has_long_fraction)
        fraction += to_double(real->fraction[1]) * 1e8 + to_double(real->fraction[2]) * 1e16;
    __m256d unit = power_of_ten(real->fraction_digits);
    __m256d digits = to_double(real->whole) * unit + fraction;
    if (!real->has_exponent)
        return (estimate){
            .digits = digits, .distance = real->fraction_digits, .value = digits / unit, .unit = unit, .power = unit};
    lanes tens = real->exponent - real->fraction_digits;
    lanes distance = negate_if(tens, _mm256_cmpgt_epi64(each(0), tens));
    __m256d power = power_of_ten(distance);
    __m256d value = _mm256_blendv_pd(digits * power, digits / power, (__m256d)tens);
    return (estimate){
        .digits = digits, .distance = distance, .value = value, .unit = unit, .power = power, .tens = tens};
}

VECTOR lanes is_at_least(__m256d value, double bound) {
    return (lanes)_mm256_cmp_pd(value, _mm256_set1_pd(bound), _CMP_GE_OQ);
}

/* An estimate rounds like the true value unless its 29 further bits are within its error of a tie. */
VECTOR void store_real32(real_parts *real, uint8_t *out, size_t stride) {
    enum { FURTHER = (1 << 29) - 1, TIE = 1 << 28, ERROR = 16 };
    estimate guess = estimate_of(real);
    real->faults |= is_zero(((lanes)guess.value + each(ERROR - TIE)) & each(FURTHER & -2 * ERROR));
    if (real->has_exponent) {
        real->faults |= _mm256_cmpgt_epi64(guess.distance, each(MOST_POWER)) | is_at_least(guess.value, 1e38);
        guess.value = _mm256_min_pd(guess.value, _mm256_set1_pd(1e38)); /* a program may trap overflow */
    }
    __m128 values = _mm256_cvtpd_ps((__m256d)((lanes)guess.value | real->negative << 63));
    if (stride == sizeof(float))
        _mm_storeu_ps((float *)out, values);
    else
        scatter(out, stride, _mm256_cvtepu32_epi64((__m128i)values), sizeof(float));
}

/* The true digits less their estimate, for up to 19 of them. No step rounds: each leaves a whole number that is either
 * small, or a multiple of the estimate's last place and no larger than the estimate. */
VECTOR __m256d lost_digits(const real_parts *real, const estimate *guess) {
    __m256d rest = _mm256_fmsub_pd(to_double(real->whole), guess->unit, guess->digits);
    rest = _mm256_fmadd_pd(to_double(real->fraction[2]), _mm256_set1_pd(1e16), rest);
    rest = _mm256_fmadd_pd(to_double(real->fraction[1]), _mm256_set1_pd(1e8), rest);
    return rest + to_double(real->fraction[0]);
}

/* For an exact power, the estimate's error is known to within two roundings. The corrected value is settled if a
 * slightly larger and a slightly smaller correction both round to it. */
VECTOR __m256d corrected(real_parts *real, const estimate *guess) {
    __m256d lost = lost_digits(real, guess);
    __m256d error = (_mm256_fnmadd_pd(guess->value, guess->power, guess->digits) + lost) / guess->power;
    if (real->has_exponent) {
        __m256d product_error = _mm256_fmsub_pd(guess->digits, guess->power, guess->value);
        error = _mm256_blendv_pd(_mm256_fmadd_pd(lost, guess->power, product_error), error, (__m256d)guess->tens);
    }
    __m256d value = _mm256_fmadd_pd(error, _mm256_set1_pd(1 + 0x1p-40), guess->value);
    real->faults |= (lanes)value ^ (lanes)_mm256_fmadd_pd(error, _mm256_set1_pd(1 - 0x1p-40), guess->value);
    return value;
}

/* Stores the values if their powers of ten are exact, and otherwise leaves the group to round_each. */
VECTOR void store_real64(real_parts *real, uint8_t *out, size_t stride) {
    estimate guess = estimate_of(real);
    real->faults |= is_at_least(guess.digits, 1e19);
    real->is_far = any(_mm256_cmpgt_epi64(guess.distance, each(MOST_EXACT_POWER)));
    if (!real->is_far) {
        __m256d value = any(is_at_least(guess.digits, 0x1p53)) ? corrected(real, &guess) : guess.value;
        scatter(out, stride, (lanes)value | real->negative << 63, sizeof(double));
        return;
    }
    real->exponent -= real->fraction_digits;
    real->fraction_digits = _mm256_min_epu32(real->fraction_digits, each(PM_WORD_DIGITS)); /* past it, `whole` is 0 */
    real->fraction[0] = join_values(real->fraction[1], real->fraction[0]);
}

/* For any power, and digits that 64 bits can hold. */
PM_AVX2 static __attribute__((noinline)) void round_each(real_parts *real, uint8_t *out, size_t stride) {
#pragma GCC unroll 4
    for (size_t k = 0; k < 4; k++, out += stride) {
        uint64_t digits = (uint64_t)real->whole[k] * pm_whole_powers_of_ten[real->fraction_digits[k]] +
                          (uint64_t)real->fraction[2][k] * UINT64_C(10000000000000000) + (uint64_t)real->fraction[0][k];
        uint64_t bits;
        if (PM_UNLIKELY(!pm_round_quickly(digits, (int)real->exponent[k], pm_real_format_of(PLYMAP_REAL64), &bits)))
            real->faults[k] = 1;
        bits |= (uint64_t)real->negative[k] << 63;
        memcpy(out, &bits, sizeof bits);
    }
}

/* One group's work is a chain too long for the processor to overlap with the next group's, and has more constants than
 * there are registers. So each stage runs over many groups before the next stage does. */
PM_AVX2 size_t pm_reals_avx2(const pm_token_batch *batch, size_t from, size_t to, char decimal, plymap_type type,
                             uint32_t *missed, size_t count) {
    enum { GROUPS = 16 };
    real_parts reals[GROUPS];
    const pm_token_batch own = *batch; /* which no store can change */
    for (; from < to; from += GROUPS * PM_GROUP_TOKENS) {
        size_t groups = pm_min((to - from) / PM_GROUP_TOKENS, GROUPS);
        const pm_token *tokens = own.tokens + from * own.token_stride;
        uint8_t *out = (uint8_t *)own.out + from * own.out_stride;
        for (size_t g = 0; g < groups; g++)
            load_parts(own.text.data, tokens + g * PM_GROUP_TOKENS * own.token_stride, own.token_stride, &reals[g]);
        for (size_t g = 0; g < groups; g++)
            take_whole(decimal, &reals[g]);
        for (size_t g = 0; g < groups; g++)
            take_fraction(own.text.data, &reals[g]);
        for (size_t g = 0; g < groups && type == PLYMAP_REAL32; g++)
            store_real32(&reals[g], out + g * PM_GROUP_TOKENS * own.out_stride, own.out_stride);
        for (size_t g = 0; g < groups && type == PLYMAP_REAL64; g++)
            store_real64(&reals[g], out + g * PM_GROUP_TOKENS * own.out_stride, own.out_stride);
        for (size_t g = 0; g < groups && type == PLYMAP_REAL64; g++)
            if (reals[g].is_far)
                round_each(&reals[g], out + g * PM_GROUP_TOKENS * own.out_stride, own.out_stride);
        for (size_t g = 0; g < groups; g++)
            for (unsigned bad = 15 ^ (unsigned)_mm256_movemask_pd((__m256d)is_zero(reals[g].faults)); bad;
                 bad &= bad - 1)
                missed[count++] = (uint32_t)(from + g * PM_GROUP_TOKENS) + _tzcnt_u32(bad);
    }
    return count;
}
