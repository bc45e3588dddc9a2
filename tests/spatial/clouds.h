/* Seeded clouds for the tests of the octree, and a plain check of all that an octree promises. */
#pragma once

#include "support/support.h"

#include <plymap/spatial.h>

typedef struct test_cloud {
    double (*points)[3];
    size_t count;
} test_cloud;

double test_uniform(uint64_t *state);

/* Uniform in the unit cube. */
test_cloud test_cloud_make(size_t count);

/* Writes and opens a binary PLY file whose element "vertex" has x, y and z as doubles. */
plymap_file *test_cloud_open(test_cloud cloud, const plymap_options *options);

plymap_octree *test_octree(const plymap_file *file);

/* The row of each point. */
uint64_t *test_octree_rows(const plymap_octree *octree);

/* Checks an octree against the points. */
void test_octree_check(test_cloud cloud, const plymap_octree *octree);

/* Builds the cloud's octree and checks it against the points. */
plymap_octree_info test_cloud_check(test_cloud cloud);
