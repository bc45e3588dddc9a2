/* Finds the shortest decimals of four reals at a time, with the choices that print.c explains.
 *
 * It takes the reals whose last place is a fraction, and which a power of ten that a double holds exactly scales to a
 * last place between 1 and 10. The product is then known exactly, as a whole number and a fraction, and the ends of the
 * interval that reads back are never whole. No step rounds but where it says so. */
#include "text/print_avx2.h"

#include "text/lanes_avx2.h"
#include "text/powers.h"

enum { PLACES = sizeof(pm_real_text){0}.digits };

/* A group between the stages. Its scaled values are upper * 10^8 + lower + fraction. */
typedef struct scaled_reals {
    __m256d upper, lower, fraction;
    __m256d reach; /* half the last place */
    lanes tens;    /* the power that scaled them */
    lanes flags;   /* `negative` and `missed`, in their places */
} scaled_reals;

VECTOR __m256d one_if(__m256d condition) {
    return _mm256_and_pd(condition, _mm256_set1_pd(1));
}

VECTOR __m256d is_less(__m256d a, __m256d b) {
    return _mm256_cmp_pd(a, b, _CMP_LT_OQ);
}

VECTOR lanes to_integer(__m256d value) {
    return (lanes)(value + 0x1p52) & each(UINT32_MAX);
}

VECTOR scaled_reals scale(lanes bits, plymap_type type) {
    /* Down to these last places, a real32's product fits a double, and a real64's power of ten is exact. */
    int most_halvings = type == PLYMAP_REAL32 ? 39 : 71;
    pm_real_format format = pm_real_format_of(type);
    int top = pm_real_top_exponent(format);
    lanes fraction = bits & each((INT64_C(1) << format.fraction_bits) - 1);
    lanes halvings = each(top / 2 + format.fraction_bits) - (_mm256_srli_epi64(bits, format.fraction_bits) & each(top));
    lanes missed =
        _mm256_cmpgt_epi64(each(1), halvings) | _mm256_cmpgt_epi64(halvings, each(most_halvings)) | is_zero(fraction);
    halvings = _mm256_blendv_epi8(halvings, each(1), missed);

    scaled_reals self;
    lanes negative = _mm256_srli_epi64(bits, format.fraction_bits + format.exponent_bits);
    self.flags = negative << 8 * (offsetof(pm_real_text, negative) - PLACES) |
                 missed << 8 * (offsetof(pm_real_text, missed) - PLACES);
    self.tens = _mm256_srli_epi64(_mm256_mul_epu32(halvings, each(1233)), 12) + each(1); /* 1233 is log10(2) * 2^12 */
    __m256d step = (__m256d)((lanes)power_of_ten(self.tens) - (halvings << 52));
    __m256d significand = to_double(fraction) + (double)(INT64_C(1) << format.fraction_bits);
    __m256d product = significand * step; /* rounds, for a real64, to a whole number */
    __m256d rest = type == PLYMAP_REAL32 ? product : _mm256_fmsub_pd(significand, step, product);
    self.reach = step * 0.5;
    self.lower = _mm256_floor_pd(rest);
    self.fraction = rest - self.lower;
    self.upper = _mm256_setzero_pd();
    if (type == PLYMAP_REAL64) {
        self.upper = _mm256_floor_pd(product * 1e-8); /* may be off by one, which `choose` carries over */
        self.lower += _mm256_fnmadd_pd(self.upper, _mm256_set1_pd(1e8), product);
    }
    return self;
}

/* Takes the whole `unit`s off a whole number, and returns how many they are. Half a one outweighs the roundings. */
VECTOR __m256d take_units(__m256d *value, double unit) {
    __m256d units = _mm256_floor_pd(_mm256_fmadd_pd(*value, _mm256_set1_pd(1 / unit), _mm256_set1_pd(0.5 / unit)));
    *value = _mm256_fnmadd_pd(units, _mm256_set1_pd(unit), *value);
    return units;
}

/* A multiple of ten within reach, or else the nearest whole number. A difference that rounds is far from a fraction. */
VECTOR void choose(scaled_reals *self) {
    __m256d last = self->lower;
    take_units(&last, 10);
    __m256d coarse_above = is_less(10 - last - self->reach, self->fraction);
    __m256d has_coarse = _mm256_or_pd(coarse_above, is_less(self->fraction, self->reach - last));
    lanes odd = (lanes)(last + 0x1p52) & each(1);
    __m256d most_below = (__m256d)((lanes)_mm256_set1_pd(0.5) - odd);
    __m256d coarse = _mm256_and_pd(coarse_above, _mm256_set1_pd(10)) - last;
    self->lower += _mm256_blendv_pd(one_if(is_less(most_below, self->fraction)), coarse, has_coarse);
    self->upper += take_units(&self->lower, 1e8);
}

