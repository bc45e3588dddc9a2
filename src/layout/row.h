/* Walks a row that holds arrays or strings. Every length is checked against the end of the body where it is used. */
#pragma once

#include "base/arithmetic.h"
#include "model/schema.h"

/* A row is a series of stretches. Each is some scalars and then one array or string; the last may lack that. */
typedef struct pm_stretch {
    uint64_t shape_offset;           /* the bytes of the scalars */
    uint64_t fixed_size;             /* those and the shape */
    const plymap_property *property; /* the array or string */
    uint8_t rank;                    /* 0 where there is none */
    uint8_t length_size;
    uint8_t item_size;
    bool length_is_signed;
    bool length_is_big;
} pm_stretch;

/* Where a property's scalar or shape lies. */
typedef struct pm_field {
    size_t stretch;
    uint64_t offset;
} pm_field;

/* The stretch that ends with an array or string. */
pm_stretch pm_stretch_of(const pm_schema *schema, const plymap_property *property, uint64_t scalar_bytes);

/* Fills a field for each property, and up to as many stretches. Returns the number of those. */
size_t pm_row_plan(const pm_schema *schema, const plymap_element *element, pm_stretch *stretches, pm_field *fields);

/* What a negative length reads as. One that is merely too large for 64 bits reads as one less. */
#define PM_NEGATIVE_LENGTH UINT64_MAX

uint64_t pm_stretch_any_length(const pm_stretch *stretch, const uint8_t *at);

/* Reads one number of the shape of the stretch that starts at `start`. */
PM_INLINE uint64_t pm_stretch_length(const pm_stretch *stretch, const uint8_t *start, size_t dimension) {
    const uint8_t *at = start + stretch->shape_offset + dimension * stretch->length_size;
    if (stretch->length_size == 1 && !stretch->length_is_signed)
        return *at;
    if (stretch->length_size == 4) {
        uint32_t length;
        memcpy(&length, at, sizeof length);
        length = stretch->length_is_big ? __builtin_bswap32(length) : length;
        return stretch->length_is_signed && length > INT32_MAX ? PM_NEGATIVE_LENGTH : length;
    }
    return pm_stretch_any_length(stretch, at);
}

/* The product of an nD shape: PM_NEGATIVE_LENGTH if any part is negative, and one less if any is too large. */
uint64_t pm_stretch_product(const pm_stretch *stretch, const uint8_t *start);

/* Returns the end of the stretch that starts at `start` and gives its item count, or returns NULL if it passes `end`.
 */
PM_INLINE const uint8_t *pm_stretch_end(const pm_stretch *stretch, const uint8_t *start, const uint8_t *end,
                                        uint64_t *count) {
    *count = 0;
    uint64_t room = (uint64_t)(end - start);
    if (PM_UNLIKELY(room < stretch->fixed_size))
        return NULL;
    if (PM_LIKELY(stretch->rank == 1))
        *count = pm_stretch_length(stretch, start, 0);
    else if (stretch->rank > 1)
        *count = pm_stretch_product(stretch, start);
    /* The first test keeps the product from overflowing, since no body comes near 2^60 bytes. */
    room -= stretch->fixed_size;
    if (PM_UNLIKELY(*count > room || *count * stretch->item_size > room))
        return NULL;
    return start + stretch->fixed_size + *count * stretch->item_size;
}

/* Returns the end of `count` stretches from `start`, or NULL. */
PM_INLINE const uint8_t *pm_stretches_end(const pm_stretch *stretches, size_t count, const uint8_t *start,
                                          const uint8_t *end) {
    uint64_t items;
    for (size_t i = 0; i < count && start; i++)
        start = pm_stretch_end(&stretches[i], start, end, &items);
    return start;
}
