/* Walks a row that holds arrays or strings. Every length is checked against the end of the body where it is used. */
#pragma once

#include "base/arithmetic.h"
#include "model/schema.h"

/* A row is a series of sections. Each is some scalars and then one array or string, which the last may lack. */
typedef struct pm_row_section {
    uint64_t shape_offset;           /* the bytes of the scalars */
    uint64_t fixed_size;             /* those and the shape */
    const plymap_property *property; /* the array or string */
    uint8_t rank;                    /* 0 where there is none */
    uint8_t length_size;
    uint8_t item_size;
    bool length_is_signed;
    bool length_is_big;
} pm_row_section;

/* Where a property's scalar or shape lies. */
typedef struct pm_field {
    size_t section;
    uint64_t offset;
} pm_field;

/* The section that ends with an array or string. */
pm_row_section pm_section_of(const pm_schema *schema, const plymap_property *property, uint64_t scalar_bytes);

/* Fills a field for each property, and up to as many sections. Returns the number of those. */
size_t pm_row_sections(const pm_schema *schema, const plymap_element *element, pm_row_section *sections,
                       pm_field *fields);

/* What a negative length reads as, and one that is too large for any body. */
#define PM_NEGATIVE_LENGTH UINT64_MAX
#define PM_HUGE_LENGTH (UINT64_MAX - 1)

uint64_t pm_section_any_length(const pm_row_section *section, const uint8_t *at);

/* Reads one number of the shape of the section that starts at `start`. */
PM_INLINE uint64_t pm_section_length(const pm_row_section *section, const uint8_t *start, size_t dimension) {
    const uint8_t *at = start + section->shape_offset + dimension * section->length_size;
    if (section->length_size == 1 && !section->length_is_signed)
        return *at;
    if (section->length_size == 4) {
        uint32_t length;
        memcpy(&length, at, sizeof length);
        length = section->length_is_big ? __builtin_bswap32(length) : length;
        return section->length_is_signed && length > INT32_MAX ? PM_NEGATIVE_LENGTH : length;
    }
    return pm_section_any_length(section, at);
}

/* The product of an nD shape: PM_NEGATIVE_LENGTH if any part is negative, and PM_HUGE_LENGTH if it is too large. */
uint64_t pm_section_product(const pm_row_section *section, const uint8_t *start);

/* Returns the end of the section at `start` and gives its item count, or returns NULL if it passes `end`. */
PM_INLINE const uint8_t *pm_section_end(const pm_row_section *section, const uint8_t *start, const uint8_t *end,
                                        uint64_t *count) {
    *count = 0;
    uint64_t room = (uint64_t)(end - start);
    if (PM_UNLIKELY(room < section->fixed_size))
        return NULL;
    if (PM_LIKELY(section->rank == 1))
        *count = pm_section_length(section, start, 0);
    else if (section->rank > 1)
        *count = pm_section_product(section, start);
    /* The first test keeps the product from overflowing, since no body comes near 2^60 bytes. */
    room -= section->fixed_size;
    if (PM_UNLIKELY(*count > room || *count * section->item_size > room))
        return NULL;
    return start + section->fixed_size + *count * section->item_size;
}

/* Returns the end of `count` sections from `start`, or NULL. */
PM_INLINE const uint8_t *pm_sections_end(const pm_row_section *sections, size_t count, const uint8_t *start,
                                         const uint8_t *end) {
    uint64_t items;
    for (size_t i = 0; i < count && start; i++)
        start = pm_section_end(&sections[i], start, end, &items);
    return start;
}
