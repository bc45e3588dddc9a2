/* The scalar types, and the encodings that are built from them. */
#pragma once

#include "base/error.h"
#include "base/span.h"

static inline bool pm_type_is_valid(plymap_type type) {
    return type >= PLYMAP_INT8 && type <= PLYMAP_REAL128;
}

static inline bool pm_type_is_real(plymap_type type) {
    return type >= PLYMAP_REAL16;
}

static inline bool pm_type_is_signed_integer(plymap_type type) {
    return type >= PLYMAP_INT8 && type <= PLYMAP_INT128;
}

/* `type` is valid or PLYMAP_STORED, whose size is 0. */
static inline size_t pm_type_size(plymap_type type) {
    static const uint8_t sizes[] = {0, 1, 2, 4, 8, 16, 1, 2, 4, 8, 16, 2, 4, 8, 16};
    return sizes[type];
}

/* These return PLYMAP_STORED for an unknown name. The first knows ply2's names, the second those of PLY and pCache. */
plymap_type pm_type_from_name(pm_span name);
plymap_type pm_type_from_ply_name(pm_span name);

/* An encoding is a property without its two strings. */
static inline plymap_property pm_scalar(plymap_type type) {
    return (plymap_property){.kind = PLYMAP_SCALAR, .type = type};
}

static inline plymap_property pm_list(plymap_type length_type, plymap_type type) {
    return (plymap_property){.kind = PLYMAP_ARRAY, .type = type, .length_type = length_type, .rank = 1};
}

static inline plymap_property pm_string(plymap_type length_type) {
    return (plymap_property){.kind = PLYMAP_STRING, .type = PLYMAP_NAT8, .length_type = length_type, .rank = 1};
}

/* The bytes that a value has before its items: its shape or its length. */
static inline size_t pm_shape_size(const plymap_property *property) {
    return property->rank * pm_type_size(property->length_type);
}

/* Reads and writes ply2's spelling, such as "array:1:nat8:int32". */
plymap_status pm_encoding_parse(pm_span text, plymap_property *encoding, plymap_error *error);
pm_phrase pm_encoding_text(const plymap_property *encoding);
