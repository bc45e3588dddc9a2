/* Turns a row number into an address. A layout never changes once it is made, so threads may share it. */
#pragma once

#include "io/region.h"
#include "layout/skip.h"

/* Rows from `first_row` on, up to the next run's, lie one stride apart from `offset` on. */
typedef struct pm_run {
    uint64_t first_row;
    uint64_t offset;
} pm_run;

typedef struct pm_layout {
    const pm_schema *schema;
    const plymap_element *element;
    uint64_t first_row; /* the rows that it finds: all of the element, unless it is a part (access/reach.h) */
    uint64_t row_count;
    pm_region body;
    uint64_t origin; /* of the body in the source, for messages; PM_DECODED if it does not lie there */
    uint64_t begin;  /* offsets in the body */
    uint64_t end;
    const pm_row_section *sections;
    size_t section_count;
    const pm_field *fields; /* of each property */
    /* Where every row has the same size and shapes: the offset table. Otherwise run_count is 0. */
    const pm_run *runs;
    size_t run_count;
    uint64_t stride;
    const uint64_t *item_offsets; /* of each property's scalar or first item, within a row */
    const uint64_t *item_counts;  /* of each property; 1 for a scalar */
    pm_skip skip;                 /* where there are no runs */
    /* Usually NULL. Otherwise the runs hold records in place of rows, there are no offsets, and each property is one
     * of these fields. Only a reader that asks for it gets such a layout (access/reach.h). */
    const struct pm_record_field *record_fields;
    pm_arena arena;
} pm_layout;

/* What lies in a body where an element's rows should be. */
typedef struct pm_survey {
    uint64_t row_count; /* whole rows: fewer than the element's if the body is short */
    uint64_t end;
    uint64_t stride; /* PM_MIXED if their shapes differ */
} pm_survey;

#define PM_MIXED UINT64_MAX
#define PM_DECODED UINT64_MAX

/* A layout is made in two steps, with a survey (layout/scan.h) or a stored one between them. `begin` is in the body.
 * It must be freed whatever they return. `index` is the skip index of a mixed survey, and is borrowed. */
plymap_status pm_layout_begin(pm_layout *layout, const pm_schema *schema, const plymap_element *element, pm_region body,
                              uint64_t origin, uint64_t begin, plymap_error *error);
plymap_status pm_layout_finish(pm_layout *layout, const pm_survey *survey, pm_region index, plymap_error *error);
void pm_layout_free(pm_layout *layout);

/* For a layout with runs: gives the address of an existing row, and returns how many rows its run has from there. */
uint64_t pm_layout_run(const pm_layout *layout, uint64_t row, const uint8_t **address);

/* Gives the address of an existing row. */
plymap_status pm_layout_row(const pm_layout *layout, uint64_t row, const uint8_t **address, plymap_error *error);

/* Gives the value of `property` that starts at `*address`, and moves that to the next property or row. */
plymap_status pm_layout_next_value(const pm_layout *layout, size_t property, const uint8_t **address,
                                   plymap_value *value, plymap_error *error);

/* Gives one property of an existing row. */
plymap_status pm_layout_value(const pm_layout *layout, uint64_t row, size_t property, plymap_value *value,
                              plymap_error *error);

/* Gives offsets between which the existing rows `first` to `last` lie, without touching the body. */
void pm_layout_bounds(const pm_layout *layout, uint64_t first, uint64_t last, uint64_t *begin, uint64_t *end);

/* Names an offset in the body, for a message. */
pm_phrase pm_layout_place(const pm_layout *layout, uint64_t offset);

static inline uint64_t pm_layout_stop(const pm_layout *layout) {
    return layout->first_row + layout->row_count;
}

static inline const uint8_t *pm_layout_limit(const pm_layout *layout) {
    return layout->body.data + layout->end;
}

/* The error for a row that no longer fits where the survey found it. */
#define pm_layout_fail_changed(layout, error)                                                                          \
    pm_fail(error, PLYMAP_ERROR_CHANGED,                                                                               \
            "the rows of element \"%s\" changed after they were indexed; `plymap check` rebuilds the index",           \
            (layout)->element->name)
