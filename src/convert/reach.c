/* Keeps the highest vertex number that each written element names, and compares it with the count at the end. */
#include "convert/reach.h"

#include "formats/write/fields.h"
#include "model/references.h"

#include <pthread.h>

typedef struct pm_reach {
    pthread_mutex_t lock;
    bool *is_index; /* for each property */
    int64_t highest;
    uint64_t row; /* the first that has it */
} pm_reach;

static pm_route *route_of(const pm_plan *plan, size_t written) {
    return &plan->routes[plan->sources[written]];
}

plymap_status pm_reach_begin(pm_plan *plan, plymap_error *error) {
    pm_schema *schema = &plan->schema;
    const plymap_element *vertices = pm_schema_element(schema, "vertex");
    for (size_t i = 0; vertices && i < schema->element_count; i++) {
        const plymap_element *element = schema->elements[i];
        if (!pm_refers_to(schema, element, vertices))
            continue;
        pm_reach *reach = pm_arena_allocate(&schema->arena, sizeof *reach);
        bool *is_index = pm_arena_allocate(&schema->arena, element->property_count);
        if (!reach || !is_index)
            return pm_fail_memory(error);
        for (size_t p = 0; p < element->property_count; p++)
            is_index[p] = pm_referred_element(schema, element, p) == vertices;
        *reach = (pm_reach){.lock = PTHREAD_MUTEX_INITIALIZER, .is_index = is_index, .highest = -1};
        route_of(plan, i)->reach = reach;
    }
    return PLYMAP_OK;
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

plymap_status pm_reach_note(const pm_route *route, const pm_schema *schema, const pm_rows *rows, plymap_error *error) {
    pm_reach *reach = route->reach;
    if (!reach)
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
            int64_t own = reach->is_index[p] ? highest_of(&value, is_strips) : -1;
            highest_row = own > highest ? rows->first_row + row : highest_row;
            highest = own > highest ? own : highest;
        }
    }
    pthread_mutex_lock(&reach->lock);
    if (highest > reach->highest || (highest == reach->highest && highest_row < reach->row)) {
        reach->highest = highest;
        reach->row = highest_row;
    }
    pthread_mutex_unlock(&reach->lock);
    return PLYMAP_OK;
}

plymap_status pm_reach_judge(const pm_plan *plan, pm_warnings *warnings, plymap_error *error) {
    const pm_schema *schema = &plan->schema;
    for (size_t i = 0; i < schema->element_count; i++) {
        const pm_reach *reach = route_of(plan, i)->reach;
        uint64_t count = reach ? pm_schema_element(schema, "vertex")->row_count : 0;
        if (!reach || reach->highest < (int64_t)count)
            continue;
        const char *name = schema->elements[i]->name;
        PM_TRY(
            reach->highest == PM_NO_ROW
                ? pm_warn(warnings, error,
                          "element \"%s\", row %s has a vertex index out of range: it is negative or not whole", name,
                          PM_COUNT(reach->row))
                : pm_warn(warnings, error,
                          "element \"%s\", row %s names vertex %s, which is out of range: the %s vertices count from 0",
                          name, PM_COUNT(reach->row), PM_COUNT((uint64_t)reach->highest), PM_COUNT(count)));
    }
    return PLYMAP_OK;
}
