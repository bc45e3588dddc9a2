/* Compares a node table with every point. */
#pragma once

#include "spatial/octree.h"

#define pm_fail_moved(error) pm_fail(error, PLYMAP_ERROR_FORMAT, "points were moved or reordered after it was made")

/* Is PLYMAP_ERROR_FORMAT unless each point lies in its patch, the rows after the points have no finite position, and
 * the points' hashes add up to `point_sum`. */
plymap_status pm_table_fits(const plymap_octree *octree, uint64_t point_sum, plymap_error *error);
