/* What opening every member of a dataset tells: the joined schema, each member's share of the rows, and warnings. */
#pragma once

#include "dataset/dataset.h"

/* Gives a dataset whose members are listed its cache, its schema and its elements. `place` is an absolute name for it.
 * Where the listing tells the members' versions, the cache spares opening them. */
plymap_status pm_catalog_load(pm_dataset *dataset, const char *place, plymap_error *error);
