/* Draws discs and triangles with a depth for each pixel, and develops them into a picture. */
#pragma once

#include "render/picture.h"

/* Pixels of the canvas along each side of one of the picture. */
enum { PM_OVERSAMPLING = 2 };

typedef struct pm_canvas_pixel {
    float depth; /* infinite where nothing was drawn */
    uint8_t color[3];
} pm_canvas_pixel;

typedef struct pm_canvas {
    size_t width;
    size_t height;
    pm_canvas_pixel *pixels; /* the owner frees them */
} pm_canvas;

plymap_status pm_canvas_create(pm_canvas *canvas, const pm_picture *picture, plymap_error *error);

/* A point is a column, a row and a depth, of any values. Colours run from 0 to 1. */
void pm_draw_disc(pm_canvas *canvas, const double centre[3], double radius, const float color[3]);
void pm_draw_triangle(pm_canvas *canvas, const double *const corners[3], float colors[3][3]);

/* Fills the picture. With a `relief` above 0, it darkens what lies behind the pixels that are so far from it, which
 * gives shape to points that have no normals (eye-dome lighting). */
plymap_status pm_canvas_develop(const pm_canvas *canvas, size_t relief, pm_picture *picture, plymap_error *error);
