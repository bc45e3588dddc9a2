/* Reads the points or the mesh that a picture shows. */
#include "render/scene.h"

#include "access/file.h"
#include "model/conventions.h"
#include "render/thinning.h"

#include <math.h>
#include <stdlib.h>

/* A larger mesh has more vertices than a picture has pixels, so they show it as well as its faces would. */
enum { MOST_VERTICES = PM_TUNED(4 << 20, 50000), MOST_FACES = 2 * MOST_VERTICES };

enum { BATCH_ROWS = PM_TUNED(1 << 18, 1000) };

/* A splat with less opacity than this, as a logit, is haze. */
static const float least_opacity = -2;

void pm_scene_free(pm_scene *scene) {
    free(scene->positions);
    free(scene->colors);
    free(scene->triangles);
    free(scene->triangle_colors);
}

/* An element without colours is no error, unless the user named some. */
static plymap_status has_colors(const plymap_element *element, bool *has, plymap_error *error) {
    plymap_status status = plymap_gather_colors(element, NULL, 0, NULL, error);
    *has = status == PLYMAP_OK;
    return status == PLYMAP_ERROR_NOT_FOUND && !element->file->options.color[0] ? PLYMAP_OK : status;
}

static plymap_status read_batch(pm_scene *scene, const plymap_element *element, const uint64_t *rows, size_t first,
                                size_t count, float *opacities, plymap_error *error) {
    size_t position[3];
    double *xyz = scene->positions + 3 * first;
    PM_TRY(plymap_find_position(element, position, error));
    size_t opacity = pm_find_scalar(element, "f_dc_0") == SIZE_MAX ? SIZE_MAX : pm_find_scalar(element, "opacity");
    plymap_column columns[4] = {
        [3] = {.property = opacity, .type = PLYMAP_REAL32, .data = opacities, .size = count * sizeof *opacities}};
    for (size_t axis = 0; axis < 3; axis++)
        columns[axis] = (plymap_column){.property = position[axis],
                                        .type = PLYMAP_REAL64,
                                        .data = xyz + axis,
                                        .size = (3 * count - axis) * sizeof *xyz,
                                        .stride = 3 * sizeof *xyz};
    PM_TRY(plymap_gather(element, rows + first, count, columns, opacity == SIZE_MAX ? 3 : 4, error));
    for (size_t i = 0; i < count; i++, xyz += 3) {
        bool is_haze = opacity != SIZE_MAX && opacities[i] < least_opacity;
        xyz[0] = is_haze || !isfinite(xyz[0]) || !isfinite(xyz[1]) || !isfinite(xyz[2]) ? NAN : xyz[0];
    }
    return scene->colors ? plymap_gather_colors(element, rows + first, count, scene->colors + 3 * first, error)
                         : PLYMAP_OK;
}

static plymap_status read_points(pm_scene *scene, const plymap_element *element, const pm_buffer *rows,
                                 plymap_error *error) {
    bool is_colored;
    PM_TRY(has_colors(element, &is_colored, error));
    size_t count = scene->point_count = rows->size / sizeof(uint64_t);
    scene->positions = malloc((3 * count + 1) * sizeof *scene->positions);
    scene->colors = is_colored ? malloc((3 * count + 1) * sizeof *scene->colors) : NULL;
    float *opacities = malloc(BATCH_ROWS * sizeof *opacities);
    plymap_status status =
        scene->positions && opacities && (scene->colors || !is_colored) ? PLYMAP_OK : pm_fail_memory(error);
    pm_work work = pm_work_begin(&element->file->options);
    for (size_t first = 0; status == PLYMAP_OK && first < count; first += BATCH_ROWS)
        if ((status = pm_progress(&work, "reading", first, count, error)) == PLYMAP_OK)
            status = read_batch(scene, element, (const uint64_t *)rows->data, first, pm_min(BATCH_ROWS, count - first),
                                opacities, error);
    free(opacities);
    return status;
}

/* A polygon of n corners has become n - 2 triangles. Those of strips follow, and stay grey. */
static plymap_status color_triangles(pm_scene *scene, const plymap_element *faces, uint64_t *offsets, uint64_t *owners,
                                     plymap_error *error) {
    plymap_column lengths = {.property = pm_find_vertex_indices(faces), .offsets = offsets};
    PM_TRY(plymap_read(faces, NULL, &lengths, 1, error));
    size_t count = 0;
    for (uint64_t face = 0; face < faces->row_count; face++)
        for (uint64_t corner = offsets[face] + 2; corner < offsets[face + 1] && count < scene->triangle_count; corner++)
            owners[count++] = face;
    for (size_t i = 3 * count; i < 3 * scene->triangle_count; i++)
        scene->triangle_colors[i] = 0.5F;
    return plymap_gather_colors(faces, owners, count, scene->triangle_colors, error);
}

static plymap_status read_face_colors(pm_scene *scene, const plymap_element *faces, plymap_error *error) {
    if (scene->colors || !faces || pm_find_vertex_indices(faces) == SIZE_MAX ||
        plymap_gather_colors(faces, NULL, 0, NULL, NULL) != PLYMAP_OK)
        return PLYMAP_OK;
    uint64_t *numbers = malloc((faces->row_count + 1 + scene->triangle_count) * sizeof *numbers);
    scene->triangle_colors = malloc(3 * scene->triangle_count * sizeof *scene->triangle_colors);
    plymap_status status = numbers && scene->triangle_colors
                               ? color_triangles(scene, faces, numbers, numbers + faces->row_count + 1, error)
                               : pm_fail_memory(error);
    free(numbers);
    return status;
}

static plymap_status read_triangles(pm_scene *scene, const plymap_file *file, plymap_error *error) {
    size_t count;
    PM_TRY(plymap_read_triangles(file, NULL, 0, &count, error));
    if (count == 0)
        return PLYMAP_OK;
    if (!(scene->triangles = malloc(3 * count * sizeof *scene->triangles)))
        return pm_fail_memory(error);
    return plymap_read_triangles(file, scene->triangles, count, &scene->triangle_count, error);
}

static bool is_small_mesh(const plymap_element *element) {
    static const char *const names[] = {"face", "tristrips"};
    uint64_t face_count = 0;
    for (size_t i = 0; i < PM_LENGTH(names); i++) {
        const plymap_element *faces = pm_schema_element(&element->file->schema, names[i]);
        face_count += faces && pm_find_vertex_indices(faces) != SIZE_MAX ? faces->row_count : 0;
    }
    return strcmp(element->name, "vertex") == 0 && element->row_count <= MOST_VERTICES && face_count > 0 &&
           face_count <= MOST_FACES;
}

plymap_status pm_scene_load(pm_scene *scene, const plymap_element *element, uint64_t budget, plymap_error *error) {
    const plymap_file *file = element->file;
    PM_TRY(is_small_mesh(element) ? read_triangles(scene, file, error) : PLYMAP_OK);
    pm_buffer rows = {0};
    plymap_status status = pm_thin_for_picture(element, scene->triangle_count ? UINT64_MAX : budget, &rows, error);
    if (status == PLYMAP_OK)
        status = read_points(scene, element, &rows, error);
    pm_buffer_free(&rows);
    if (status != PLYMAP_OK || scene->triangle_count == 0)
        return status;
    return read_face_colors(scene, pm_schema_element(&file->schema, "face"), error);
}
