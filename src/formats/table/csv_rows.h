/* Cuts a chunk of CSV text into a grid. */
#pragma once

#include "formats/table/table.h"

plymap_status pm_split_csv(pm_grid *grid, plymap_error *error);