/* As in print.c. The factors are 2^40 / 10^4, 2^19 / 100 and 2^16 / 10, rounded up. */
VECTOR lanes spread_digits(lanes value) {
    lanes upper = _mm256_srli_epi64(_mm256_mul_epu32(value, each(109951163)), 40);
    lanes fours = upper | (value - _mm256_mul_epu32(upper, each(10000))) << 32;
    lanes hundreds = _mm256_srli_epi16(_mm256_mulhi_epu16(fours, _mm256_set1_epi32(5243)), 3);
    lanes twos = hundreds | (fours - _mm256_madd_epi16(hundreds, _mm256_set1_epi32(100))) << 16;
    lanes tens = _mm256_mulhi_epu16(twos, _mm256_set1_epi16(6554));
    return (twos << 8) - _mm256_mullo_epi16(tens, _mm256_set1_epi16(10 << 8)) + tens;
}

/* The place after the last digit that is not 0, for a word that starts at `start`; or 0. */
VECTOR lanes end_of(lanes digits, int start) {
    digits |= _mm256_srli_epi64(digits, 8);
    digits |= _mm256_srli_epi64(digits, 16);
    digits |= _mm256_srli_epi64(digits, 32);
    lanes count = _mm256_sad_epu8(_mm256_min_epu8(digits, each_byte(1)), each(0));
    return _mm256_andnot_si256(is_zero(count), count + each(start));
}

/* Turns four words of four texts into four texts of four words. */
VECTOR void store_texts(pm_real_text *texts, lanes a, lanes b, lanes c, lanes d) {
    lanes even[] = {_mm256_unpacklo_epi64(a, b), _mm256_unpacklo_epi64(c, d)};
    lanes odd[] = {_mm256_unpackhi_epi64(a, b), _mm256_unpackhi_epi64(c, d)};
    _mm256_storeu_si256((lanes *)&texts[0], _mm256_permute2x128_si256(even[0], even[1], 0x20));
    _mm256_storeu_si256((lanes *)&texts[1], _mm256_permute2x128_si256(odd[0], odd[1], 0x20));
    _mm256_storeu_si256((lanes *)&texts[2], _mm256_permute2x128_si256(even[0], even[1], 0x31));
    _mm256_storeu_si256((lanes *)&texts[3], _mm256_permute2x128_si256(odd[0], odd[1], 0x31));
}

/* A real32 has 7 to 9 digits, and a real64 has 16 or 17. */
VECTOR void write_digits(scaled_reals self, plymap_type type, unsigned least_fraction, pm_real_text *texts) {
    lanes lower = spread_digits(to_integer(self.lower));
    lanes top = each(0);
    lanes upper, start, end;
    if (type == PLYMAP_REAL32) {
        upper = to_integer(self.upper) << 56;
        start = each(15) - is_zero(upper) - is_zero(upper | (lower & each(0xFF)));
        end = each(16);
    } else {
        top = to_integer(take_units(&self.upper, 1e8)) << 56;
        upper = spread_digits(to_integer(self.upper));
        start = each(7) - is_zero(top);
        end = _mm256_max_epu32(end_of(upper, 8), each(8));
    }
    lanes point = each(PLACES) - self.tens;
    end = _mm256_max_epu32(_mm256_max_epu32(end, end_of(lower, 16)), point + each(least_fraction));
    start = _mm256_min_epu32(start, point - each(1));
    lanes zeros = each_byte('0');
    store_texts(texts, top | zeros, upper | zeros, lower | zeros,
                start | point << 8 | (end - point) << 16 | self.flags);
}

/* As for reading, each stage runs over all groups before the next does, so that their long chains overlap. */
VECTOR void real_texts(const uint64_t *reals, size_t count, plymap_type type, unsigned least_fraction,
                       pm_real_text *texts) {
    scaled_reals groups[PM_REAL_TEXT_BATCH / PM_REAL_TEXT_GROUP];
    size_t group_count = count / PM_REAL_TEXT_GROUP;
    for (size_t g = 0; g < group_count; g++)
        groups[g] = scale(_mm256_loadu_si256((const lanes *)reals + g), type);
    for (size_t g = 0; g < group_count; g++)
        choose(&groups[g]);
    for (size_t g = 0; g < group_count; g++)
        write_digits(groups[g], type, least_fraction, texts + g * PM_REAL_TEXT_GROUP);
}

PM_AVX2 void pm_real_texts_avx2(const uint64_t *reals, size_t count, plymap_type type, unsigned least_fraction,
                                pm_real_text *texts) {
    if (type == PLYMAP_REAL32)
        real_texts(reals, count, PLYMAP_REAL32, least_fraction, texts);
    else
        real_texts(reals, count, PLYMAP_REAL64, least_fraction, texts);
}
