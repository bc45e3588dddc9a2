/* Makes an element's row plan, by grouping its properties. */
#include "formats/values/row_plan.h"

#include "base/arithmetic.h"

/* The largest value of an integer type that an int64_t holds. */
static uint64_t most_of(plymap_type type) {
    return UINT64_MAX >> (64 - pm_min(8 * pm_type_size(type) - pm_type_is_signed_integer(type), 63));
}

static pm_property_group group_of(const plymap_property *property, size_t index) {
    pm_property_group group = {.property = index,
                               .count = 1,
                               .rank = property->rank,
                               .is_string = property->kind == PLYMAP_STRING,
                               .type = property->type,
                               .size = pm_type_size(property->type),
                               .least = INT64_MAX}; /* which no plain integer reaches */
    if (!pm_type_is_real(group.type) && group.size <= sizeof(int64_t)) {
        /* The least int64_t is left out, since it stands for a token that is not plain. */
        uint64_t most = most_of(group.type);
        group.least = pm_type_is_signed_integer(group.type) ? -(int64_t)pm_min(most + 1, INT64_MAX) : 0;
        group.range = most - (uint64_t)group.least;
    }
    if (group.rank > 0) {
        group.length_type = property->length_type;
        group.length_size = pm_type_size(group.length_type);
        group.longest = most_of(group.length_type);
    }
    return group;
}

static bool continues_group(const plymap_element *element, size_t index) {
    const plymap_property *property = &element->properties[index];
    return index > 0 && property->rank == 0 && property[-1].rank == 0 && property->type == property[-1].type;
}

static bool make_plan(const plymap_element *element, pm_arena *arena, pm_row_plan *plan) {
    size_t count = 0;
    for (size_t i = 0; i < element->property_count; i++)
        count += !continues_group(element, i);
    pm_property_group *groups = pm_arena_allocate(arena, count * sizeof *groups);
    if (!groups)
        return false;
    *plan = (pm_row_plan){.element = element, .groups = groups, .simple = true};
    for (size_t i = 0; i < element->property_count; i++) {
        if (continues_group(element, i)) {
            groups[plan->group_count - 1].count++;
            continue;
        }
        pm_property_group group = group_of(&element->properties[i], i);
        plan->simple &= group.rank <= 1 && !group.is_string && group.length_size <= sizeof(int64_t);
        groups[plan->group_count++] = group;
    }
    return true;
}

const pm_row_plan *pm_row_plans_make(const pm_schema *schema, pm_arena *arena) {
    pm_row_plan *plans = pm_arena_allocate(arena, schema->element_count * sizeof *plans);
    for (size_t i = 0; plans && i < schema->element_count; i++)
        if (!make_plan(schema->elements[i], arena, &plans[i]))
            return NULL;
    return plans;
}
