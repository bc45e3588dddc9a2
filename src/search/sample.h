/* Keeps a given number of points, spread evenly in space. */
#pragma once

#include "search/cube_set.h"
#include "search/point_stream.h"

/* A zeroed one may be freed. */
typedef struct pm_sampler {
    pm_point_stream stream;
    pm_point_stream *source;
    uint64_t size;
    double edge;                   /* of the grid's cubes; 0 until it is chosen */
    uint64_t counts[PM_NOVELTIES]; /* of the source's points in that grid */

    pm_cube_set cubes;
    uint64_t coming[PM_NOVELTIES]; /* what is left of the counts */
    uint64_t wanted[PM_NOVELTIES]; /* among those */
} pm_sampler;

void pm_sampler_begin(pm_sampler *sampler, pm_point_stream *source, uint64_t size);
void pm_sampler_free(pm_sampler *sampler);
