/* Keeps the first point of each cube of a grid. */
#pragma once

#include "search/cube_set.h"
#include "search/point_stream.h"
#include "search/row_set.h"

/* A zeroed one may be freed. */
typedef struct pm_thinner {
    pm_point_stream stream;
    pm_point_stream *source;
    double edge;
    uint64_t row_count; /* of the element */
    pm_cube_set cubes;
    pm_row_marks firsts; /* once there were too many cubes to remember */
    uint64_t next_row;   /* the rows before it were given */
} pm_thinner;

void pm_thinner_begin(pm_thinner *thinner, pm_point_stream *source, double edge, uint64_t row_count);
void pm_thinner_free(pm_thinner *thinner);
