/* Walks the values of packed rows, which may be mapped and so may change meanwhile. */
#pragma once

#include "base/arithmetic.h"
#include "model/schema.h"

typedef struct pm_fields {
    const uint8_t *at;
    const uint8_t *end;
    bool big_integers;
} pm_fields;

/* A length that is negative or past 64 bits comes out wrong, but is checked against the bytes like any other. */
PM_INLINE uint64_t pm_field_length(const uint8_t *at, size_t size, bool big) {
    uint64_t length = *at;
    if (size > 1)
        for (size_t i = 0; i < size; i++)
            length = (i ? length << 8 : 0) | at[big ? i : size - 1 - i];
    return length;
}

/* Takes the next value, and fills its `data`, `count` and `shape` alone. */
PM_INLINE plymap_status pm_take_field(pm_fields *fields, const plymap_property *property, plymap_value *value,
                                      plymap_error *error) {
    size_t length_size = pm_type_size(property->length_type);
    size_t room = (size_t)(fields->end - fields->at);
    size_t shape_size = property->rank * length_size;
    uint64_t count = 1;
    for (size_t i = 0; i < property->rank && shape_size <= room; i++) {
        value->shape[i] = pm_field_length(fields->at + i * length_size, length_size, fields->big_integers);
        count = pm_multiply_saturated(count, value->shape[i]);
    }
    uint64_t size = pm_multiply_saturated(count, pm_type_size(property->type));
    if (PM_UNLIKELY(shape_size > room || size > room - shape_size))
        return pm_fail(error, PLYMAP_ERROR_CHANGED, "the source changed while it was read");
    value->data = fields->at + shape_size;
    value->count = count;
    fields->at += shape_size + size;
    return PLYMAP_OK;
}
