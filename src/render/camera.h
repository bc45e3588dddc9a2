/* Chooses where a scene is seen from, and moves its points onto the canvas. The view is parallel. */
#pragma once

#include "render/scene.h"

typedef struct pm_view_frame {
    size_t width; /* of the canvas */
    size_t height;
    const double *up; /* of any length but 0; NULL to guess */

    /* Results. */
    double upward[3]; /* how far up a step along each axis of the canvas leads */
    double lowest;    /* between these heights lie most points */
    double highest;
} pm_view_frame;

/* Replaces each position by its column, its row and its depth, all in pixels, such that the scene fills the canvas but
 * for a margin and far strays. Fails if there is nothing to draw. */
plymap_status pm_frame_scene(pm_scene *scene, const plymap_element *element, pm_view_frame *frame, plymap_error *error);

static inline double pm_dot(const double a[3], const double b[3]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline void pm_cross(const double a[3], const double b[3], double out[3]) {
    for (int i = 0; i < 3; i++)
        out[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
}
