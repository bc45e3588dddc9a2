/* Draws a mesh as lit triangles, and a cloud as discs that are about as large as its gaps. */
#include "render/drawing.h"

#include "access/file.h"
#include "render/camera.h"
#include "render/canvas.h"

#include <math.h>
#include <stdlib.h>

enum { POINTS_FOR_PIXEL = 3, MOST_POINTS = 3000000, PROGRESS_STEP = 1 << 12 };

typedef struct scene_drawing {
    pm_scene scene;
    pm_view_frame frame;
    pm_canvas canvas;
    pm_work work;
} scene_drawing;

static plymap_status report(const scene_drawing *self, size_t done, size_t total, plymap_error *error) {
    return done % PROGRESS_STEP ? PLYMAP_OK : pm_progress(&self->work, "drawing", done, total, error);
}

/* ---- Meshes ---- */

/* One lamp stands above and to the left of the eye, and a weak one to its right. Both sides of a face are lit. */
static float light_on(const double *const corners[3]) {
    static const double key[] = {-0.42, -0.57, -0.71}, fill[] = {0.8, 0.15, -0.58};
    double edges[2][3], normal[3];
    for (int i = 0; i < 3; i++) {
        edges[0][i] = corners[1][i] - corners[0][i];
        edges[1][i] = corners[2][i] - corners[0][i];
    }
    pm_cross(edges[0], edges[1], normal);
    double length = copysign(sqrt(pm_dot(normal, normal)), -normal[2]);
    return (float)(0.27 + 0.73 * fmax(pm_dot(normal, key) / length, 0) + 0.22 * fmax(pm_dot(normal, fill) / length, 0));
}

static plymap_status draw_mesh(scene_drawing *self, plymap_error *error) {
    static const float plain[] = {0.84F, 0.82F, 0.78F};
    const pm_scene *scene = &self->scene;
    for (size_t t = 0; t < scene->triangle_count; t++) {
        PM_TRY(report(self, t, scene->triangle_count, error));
        const uint32_t *vertices = scene->triangles + 3 * t;
        const double *corners[3];
        float colors[3][3];
        for (int k = 0; k < 3; k++)
            corners[k] = scene->positions + 3 * (size_t)vertices[k];
        float light = light_on(corners);
        for (int k = 0; k < 3; k++) {
            const float *own = scene->colors            ? scene->colors + 3 * (size_t)vertices[k]
                               : scene->triangle_colors ? scene->triangle_colors + 3 * t
                                                        : plain;
            for (int i = 0; i < 3; i++)
                colors[k][i] = light * own[i];
        }
        pm_draw_triangle(&self->canvas, corners, colors);
    }
    return PLYMAP_OK;
}

/* ---- Clouds ---- */

/* How many points share a square of the canvas, on average over the squares that have any. */
static double count_crowding(const scene_drawing *self, size_t side, bool *is_taken) {
    const pm_canvas *canvas = &self->canvas;
    size_t columns = pm_divide_up(canvas->width, side);
    size_t points = 0;
    size_t squares = 0;
    memset(is_taken, 0, columns * pm_divide_up(canvas->height, side));
    for (const double *at = self->scene.positions; at < self->scene.positions + 3 * self->scene.point_count; at += 3) {
        if (!(at[0] >= 0 && at[0] < (double)canvas->width && at[1] >= 0 && at[1] < (double)canvas->height))
            continue;
        bool *square = &is_taken[(size_t)at[1] / side * columns + (size_t)at[0] / side];
        squares += !*square;
        *square = true;
        points++;
    }
    return squares ? (double)points / (double)squares : 1;
}

/* Squares that hold several points each tell the gaps between them. A few points stay dots. */
static plymap_status choose_radius(const scene_drawing *self, double *radius, plymap_error *error) {
    enum { CROWDED = 6, LARGEST_SHARE = 150 };
    const pm_canvas *canvas = &self->canvas;
    bool *is_taken = malloc(canvas->width * canvas->height);
    if (!is_taken)
        return pm_fail_memory(error);
    double largest = fmax((double)pm_min(canvas->width, canvas->height) / LARGEST_SHARE, PM_OVERSAMPLING);
    size_t side = 2;
    double crowding;
    while ((crowding = count_crowding(self, side, is_taken)) < CROWDED && (double)side < 2 * largest)
        side *= 2;
    free(is_taken);
    *radius = fmax(fmin(1.5 * (double)side / sqrt(crowding), largest), 1.5);
    return PLYMAP_OK;
}

static void color_by_height(const pm_view_frame *frame, const double point[3], float color[3]) {
    static const float ramp[][3] = {{0.25F, 0.36F, 0.75F},
                                    {0.17F, 0.62F, 0.72F},
                                    {0.42F, 0.78F, 0.47F},
                                    {0.93F, 0.85F, 0.38F},
                                    {0.98F, 0.6F, 0.35F}};
    enum { LAST = PM_LENGTH(ramp) - 1 };
    double span = frame->highest - frame->lowest;
    double level = span > 1 ? (pm_dot(point, frame->upward) - frame->lowest) / span : 0.5;
    level = LAST * fmin(fmax(level, 0), 1);
    size_t below = pm_min((size_t)level, LAST - 1);
    for (int i = 0; i < 3; i++)
        color[i] = ramp[below][i] + (float)(level - (double)below) * (ramp[below + 1][i] - ramp[below][i]);
}

static plymap_status draw_cloud(scene_drawing *self, size_t *relief, plymap_error *error) {
    const pm_scene *scene = &self->scene;
    double radius;
    PM_TRY(choose_radius(self, &radius, error));
    *relief = (size_t)fmax(radius, PM_OVERSAMPLING);
    for (size_t i = 0; i < scene->point_count; i++) {
        PM_TRY(report(self, i, scene->point_count, error));
        float color[3];
        if (scene->colors)
            memcpy(color, scene->colors + 3 * i, sizeof color);
        else
            color_by_height(&self->frame, scene->positions + 3 * i, color);
        pm_draw_disc(&self->canvas, scene->positions + 3 * i, radius, color);
    }
    return PLYMAP_OK;
}

static plymap_status draw(scene_drawing *self, const plymap_element *element, pm_picture *picture,
                          plymap_error *error) {
    size_t relief = 0;
    uint64_t budget = pm_min(POINTS_FOR_PIXEL * picture->width * picture->height, MOST_POINTS);
    PM_TRY(pm_scene_load(&self->scene, element, budget, error));
    PM_TRY(pm_canvas_create(&self->canvas, picture, error));
    self->frame.width = self->canvas.width;
    self->frame.height = self->canvas.height;
    PM_TRY(pm_frame_scene(&self->scene, element, &self->frame, error));
    PM_TRY(self->scene.triangle_count > 0 ? draw_mesh(self, error) : draw_cloud(self, &relief, error));
    return pm_canvas_develop(&self->canvas, relief, picture, error);
}

plymap_status pm_draw_scene(const plymap_element *element, const double *up, pm_picture *picture, plymap_error *error) {
    scene_drawing self = {.frame.up = up, .work = pm_work_begin(&element->file->options)};
    plymap_status status = draw(&self, element, picture, error);
    pm_scene_free(&self.scene);
    free(self.canvas.pixels);
    return status;
}
