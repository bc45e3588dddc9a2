/* Keeps the highest vertex number that each written element names, and compares it with the count at the end. */
#include "convert/vertex_range.h"

#include "base/cpu.h"
#include "formats/write/fields.h"
#include "model/references.h"

#include <pthread.h>

typedef struct pm_vertex_range {
    pthread_mutex_t lock;
    bool *is_index;       /* for each property */
    size_t plain_size;    /* of a row's values after its list, if it is a usual face; else SIZE_MAX */
    uint32_t known_count; /* a number below this is a vertex, whatever the count turns out to be */
    int64_t highest;
    uint64_t row; /* the first that has it */
} pm_vertex_range;

static pm_route *route_of(const pm_plan *plan, size_t written) {
    return &plan->routes[plan->sources[written]];
}

/* A usual face starts with a nat8 count of 32-bit numbers, and goes on with scalars alone. */
static size_t plain_size_of(const plymap_element *element, const bool *is_index) {
    const plymap_property *list = element->properties;
    bool is_plain = is_index[0] && list->rank == 1 && list->length_type == PLYMAP_NAT8 &&
                    (list->type == PLYMAP_INT32 || list->type == PLYMAP_NAT32);
    for (size_t p = 1; p < element->property_count; p++)
        is_plain &= element->properties[p].kind == PLYMAP_SCALAR && !is_index[p];
    return is_plain ? element->least_row_size - 1 : SIZE_MAX;
}

plymap_status pm_vertex_range_begin(pm_plan *plan, plymap_error *error) {
    pm_schema *schema = &plan->schema;
    const plymap_element *vertices = pm_schema_element(schema, "vertex");
    for (size_t i = 0; vertices && i < schema->element_count; i++) {
        const plymap_element *element = schema->elements[i];
        if (!pm_refers_to(schema, element, vertices))
            continue;
        pm_vertex_range *range = pm_arena_allocate(&schema->arena, sizeof *range);
        bool *is_index = pm_arena_allocate(&schema->arena, element->property_count);
        if (!range || !is_index)
            return pm_fail_memory(error);
        for (size_t p = 0; p < element->property_count; p++)
            is_index[p] = pm_referred_element(schema, element, p) == vertices;
        uint64_t known_count = vertices->row_count == PM_UNKNOWN_ROWS ? 0 : pm_min(vertices->row_count, INT32_MAX);
        *range = (pm_vertex_range){.lock = PTHREAD_MUTEX_INITIALIZER,
                                   .is_index = is_index,
                                   .plain_size = plain_size_of(element, is_index),
                                   .known_count = (uint32_t)known_count,
                                   .highest = -1};
        route_of(plan, i)->vertex_range = range;
    }
    return PLYMAP_OK;
}

PM_INLINE bool are_below(uint32_t limit, const uint8_t *items, size_t count, bool is_big) {
    uint32_t highest = 0;
    for (uint32_t index; count > 0; count--, items += sizeof index) {
        memcpy(&index, items, sizeof index);
        index = is_big ? __builtin_bswap32(index) : index;
        highest = index > highest ? index : highest;
    }
    return highest < limit;
}

/* The quick test, which spares good faces the search for a row at fault. Triangles have a loop of their own, whose
 * constant step lets the processor run ahead of the load of the count. */
PM_INLINE bool are_plainly_good(const pm_vertex_range *range, const pm_rows *rows, bool is_big) {
    if (range->plain_size == SIZE_MAX)
        return false;
    const size_t triangle_size = 1 + 3 * sizeof(uint32_t) + range->plain_size;
    for (const uint8_t *at = rows->data, *end = at + rows->size; at < end;) {
        for (; triangle_size < (size_t)(end - at) && *at == 3; at += triangle_size) {
            pm_prefetch_after(at);
            if (!are_below(range->known_count, at + 1, 3, is_big))
                return false;
        }
        size_t count = *at;
        size_t size = 1 + count * sizeof(uint32_t) + range->plain_size;
        if (size > (size_t)(end - at) || !are_below(range->known_count, at + 1, count, is_big))
            return false;
        at += size;
    }
    return true;
}

PM_INLINE int64_t highest_of(const plymap_value *value, bool is_strips) {
    int64_t highest = -1;
    for (uint64_t i = 0; i < value->count; i++) {
        int64_t index = pm_index_at(value, i);
        if (PM_UNLIKELY(pm_restarts_strip(index)))
            index = is_strips ? -1 : index < 0 ? PM_NO_ROW : index;
        highest = index > highest ? index : highest;
    }
    return highest;
}

plymap_status pm_vertex_range_note(const pm_route *route, const pm_schema *schema, const pm_rows *rows,
                                   plymap_error *error) {
    pm_vertex_range *range = route->vertex_range;
    if (!range || rows->size == 0)
        return PLYMAP_OK;
    if (schema->big_integers ? are_plainly_good(range, rows, true) : are_plainly_good(range, rows, false))
        return PLYMAP_OK;
    const plymap_element *element = route->to;
    bool is_strips = pm_is_strips(element);
    pm_fields fields = {rows->data, rows->data + rows->size, schema->big_integers};
    int64_t highest = -1;
    uint64_t highest_row = 0;
    plymap_value value;
    for (uint64_t row = 0; row < rows->row_count; row++) {
        for (size_t p = 0; p < element->property_count; p++) {
            PM_TRY(pm_take_field(&fields, &element->properties[p], &value, error));
            value.type = element->properties[p].type;
            value.big_endian = pm_schema_is_big(schema, value.type);
            int64_t own = range->is_index[p] ? highest_of(&value, is_strips) : -1;
            highest_row = own > highest ? rows->first_row + row : highest_row;
            highest = own > highest ? own : highest;
        }
    }
    pthread_mutex_lock(&range->lock);
    if (highest > range->highest || (highest == range->highest && highest_row < range->row)) {
        range->highest = highest;
        range->row = highest_row;
    }
    pthread_mutex_unlock(&range->lock);
    return PLYMAP_OK;
}

plymap_status pm_vertex_range_judge(const pm_plan *plan, pm_warnings *warnings, plymap_error *error) {
    const pm_schema *schema = &plan->schema;
    for (size_t i = 0; i < schema->element_count; i++) {
        const pm_vertex_range *range = route_of(plan, i)->vertex_range;
        uint64_t count = range ? pm_schema_element(schema, "vertex")->row_count : 0;
        if (!range || range->highest < (int64_t)count)
            continue;
        const char *name = schema->elements[i]->name;
        PM_TRY(
            range->highest == PM_NO_ROW
                ? pm_warn(warnings, error,
                          "element \"%s\", row %s has a vertex index out of range: it is negative or not whole", name,
                          PM_COUNT(range->row))
                : pm_warn(warnings, error,
                          "element \"%s\", row %s names vertex %s, which is out of range: the %s vertices count from 0",
                          name, PM_COUNT(range->row), PM_COUNT((uint64_t)range->highest), PM_COUNT(count)));
    }
    return PLYMAP_OK;
}
