/* Tells the parts of a header that make up a node table (docs/spatial-order.md) from those that hold data. */
#pragma once

#include "model/schema.h"

#define PM_NODE_TABLE_ELEMENT "octree"
#define PM_NODE_TABLE_WORD "spatial_order"

enum { PM_NODE_TABLE_COLUMNS = 4 };

static inline const char *pm_node_table_column(size_t index) {
    static const char *const names[PM_NODE_TABLE_COLUMNS] = {"code", "points", "patches", "check"};
    return names[index];
}

/* By its names alone, so it may be damaged or left over. */
static inline bool pm_is_node_table(const pm_schema *schema, const plymap_element *element) {
    bool is_table = element == pm_schema_element(schema, PM_NODE_TABLE_ELEMENT) &&
                    element->property_count == PM_NODE_TABLE_COLUMNS && !element->varies;
    for (size_t i = 0; is_table && i < PM_NODE_TABLE_COLUMNS; i++)
        is_table = strcmp(element->properties[i].name, pm_node_table_column(i)) == 0;
    return is_table;
}

static inline bool pm_is_node_table_comment(const char *comment) {
    pm_span rest = pm_span_of(comment);
    return pm_span_is(pm_span_word(&rest), PM_NODE_TABLE_WORD);
}
