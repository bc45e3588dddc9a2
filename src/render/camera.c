/* Frames a scene: from the front, a little to the right and above, as the page does. */
#include "render/camera.h"

#include "base/arithmetic.h"
#include "model/schema.h"

#include <math.h>
#include <stdlib.h>

enum { SAMPLE_POINTS = 8192 };

/* The share of the canvas that the scene fills. */
static const double filled = 0.92;

typedef struct point_sample {
    size_t count;
    double positions[3 * SAMPLE_POINTS];
    double values[SAMPLE_POINTS];
} point_sample;

static void take_sample(const pm_scene *scene, point_sample *sample) {
    size_t drawn = 0;
    for (size_t i = 0; i < scene->point_count; i++)
        drawn += !isnan(scene->positions[3 * i]);
    size_t step = drawn / SAMPLE_POINTS + 1;
    sample->count = 0;
    for (size_t i = 0, seen = 0; i < scene->point_count; i++)
        if (!isnan(scene->positions[3 * i]) && seen++ % step == 0)
            memcpy(sample->positions + 3 * sample->count++, scene->positions + 3 * i, 3 * sizeof(double));
}

static int compare_reals(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Gives the range along a direction without the outermost hundredth at each end. */
static void find_bulk(point_sample *sample, const double direction[3], double range[2]) {
    for (size_t i = 0; i < sample->count; i++)
        sample->values[i] = pm_dot(sample->positions + 3 * i, direction);
    qsort(sample->values, sample->count, sizeof *sample->values, compare_reals);
    range[0] = sample->values[sample->count / 100];
    range[1] = sample->values[sample->count - 1 - sample->count / 100];
}

static double bulk_size(point_sample *sample, const double direction[3]) {
    double range[2];
    find_bulk(sample, direction, range);
    return range[1] - range[0];
}

static void normalise(double vector[3]) {
    double length = hypot(hypot(vector[0], vector[1]), vector[2]);
    for (int i = 0; i < 3; i++)
        vector[i] /= length;
}

/* Gives the directions of the canvas's columns, rows and depth. Flat ground is seen from higher up. */
static void choose_axes(point_sample *sample, const double up[3], double axes[3][3]) {
    double right[3], front[3];
    pm_cross(fabs(up[0]) > M_SQRT1_2 ? (const double[]){0, 1, 0} : (const double[]){1, 0, 0}, up, front);
    normalise(front);
    pm_cross(up, front, right);
    bool is_flat = 3 * bulk_size(sample, up) < fmin(bulk_size(sample, right), bulk_size(sample, front));
    for (int i = 0; i < 3; i++)
        axes[2][i] = -(0.4 * right[i] + front[i] + (is_flat ? 1 : 0.5) * up[i]);
    normalise(axes[2]);
    pm_cross(axes[2], up, axes[0]);
    normalise(axes[0]);
    pm_cross(axes[2], axes[0], axes[1]);
}

/* Turns the points into the axes, about an origin among them, so that far-off surveys keep their digits. */
static void turn(double *positions, size_t count, const double origin[3], double axes[3][3]) {
    for (double *point = positions; point < positions + 3 * count; point += 3) {
        const double offset[] = {point[0] - origin[0], point[1] - origin[1], point[2] - origin[2]};
        for (int i = 0; i < 3; i++)
            point[i] = pm_dot(offset, axes[i]);
    }
}

/* Points that lie further from the bulk than half its size are strays, which may fall outside the picture. */
static void find_extent(const pm_scene *scene, point_sample *sample, double extent[2][2]) {
    double bulk[2][2];
    find_bulk(sample, (const double[]){1, 0, 0}, bulk[0]);
    find_bulk(sample, (const double[]){0, 1, 0}, bulk[1]);
    double reach = fmax(bulk[0][1] - bulk[0][0], bulk[1][1] - bulk[1][0]) / 2;
    reach = reach > 0 ? reach : INFINITY;
    memcpy(extent, bulk, sizeof bulk);
    for (const double *point = scene->positions; point < scene->positions + 3 * scene->point_count; point += 3) {
        bool is_near = true;
        for (int i = 0; i < 2; i++)
            is_near &= point[i] >= bulk[i][0] - reach && point[i] <= bulk[i][1] + reach;
        for (int i = 0; is_near && i < 2; i++) {
            extent[i][0] = point[i] < extent[i][0] ? point[i] : extent[i][0];
            extent[i][1] = point[i] > extent[i][1] ? point[i] : extent[i][1];
        }
    }
}

static void fit(pm_scene *scene, point_sample *sample, pm_view_frame *frame) {
    double extent[2][2], heights[2];
    find_extent(scene, sample, extent);
    const double size[] = {(double)frame->width, (double)frame->height};
    double scale = filled * fmin(size[0] / (extent[0][1] - extent[0][0]), size[1] / (extent[1][1] - extent[1][0]));
    scale = isfinite(scale) ? scale : 1;
    double shift[3] = {0};
    for (int i = 0; i < 2; i++)
        shift[i] = size[i] / 2 - scale * (extent[i][0] / 2 + extent[i][1] / 2);
    for (double *point = scene->positions; point < scene->positions + 3 * scene->point_count; point += 3)
        for (int i = 0; i < 3; i++)
            point[i] = scale * point[i] + shift[i];
    find_bulk(sample, frame->upward, heights);
    frame->lowest = scale * heights[0] + pm_dot(shift, frame->upward);
    frame->highest = scale * heights[1] + pm_dot(shift, frame->upward);
}

static void frame_sampled(pm_scene *scene, const plymap_element *element, point_sample *sample, pm_view_frame *frame) {
    double up[3], axes[3][3], origin[3];
    if (frame->up)
        memcpy(up, frame->up, sizeof up);
    else
        plymap_guess_up_direction(element, sample->positions, sample->count, up);
    normalise(up);
    choose_axes(sample, up, axes);
    for (int i = 0; i < 3; i++) {
        double range[2];
        find_bulk(sample, (const double[]){i == 0, i == 1, i == 2}, range);
        origin[i] = range[0];
        frame->upward[i] = pm_dot(up, axes[i]);
    }
    turn(scene->positions, scene->point_count, origin, axes);
    turn(sample->positions, sample->count, origin, axes);
    fit(scene, sample, frame);
}

plymap_status pm_frame_scene(pm_scene *scene, const plymap_element *element, pm_view_frame *frame,
                             plymap_error *error) {
    point_sample *sample = malloc(sizeof *sample);
    if (!sample)
        return pm_fail_memory(error);
    take_sample(scene, sample);
    bool has_points = sample->count > 0;
    if (has_points)
        frame_sampled(scene, element, sample, frame);
    free(sample);
    return has_points ? PLYMAP_OK
                      : pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "element \"%s\" has no point that can be drawn",
                                element->name);
}
