/* The points or the mesh that a picture shows, in memory. */
#pragma once

#include "base/buffer.h"

/* A zeroed one is empty. Colours are red, green and blue from 0 to 1. */
typedef struct pm_scene {
    size_t point_count;
    double *positions; /* x, y and z of each; x is NaN for one that is not drawn */
    float *colors;     /* of each point, or NULL */
    size_t triangle_count;
    uint32_t *triangles;
    float *triangle_colors; /* or NULL */
} pm_scene;

/* Reads all of a mesh that is small enough, and else at most `budget` points. It must be freed whatever this returns.
 */
plymap_status pm_scene_load(pm_scene *scene, const plymap_element *element, uint64_t budget, plymap_error *error);
void pm_scene_free(pm_scene *scene);
