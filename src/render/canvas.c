/* Draws discs and triangles with a depth for each pixel, and develops them into a picture. */
#include "render/canvas.h"

#include "base/arithmetic.h"

#include <math.h>
#include <stdlib.h>

plymap_status pm_canvas_create(pm_canvas *canvas, const pm_picture *picture, plymap_error *error) {
    *canvas = (pm_canvas){.width = picture->width * PM_OVERSAMPLING, .height = picture->height * PM_OVERSAMPLING};
    if (!(canvas->pixels = malloc(canvas->width * canvas->height * sizeof *canvas->pixels)))
        return pm_fail_memory(error);
    for (size_t i = 0; i < canvas->width * canvas->height; i++)
        canvas->pixels[i] = (pm_canvas_pixel){.depth = INFINITY};
    return PLYMAP_OK;
}

static uint8_t to_byte(double level) {
    return level >= 1 ? UINT8_MAX : level > 0 ? (uint8_t)lrint(level * UINT8_MAX) : 0;
}

/* The first of `count` pixels whose centre lies beyond a coordinate. NaN gives 0. */
static size_t pixel_beyond(double coordinate, size_t count) {
    return coordinate + 0.5 >= (double)count ? count : coordinate > 0 ? (size_t)lround(coordinate) : 0;
}

void pm_draw_disc(pm_canvas *canvas, const double centre[3], double radius, const float color[3]) {
    pm_canvas_pixel drawn = {.color = {to_byte(color[0]), to_byte(color[1]), to_byte(color[2])}};
    size_t left = pixel_beyond(centre[0] - radius, canvas->width);
    size_t right = pixel_beyond(centre[0] + radius, canvas->width);
    size_t bottom = pixel_beyond(centre[1] + radius, canvas->height);
    for (size_t y = pixel_beyond(centre[1] - radius, canvas->height); y < bottom; y++) {
        for (size_t x = left; x < right; x++) {
            double across = (double)x + 0.5 - centre[0];
            double down = (double)y + 0.5 - centre[1];
            double square = across * across + down * down;
            /* It bulges, so that neighbours meet halfway instead of covering each other. */
            drawn.depth = (float)(centre[2] + square / radius);
            pm_canvas_pixel *pixel = &canvas->pixels[y * canvas->width + x];
            if (square <= radius * radius && drawn.depth < pixel->depth)
                *pixel = drawn;
        }
    }
}

/* Twice the signed area of a triangle. */
static double area_with(const double *a, const double *b, double x, double y) {
    return (a[0] - x) * (b[1] - y) - (a[1] - y) * (b[0] - x);
}

void pm_draw_triangle(pm_canvas *canvas, const double *const corners[3], float colors[3][3]) {
    const double *a = corners[0], *b = corners[1], *c = corners[2];
    double area = area_with(a, b, c[0], c[1]);
    if (area == 0 || !isfinite(area))
        return;
    size_t left = pixel_beyond(fmin(a[0], fmin(b[0], c[0])), canvas->width);
    size_t right = pixel_beyond(fmax(a[0], fmax(b[0], c[0])), canvas->width);
    size_t bottom = pixel_beyond(fmax(a[1], fmax(b[1], c[1])), canvas->height);
    for (size_t y = pixel_beyond(fmin(a[1], fmin(b[1], c[1])), canvas->height); y < bottom; y++) {
        for (size_t x = left; x < right; x++) {
            double column = (double)x + 0.5;
            double row = (double)y + 0.5;
            const double weights[] = {area_with(b, c, column, row) / area, area_with(c, a, column, row) / area,
                                      area_with(a, b, column, row) / area};
            float depth = (float)(weights[0] * a[2] + weights[1] * b[2] + weights[2] * c[2]);
            pm_canvas_pixel *pixel = &canvas->pixels[y * canvas->width + x];
            if (weights[0] < 0 || weights[1] < 0 || weights[2] < 0 || !(depth < pixel->depth))
                continue;
            pixel->depth = depth;
            for (int i = 0; i < 3; i++)
                pixel->color[i] =
                    to_byte(weights[0] * colors[0][i] + weights[1] * colors[1][i] + weights[2] * colors[2][i]);
        }
    }
}

/* ---- Developing ---- */

/* Dark, unless what was drawn is too. */
static const uint8_t *choose_background(const pm_canvas *canvas) {
    static const uint8_t dark[] = {14, 17, 23}, light[] = {226, 229, 235};
    enum { DARK_SUM = 3 * 65 };
    uint64_t sum = 0;
    uint64_t count = 0;
    for (const pm_canvas_pixel *pixel = canvas->pixels; pixel < canvas->pixels + canvas->width * canvas->height;
         pixel++) {
        sum += (unsigned)pixel->color[0] + pixel->color[1] + pixel->color[2];
        count += pixel->depth < INFINITY;
    }
    return sum < DARK_SUM * count ? light : dark;
}

static float shade_by_neighbours(const pm_canvas *canvas, size_t x, size_t y, size_t distance) {
    static const int steps[][2] = {{-1, 0}, {1, 0}, {0, -1}, {0, 1}, {-1, -1}, {1, 1}, {1, -1}, {-1, 1}};
    static const float steepest = 6, strength = 0.05F;
    float depth = canvas->pixels[y * canvas->width + x].depth;
    float slopes = 0;
    for (size_t i = 0; i < PM_LENGTH(steps); i++) {
        size_t column = x + (size_t)steps[i][0] * distance;
        size_t row = y + (size_t)steps[i][1] * distance;
        if (column >= canvas->width || row >= canvas->height)
            continue;
        float slope = (depth - canvas->pixels[row * canvas->width + column].depth) / (float)distance;
        slopes += slope > steepest ? steepest : slope > 0 ? slope : 0;
    }
    return 1.15F / (1 + strength * slopes);
}

plymap_status pm_canvas_develop(const pm_canvas *canvas, size_t relief, pm_picture *picture, plymap_error *error) {
    enum { SAMPLES = PM_OVERSAMPLING * PM_OVERSAMPLING };
    PM_TRY(pm_buffer_reserve(&picture->pixels, picture->width * picture->height * PM_PICTURE_CHANNELS, error));
    const uint8_t *background = choose_background(canvas);
    uint8_t *out = picture->pixels.data;
    for (size_t at = 0; at < picture->width * picture->height; at++) {
        float sums[3] = {0};
        for (size_t sample = 0; sample < SAMPLES; sample++) {
            size_t x = at % picture->width * PM_OVERSAMPLING + sample % PM_OVERSAMPLING;
            size_t y = at / picture->width * PM_OVERSAMPLING + sample / PM_OVERSAMPLING;
            const pm_canvas_pixel *pixel = &canvas->pixels[y * canvas->width + x];
            bool is_drawn = pixel->depth < INFINITY;
            float shade = is_drawn && relief > 0 ? shade_by_neighbours(canvas, x, y, relief) : 1;
            for (int i = 0; i < 3; i++)
                sums[i] += shade * (float)(is_drawn ? pixel->color : background)[i];
        }
        for (int i = 0; i < 3; i++)
            *out++ = to_byte(sums[i] / (SAMPLES * UINT8_MAX));
        *out++ = UINT8_MAX;
    }
    return PLYMAP_OK;
}
