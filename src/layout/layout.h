/* Turns a row number into an address. A layout never changes once it is made, so threads may share it. */
#pragma once

#include "io/region.h"
#include "model/schema.h"

/* Rows from `first_row` on, up to the next run's, lie one stride apart from `offset` on. */
typedef struct pm_run {
    uint64_t first_row;
    uint64_t offset;
} pm_run;

typedef struct pm_layout {
    const pm_schema *schema;
    const plymap_element *element;
    pm_region body;
    uint64_t begin; /* offsets in the body */
    uint64_t end;
    /* Where every row has the same size and shapes: the offset table. Otherwise run_count is 0. */
    const pm_run *runs;
    size_t run_count;
    uint64_t stride;
    const uint64_t *item_offsets; /* of each property's scalar or first item, within a row */
    const uint64_t *item_counts;  /* of each property; 1 for a scalar */
} pm_layout;

/* Gives the address of an existing row. */
plymap_status pm_layout_row(const pm_layout *layout, uint64_t row, const uint8_t **address, plymap_error *error);

/* Gives the value of `property` that starts at `*address`, and moves that to the next property or row. */
plymap_status pm_layout_next_value(const pm_layout *layout, size_t property, const uint8_t **address,
                                   plymap_value *value, plymap_error *error);

/* For a layout with runs: gives the address of an existing row, and returns how many rows its run has from there. */
uint64_t pm_layout_run(const pm_layout *layout, uint64_t row, const uint8_t **address);
