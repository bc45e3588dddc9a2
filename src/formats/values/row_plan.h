/* An element's row, as the groups of properties that a decoder takes in one go. */
#pragma once

#include "model/schema.h"

/* An array, a string, or neighbouring scalars of one type. */
typedef struct pm_property_group {
    size_t property; /* the first */
    uint64_t count;  /* of scalars; 1 for an array or a string */
    size_t rank;
    bool is_string;
    plymap_type type;
    plymap_type length_type;
    size_t size; /* of one item */
    size_t length_size;
    /* A plain integer from `least` to `least + range` is an item as it is, and one up to `longest` is a length. */
    int64_t least;
    uint64_t range;
    uint64_t longest;
} pm_property_group;

typedef struct pm_row_plan {
    const plymap_element *element;
    const pm_property_group *groups;
    size_t group_count;
    bool simple; /* it has only scalars and lists */
} pm_row_plan;

/* Returns a plan for each element, or NULL without memory. */
const pm_row_plan *pm_row_plans_make(const pm_schema *schema, pm_arena *arena);
