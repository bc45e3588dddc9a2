/* What a table's passes have learnt, kept so that any chunk can be decoded again by itself. */
#pragma once

#include "formats/table/grid.h"

plymap_status pm_outline_save(const pm_table *table, pm_buffer *outline, plymap_error *error);

/* For a table that its format has just opened. */
plymap_status pm_outline_restore(pm_table *table, pm_span outline, plymap_error *error);

/* Describes the packed rows of a grid's chunk. Their shapes are compared unless they are `known_to_differ`. */
pm_counted pm_outline_count(const pm_grid *grid, bool known_to_differ);
