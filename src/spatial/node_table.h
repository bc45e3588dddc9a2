/* The origin of an octree that lies in its file: the node table of `convert --spatial-order`.
 *
 * Another program may change the points and keep the table. So opening compares the count of rows and a probe of them,
 * or all of them if they are few, and each row of the table is checked when it is read. A table that fails is set aside
 * for as long as the file is open, with a warning. */
#pragma once

#include "spatial/octree.h"

/* Gives a tree to an octree that has only its positions, if the file has a good table for those. */
plymap_status pm_node_table_open(plymap_octree *octree, plymap_error *error);

/* Gives the positions that the file's table describes, if it seems good, or else a NULL element. With `thorough`, it
 * first compares the table with every point. */
plymap_status pm_node_table_judge(const plymap_file *file, bool thorough, pm_positions *positions, plymap_error *error);
