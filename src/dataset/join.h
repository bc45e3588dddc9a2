/* Matches the elements of members by name, and finds the schema that holds them all. docs/datasets.md has the rules. */
#pragma once

#include "dataset/headers.h"
#include "dataset/members.h"

#define PM_NO_ELEMENT UINT64_MAX

/* One member's part of an element. It ends where the next one's starts, and there is one more after the last. */
typedef struct pm_share {
    uint64_t first_row;
    uint64_t element; /* its index in the member, or PM_NO_ELEMENT */
} pm_share;

typedef struct pm_joined_element {
    const pm_share *shares;
    const char *fault; /* why its rows cannot be read; else "" */
} pm_joined_element;

/* The owner sets the first two fields and zeroes the rest. */
typedef struct pm_join {
    const pm_members *members;
    const plymap_options *options;
    pm_arena arena;
    pm_joined_header header;
    struct pm_draft_element **elements;
    size_t element_count;
    pm_names element_names;
    struct pm_draft_element *main;
} pm_join;

/* Takes the members in their order. It fails if the main element does not match, and only notes that of another. */
plymap_status pm_join_add(pm_join *join, size_t member, const pm_schema *schema, plymap_error *error);

/* Fills an empty schema, and gives a pm_joined_element for each of its elements, which live as long as the join. */
plymap_status pm_join_finish(pm_join *join, pm_schema *schema, const pm_joined_element **elements,
                             pm_warnings *warnings, plymap_error *error);

void pm_join_free(pm_join *join);
