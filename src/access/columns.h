/* Checks the caller's columns, and resolves their defaults. */
#pragma once

#include "model/schema.h"

static inline plymap_status pm_check_property(const plymap_element *element, size_t property, plymap_error *error) {
    if (property < element->property_count)
        return PLYMAP_OK;
    return pm_fail_argument(error, "no property %zu: element \"%s\" has %zu, counted from 0", property, element->name,
                            element->property_count);
}

typedef enum pm_filling {
    PM_FILL_SCALARS,
    PM_FILL_EVEN,   /* arrays or strings of one length */
    PM_FILL_RAGGED, /* those of any length, with offsets */
    PM_FILL_PARSED  /* strings as numbers */
} pm_filling;

/* A column whose type, length and stride are set. */
typedef struct pm_column {
    plymap_column to;
    pm_filling filling;
    plymap_type from_type;
    size_t merged; /* how many properties it covers: scalars that adjoin on both sides are copied as one */
} pm_column;

/* Whether it takes the same number of scalars from each of some rows that are alike, and have these `item_counts`. */
static inline bool pm_column_is_regular(const pm_column *column, const uint64_t *item_counts) {
    return column->filling == PM_FILL_SCALARS ||
           (column->filling == PM_FILL_EVEN && item_counts[column->to.property] == column->to.length);
}

/* In the order of their properties. It must stay at its address. */
typedef struct pm_columns {
    pm_column *items;
    size_t count;
    bool ragged; /* some column is */
    pm_column few[8];
} pm_columns;

/* `columns` must be freed whatever this returns. */
plymap_status pm_columns_resolve(pm_columns *columns, const plymap_element *element, uint64_t row_count,
                                 const plymap_column *given, size_t count, plymap_error *error);
void pm_columns_free(pm_columns *columns);

/* Whether some column of `columns`, a pm_columns, takes the property. It suits a pm_reach. */
bool pm_columns_have(const void *columns, size_t property);
