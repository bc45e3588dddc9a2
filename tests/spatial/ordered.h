/* Writes and reads clouds in spatial order. */
#pragma once

#include "clouds.h"

#include <plymap/write.h>

/* Converts the cloud with the option spatial_order, and opens the result. `options` may be NULL. */
plymap_file *test_order_cloud(test_cloud cloud, const char *name, const plymap_write_options *options);

/* The first three properties of element "vertex". */
test_cloud test_cloud_read(const plymap_file *file);

/* The octree of element "vertex" if that comes from a node table, and else NULL. */
plymap_octree *test_node_table(const plymap_file *file);

uint64_t test_count_in_box(const plymap_file *file, const double box[6]);
