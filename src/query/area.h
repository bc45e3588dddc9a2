/* An area in x and y: polygons with holes. It tells exactly which points lie in it, border included. */
#pragma once

#include "base/buffer.h"
#include "query/range.h"

/* One side of a ring. The rings of one polygon, its outline and its holes, share a part. */
typedef struct pm_area_edge {
    double from[2];
    double to[2];
    size_t part;
} pm_area_edge;

typedef struct pm_area pm_area;

/* Takes over `edges`, whose coordinates are finite and whose parts ascend. Threads may share the area. */
plymap_status pm_area_create(pm_buffer *edges, pm_area **area, plymap_error *error);
void pm_area_free(pm_area *area); /* may be NULL */

/* A point lies in a part if it is on one of its rings, or within an odd number of them. */
bool pm_area_holds(const pm_area *area, double x, double y);

/* The same for whole bundles of points. */
void pm_area_test(const pm_area *area, const double *x, const double *y, size_t bundles, pm_truths *truths);

/* Bounds the truth of that test, from the bounds of x and y. */
pm_range pm_area_range(const pm_area *area, const pm_range *x, const pm_range *y);
