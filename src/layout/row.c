/* Walks a row that holds arrays or strings. */
#include "layout/row.h"

pm_row_section pm_section_of(const pm_schema *schema, const plymap_property *property, uint64_t scalar_bytes) {
    return (pm_row_section){.shape_offset = scalar_bytes,
                            .fixed_size = scalar_bytes + pm_shape_size(property),
                            .property = property,
                            .rank = (uint8_t)property->rank,
                            .length_size = (uint8_t)pm_type_size(property->length_type),
                            .item_size = (uint8_t)pm_type_size(property->type),
                            .length_is_signed = pm_type_is_signed_integer(property->length_type),
                            .length_is_big = pm_schema_is_big(schema, property->length_type)};
}

size_t pm_row_sections(const pm_schema *schema, const plymap_element *element, pm_row_section *sections,
                       pm_field *fields) {
    size_t count = 0;
    uint64_t offset = 0;
    for (size_t i = 0; i < element->property_count; i++) {
        const plymap_property *property = &element->properties[i];
        fields[i] = (pm_field){count, offset};
        if (property->rank == 0) {
            offset += pm_type_size(property->type);
            continue;
        }
        sections[count++] = pm_section_of(schema, property, offset);
        offset = 0;
    }
    if (offset > 0)
        sections[count++] = (pm_row_section){.shape_offset = offset, .fixed_size = offset};
    return count;
}

uint64_t pm_section_any_length(const pm_row_section *section, const uint8_t *at) {
    size_t size = section->length_size;
    if (section->length_is_signed && at[section->length_is_big ? 0 : size - 1] >= 0x80)
        return PM_NEGATIVE_LENGTH;
    pm_nat128 length = 0;
    for (size_t i = 0; i < size; i++)
        length = length << 8 | at[section->length_is_big ? i : size - 1 - i];
    return length < PM_NEGATIVE_LENGTH ? (uint64_t)length : PM_HUGE_LENGTH;
}

uint64_t pm_section_product(const pm_row_section *section, const uint8_t *start) {
    /* Empty dimensions are left out of the product that is checked, so that no stride overflows either. */
    uint64_t product = 1;
    bool empty = false;
    for (size_t i = 0; i < section->rank; i++) {
        uint64_t length = pm_section_length(section, start, i);
        if (length == PM_NEGATIVE_LENGTH)
            return length;
        product = pm_multiply_saturated(product, pm_max(length, 1));
        empty |= length == 0;
    }
    return product > INT64_MAX / section->item_size ? PM_HUGE_LENGTH : empty ? 0 : product;
}
