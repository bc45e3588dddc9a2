/* An element of a dataset while members are still being matched with it. */
#pragma once

#include "dataset/widen.h"
#include "model/schema.h"

typedef struct pm_draft_property {
    plymap_property first; /* as in the first member that has it */
    size_t first_member;
    size_t member_count; /* that have it */
    pm_type_set declared;
    pm_type_set inferred; /* the 64-bit integers of tables, whose values may be small */
    pm_type_set lengths;
} pm_draft_property;

typedef struct pm_draft_element {
    const char *name;
    size_t rank;
    uint64_t shape[PLYMAP_MAX_RANK];
    bool marks_missing;
    size_t first_member; /* that has rows of it */
    size_t member_count; /* likewise */
    pm_draft_property *properties;
    size_t property_count;
    pm_names property_names;
    struct pm_share *shares; /* they hold counts of rows until the end */
    const char *fault;
} pm_draft_element;

/* One member's element, on its way into a draft. */
typedef struct pm_draft_addition {
    const plymap_element *element;
    size_t member;
    const struct pm_members *members;
    bool common_only;
    pm_arena *arena;
} pm_draft_addition;

/* An element that does not match is PLYMAP_ERROR_FORMAT. One without rows always does. */
plymap_status pm_draft_add(pm_draft_element *draft, const pm_draft_addition *addition, plymap_error *error);

/* Returns the type that holds a property's values, or PLYMAP_STORED. */
plymap_type pm_draft_type(const pm_draft_property *property);

/* Returns the property of a member's element that goes with the dataset's of that name, or SIZE_MAX. */
size_t pm_like_property(const plymap_element *element, const char *name);
