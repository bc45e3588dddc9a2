/* Reads a CSV file up to its first row: comments, a `sep=` line, titles and the names. */
#pragma once

#include "formats/table/table.h"

plymap_status pm_open_csv(pm_table *table, plymap_error *error);
