/* Keeps the restart points of a source's codec in a sparse entry. */
#pragma once

#include "access/file.h"
#include "cache/sparse.h"
#include "codec/codec.h"

#define PM_POINTS_ENTRY "points"

/* A zeroed one has none. An open one must stay at its address. */
typedef struct pm_points {
    pm_sparse *sparse;
    size_t slot_size;
    pm_point_store store;
} pm_points;

/* Does nothing for a file without a codec. The owner closes `sparse`, whatever this returns. */
plymap_status pm_points_open(const plymap_file *file, const pm_work *work, pm_points *points, plymap_error *error);
