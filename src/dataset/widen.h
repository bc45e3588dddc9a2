/* Finds the type that holds the values of several others. */
#pragma once

#include "model/type.h"

/* A bit for each plymap_type. */
typedef uint32_t pm_type_set;

static inline pm_type_set pm_type_bit(plymap_type type) {
    return (pm_type_set)1 << type;
}

/* Returns the narrowest type that holds every value of each, or PLYMAP_STORED if there is none. It has 128 bits only if
 * one of them has. */
plymap_type pm_widest_type(pm_type_set types);

/* Returns the one among some integer types that counts furthest. */
plymap_type pm_longest_length_type(pm_type_set types);

/* Returns a type for row numbers below `row_count`, which are stored as any of `types`, or PLYMAP_STORED. */
plymap_type pm_row_number_type(pm_type_set types, uint64_t row_count);
