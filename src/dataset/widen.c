/* Finds the type that holds the values of several others, by the bits that each has for whole numbers. */
#include "dataset/widen.h"

#include "base/arithmetic.h"

/* Narrowest first, and integers before reals. */
static const plymap_type candidates[] = {PLYMAP_NAT8,   PLYMAP_INT8,   PLYMAP_NAT16,  PLYMAP_INT16,  PLYMAP_NAT32,
                                         PLYMAP_INT32,  PLYMAP_NAT64,  PLYMAP_INT64,  PLYMAP_NAT128, PLYMAP_INT128,
                                         PLYMAP_REAL16, PLYMAP_REAL32, PLYMAP_REAL64, PLYMAP_REAL128};

/* Every whole number from 0 up to, but not including, 2 to this power is a value of the type. */
static unsigned exact_bits(plymap_type type) {
    static const uint8_t significands[] = {11, 24, 53, 113};
    return pm_type_is_real(type) ? significands[type - PLYMAP_REAL16]
                                 : 8 * (unsigned)pm_type_size(type) - pm_type_is_signed_integer(type);
}

static bool has_sign(plymap_type type) {
    return pm_type_is_real(type) || pm_type_is_signed_integer(type);
}

static bool holds(plymap_type wide, plymap_type narrow) {
    return exact_bits(wide) >= exact_bits(narrow) && has_sign(wide) >= has_sign(narrow) &&
           pm_type_is_real(wide) >= pm_type_is_real(narrow);
}

static bool holds_all(plymap_type wide, pm_type_set types) {
    bool all = true;
    for (size_t i = 0; i < PM_LENGTH(candidates); i++)
        all &= !(types & pm_type_bit(candidates[i])) || holds(wide, candidates[i]);
    return all;
}

plymap_type pm_widest_type(pm_type_set types) {
    bool has_128_bits = types & (pm_type_bit(PLYMAP_INT128) | pm_type_bit(PLYMAP_NAT128) | pm_type_bit(PLYMAP_REAL128));
    for (size_t i = 0; i < PM_LENGTH(candidates); i++)
        if ((has_128_bits || pm_type_size(candidates[i]) < sizeof(pm_int128)) && holds_all(candidates[i], types))
            return candidates[i];
    return PLYMAP_STORED;
}

plymap_type pm_longest_length_type(pm_type_set types) {
    plymap_type longest = PLYMAP_STORED;
    for (size_t i = 0; i < PM_LENGTH(candidates); i++)
        if ((types & pm_type_bit(candidates[i])) && (!longest || exact_bits(candidates[i]) > exact_bits(longest)))
            longest = candidates[i];
    return longest;
}

static bool counts_to(plymap_type type, uint64_t row_count) {
    return exact_bits(type) >= 64 || row_count >> exact_bits(type) == 0;
}

/* Programs write a face's corners as int32 or as nat32, and PLY has nothing wider. The rows that exist bound them. */
plymap_type pm_row_number_type(pm_type_set types, uint64_t row_count) {
    plymap_type widest = pm_widest_type(types);
    bool is_widened_by_sign = widest == PLYMAP_INT64 && !(types & pm_type_bit(PLYMAP_INT64));
    if (widest == PLYMAP_STORED || (counts_to(widest, row_count) && !is_widened_by_sign))
        return widest;
    if (pm_type_is_real(widest))
        return PLYMAP_REAL64;
    if (counts_to(PLYMAP_INT32, row_count))
        return PLYMAP_INT32;
    return !has_sign(widest) && counts_to(PLYMAP_NAT32, row_count) ? PLYMAP_NAT32 : PLYMAP_INT64;
}
