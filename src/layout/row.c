/* Walks a row that holds arrays or strings. */
#include "layout/row.h"

pm_stretch pm_stretch_of(const pm_schema *schema, const plymap_property *property, uint64_t scalar_bytes) {
    return (pm_stretch){.shape_offset = scalar_bytes,
                        .fixed_size = scalar_bytes + pm_shape_size(property),
                        .property = property,
                        .rank = (uint8_t)property->rank,
                        .length_size = (uint8_t)pm_type_size(property->length_type),
                        .item_size = (uint8_t)pm_type_size(property->type),
                        .length_is_signed = pm_type_is_signed_integer(property->length_type),
                        .length_is_big = pm_schema_is_big(schema, property->length_type)};
}

size_t pm_row_plan(const pm_schema *schema, const plymap_element *element, pm_stretch *stretches, pm_field *fields) {
    size_t count = 0;
    uint64_t offset = 0;
    for (size_t i = 0; i < element->property_count; i++) {
        const plymap_property *property = &element->properties[i];
        fields[i] = (pm_field){count, offset};
        if (property->rank == 0) {
            offset += pm_type_size(property->type);
            continue;
        }
        stretches[count++] = pm_stretch_of(schema, property, offset);
        offset = 0;
    }
    if (offset > 0)
        stretches[count++] = (pm_stretch){.shape_offset = offset, .fixed_size = offset};
    return count;
}

uint64_t pm_stretch_any_length(const pm_stretch *stretch, const uint8_t *at) {
    size_t size = stretch->length_size;
    if (stretch->length_is_signed && at[stretch->length_is_big ? 0 : size - 1] >= 0x80)
        return PM_NEGATIVE_LENGTH;
    pm_nat128 length = 0;
    for (size_t i = 0; i < size; i++)
        length = length << 8 | at[stretch->length_is_big ? i : size - 1 - i];
    return length < PM_NEGATIVE_LENGTH ? (uint64_t)length : PM_NEGATIVE_LENGTH - 1;
}

uint64_t pm_stretch_product(const pm_stretch *stretch, const uint8_t *start) {
    /* As for an element, empty dimensions do not excuse the others, so that no stride overflows. */
    uint64_t product = 1;
    bool empty = false;
    for (size_t i = 0; i < stretch->rank; i++) {
        uint64_t length = pm_stretch_length(stretch, start, i);
        if (length == PM_NEGATIVE_LENGTH)
            return length;
        product = pm_multiply_saturated(product, pm_max(length, 1));
        empty |= length == 0;
    }
    return product > INT64_MAX / stretch->item_size ? PM_NEGATIVE_LENGTH - 1 : empty ? 0 : product;
}
