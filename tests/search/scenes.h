/* Seeded clouds of the kinds that trouble a spatial search, as files with and without each index. */
#pragma once

#include "base/arithmetic.h"
#include "base/tuning.h"
#include "support/support.h"

#include <plymap/query.h>
#include <plymap/spatial.h>

typedef enum scene_kind {
    SCENE_UNIFORM,
    SCENE_DUPLICATES,
    SCENE_FLAT, /* and in the order of a scan */
    SCENE_OUTLIERS,
    SCENE_FAR,
    SCENE_LATTICE, /* of integers, so that distances tie */
    SCENE_HOLED,   /* some positions are not finite */
    SCENE_KINDS
} scene_kind;

enum { SCENE_POINTS = PM_TUNED(30000, 900) };

/* Each point also has a property "label", from 0 to 4. */
typedef struct scene {
    size_t count;
    plymap_type type;
    double (*points)[3];
    uint8_t *labels;
    double origin; /* most points lie between this and `origin + size` on each axis */
    double size;
} scene;

typedef enum scene_index {
    INDEX_NONE,
    INDEX_SUMMARIES,
    INDEX_OCTREE,
    INDEX_BOTH,
    INDEX_NODE_TABLE,
    INDEX_MEMBERS, /* a dataset of files with each of the above */

    SCENE_INDEXES
} scene_index;

double scene_random(uint64_t *seed);
scene scene_make(scene_kind kind, size_t count);

/* Writes a file of its own, and builds the index. A node table brings the cloud into the order of its file. */
plymap_file *scene_open(scene *cloud, scene_index index, unsigned threads);

/* One of the points, a place among them, or one well outside. It is finite. */
void scene_pick(const scene *cloud, uint64_t *seed, double place[3]);

typedef struct row_list {
    uint64_t *rows;
    size_t count;
    const char *plan; /* its name */
} row_list;

/* Runs a query on the first element, in batches of `batch`. */
row_list list_matches(const plymap_file *file, const plymap_query_options *options, size_t batch);
uint64_t count_rows(const plymap_file *file, const plymap_query_options *options);
