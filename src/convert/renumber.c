/* Gives the rows that name points the points' new numbers, in their own types and byte order. */
#include "convert/renumber.h"

#include "access/file.h"
#include "formats/write/fields.h"
#include "model/references.h"

typedef struct pm_renumbering {
    const pm_new_numbers *numbers;
    bool is_index[]; /* for each written property */
} pm_renumbering;

plymap_status pm_renumber_begin(pm_plan *plan, const plymap_element *points, const pm_new_numbers *numbers,
                                bool *is_needed, plymap_error *error) {
    const pm_schema *source = &points->file->schema;
    *is_needed = false;
    for (pm_route *route = plan->routes; route < plan->routes + source->element_count; route++) {
        size_t count = route->to && route->to->row_count > 0 ? route->to->property_count : 0;
        for (size_t i = 0; i < count; i++) {
            if (pm_referred_element(source, route->from, route->feeds[i].property) != points)
                continue;
            if (!route->renumbering &&
                !(route->renumbering = pm_arena_allocate(&plan->schema.arena, sizeof(pm_renumbering) + count)))
                return pm_fail_memory(error);
            route->renumbering->numbers = numbers;
            route->renumbering->is_index[i] = true;
            *is_needed = true;
        }
    }
    return PLYMAP_OK;
}

void pm_store_number(uint64_t number, plymap_type type, bool big_endian, uint8_t *to) {
    uint8_t native[sizeof(pm_nat128)] = {0};
    size_t size = pm_type_size(type);
    if (pm_type_is_real(type))
        pm_cast_run(&(pm_cast){.from = &number, .from_type = PLYMAP_NAT64, .to = native, .to_type = type, .length = 1},
                    1);
    else
        memcpy(native, &number, sizeof number);
    for (size_t i = 0; i < size; i++)
        to[i] = native[big_endian ? size - 1 - i : i];
}

static bool is_usual(const pm_new_numbers *numbers, plymap_type type, bool big_endian) {
    return (type == PLYMAP_INT32 || type == PLYMAP_NAT32) && !big_endian && numbers->count <= INT32_MAX;
}

PM_INLINE void renumber_usual(const pm_new_numbers *numbers, uint8_t *items, uint64_t count) {
    for (uint32_t index; count > 0; count--, items += sizeof index) {
        memcpy(&index, items, sizeof index);
        index = index < numbers->count ? (uint32_t)pm_new_number(numbers, index) : index;
        memcpy(items, &index, sizeof index);
    }
}

/* The quick way, for faces that are a nat8 count of usual numbers and nothing else. */
static plymap_status renumber_bare_faces(pm_new_numbers numbers, uint8_t *data, size_t size, plymap_error *error) {
    for (uint8_t *at = data, *end = data + size; at < end;) {
        size_t count = *at++;
        if (count * sizeof(uint32_t) > (size_t)(end - at))
            return pm_fail(error, PLYMAP_ERROR_CHANGED, "the source changed while it was read");
        /* A constant step lets the processor run ahead of the load of the count. */
        if (PM_LIKELY(count == 3)) {
            renumber_usual(&numbers, at, 3);
            at += 3 * sizeof(uint32_t);
        } else {
            renumber_usual(&numbers, at, count);
            at += count * sizeof(uint32_t);
        }
    }
    return PLYMAP_OK;
}

/* `value` lies at `items`. Returns false with the number that does not fit. */
PM_INLINE bool renumber_value(const pm_new_numbers *numbers, const plymap_value *value, uint8_t *items,
                              uint64_t *misfit) {
    if (is_usual(numbers, value->type, value->big_endian)) {
        renumber_usual(numbers, items, value->count);
        return true;
    }
    for (uint64_t i = 0; i < value->count; i++) {
        uint64_t row = (uint64_t)pm_index_at(value, i);
        if (row >= numbers->count)
            continue;
        *misfit = pm_new_number(numbers, row);
        pm_store_number(*misfit, value->type, value->big_endian, items + i * pm_type_size(value->type));
        if ((uint64_t)pm_index_at(value, i) != *misfit)
            return false;
    }
    return true;
}

plymap_status pm_renumber(const pm_route *route, const pm_schema *schema, const pm_rows *rows, uint8_t *data,
                          plymap_error *error) {
    const plymap_element *element = route->to;
    const pm_new_numbers numbers = *route->renumbering->numbers;
    const plymap_property *first = element->properties;
    if (element->property_count == 1 && first->rank == 1 && first->length_type == PLYMAP_NAT8 &&
        is_usual(&numbers, first->type, schema->big_integers))
        return renumber_bare_faces(numbers, data, rows->size, error);
    pm_fields fields = {data, data + rows->size, schema->big_integers};
    plymap_value value;
    for (uint64_t row = 0; row < rows->row_count; row++) {
        for (size_t p = 0; p < element->property_count; p++) {
            const plymap_property *property = &element->properties[p];
            PM_TRY(pm_take_field(&fields, property, &value, error));
            if (!route->renumbering->is_index[p])
                continue;
            value.type = property->type;
            value.big_endian = pm_schema_is_big(schema, value.type);
            uint64_t misfit;
            if (!renumber_value(&numbers, &value, data + ((const uint8_t *)value.data - data), &misfit))
                return pm_fail(error, PLYMAP_ERROR_RANGE,
                               "element \"%s\", row %s, property \"%s\": a point's new number, %s, does not fit %s",
                               element->name, PM_COUNT(rows->first_row + row), property->name, PM_COUNT(misfit),
                               plymap_type_name(value.type));
        }
    }
    return PLYMAP_OK;
}
