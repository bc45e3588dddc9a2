/* The names and types that the user gives a table's columns. */
#pragma once

#include "formats/table/table.h"

/* Reads the options `columns` and `types` into the table. */
plymap_status pm_given_read(pm_table *table, plymap_error *error);

/* Gives each column the type that is declared for its present name, and says if that changed any. */
bool pm_given_apply_types(pm_table *table);

/* Refuses names and types that have no column, and warns of columns that the names leave out. */
plymap_status pm_given_judge(const pm_table *table, plymap_error *error);

/* Sets the flag in `declared` of each property that `types`, the option of a file that was read, gives a type. */
plymap_status pm_given_mark_types(const char *types, const plymap_element *element, pm_arena *arena, bool *declared,
                                  plymap_error *error);
