/* Building the octree. */
#include "clouds.h"
#include "spatial/part.h"

#include <float.h>
#include <glob.h>
#include <math.h>
#include <stdio.h>

enum {
    /* Several levels; in a build with tiny thresholds, also several rounds of splitting. */
    SOME = PM_TUNED(50000, 6000),
    /* Too many for one part. */
    MANY = PM_TUNED(PM_PART_POINTS + 50000, 20000)
};

Test(octree, holds_each_point_once_in_even_samples) {
    plymap_octree_info info = test_cloud_check(test_cloud_make(SOME));
    cr_assert(info.depth >= 1 && info.left_out == 0);
}

Test(octree, is_built_out_of_core_from_an_uneven_cloud) {
    test_cloud cloud = test_cloud_make(MANY);
    for (size_t i = 0; i < cloud.count; i++) {
        double *point = cloud.points[i];
        point[0] *= point[0] * point[0];
        point[2] = i % 1001 ? point[0] * point[1] : NAN;
    }
    cr_assert_eq(test_cloud_check(cloud).left_out, (MANY + 1000) / 1001);
}

Test(octree, of_no_points_is_an_empty_root) {
    test_cloud cloud = test_cloud_make(0);
    cr_assert_eq(test_cloud_check(cloud).node_count, 1);
    cloud = test_cloud_make(SOME);
    for (size_t i = 0; i < cloud.count; i++)
        cloud.points[i][i % 3] = (double[]){NAN, INFINITY, -INFINITY, -NAN}[i % 4];
    plymap_octree_info info = test_cloud_check(cloud);
    cr_assert(info.node_count == 1 && info.left_out == SOME && info.min[0] == 0 && info.max[2] == 0);
}

Test(octree, has_tight_bounds_of_the_finite_points) {
    test_cloud cloud = test_cloud_make(SOME);
    memcpy(cloud.points[7], (double[]){-2, 3, 0.5}, sizeof *cloud.points);
    memcpy(cloud.points[SOME - 1], (double[]){5, -1, -4}, sizeof *cloud.points);
    memcpy(cloud.points[9], (double[]){100, 100, INFINITY}, sizeof *cloud.points);
    cloud.points[11][2] = 6;
    plymap_octree_info info = test_cloud_check(cloud);
    for (int axis = 0; axis < 3; axis++)
        cr_assert(info.min[axis] == ((double[]){-2, -1, -4})[axis] && info.max[axis] == ((double[]){5, 3, 6})[axis]);
}

Test(octree, keeps_the_precision_of_coordinates_far_from_the_origin) {
    test_cloud cloud = test_cloud_make(SOME);
    for (size_t i = 0; i < cloud.count; i++)
        for (int axis = 0; axis < 3; axis++)
            cloud.points[i][axis] = cloud.points[i][axis] / 1000 + (double[]){6.4e9, -5e6, 0}[axis];
    cr_assert_leq(test_cloud_check(cloud).depth, 5);
}

Test(octree, places_points_on_and_just_below_the_faces_of_cubes) {
    test_cloud cloud = test_cloud_make(SOME);
    for (size_t i = 0; i < cloud.count; i++)
        for (int axis = 0; axis < 3; axis++) {
            double on_grid = floor(cloud.points[i][axis] * 16) - 8;
            cloud.points[i][axis] = i % 2 ? on_grid : nextafter(on_grid, -INFINITY) - 1e-30;
        }
    test_cloud_check(cloud);
}

Test(octree, takes_planes_and_lines) {
    test_cloud cloud = test_cloud_make(SOME);
    for (int axis = 0; axis < 2; axis++) {
        for (size_t i = 0; i < cloud.count; i++)
            cloud.points[i][axis] = 1e200 * axis;
        test_cloud_check(cloud);
    }
}

Test(octree, spreads_duplicates_over_nodes_of_bounded_size) {
    test_cloud cloud = test_cloud_make(SOME);
    for (size_t i = 0; i < cloud.count; i++)
        if (i % 2)
            memset(cloud.points[i], 0, sizeof *cloud.points);
    test_cloud_check(cloud);
    memset(cloud.points, 0, cloud.count * sizeof *cloud.points);
    cr_assert_lt(test_cloud_check(cloud).max_node_points, SOME);
}

Test(octree, reaches_a_cloud_among_distant_outliers) {
    test_cloud cloud = test_cloud_make(SOME / 2);
    cloud.points[3][0] = 1e9;
    cloud.points[5][1] = -FLT_MAX;
    plymap_octree_info info = test_cloud_check(cloud);
    cr_assert(info.depth > 127 && info.max_node_points < SOME / 2);
}

Test(octree, ends_among_denormal_differences) {
    test_cloud cloud = test_cloud_make(SOME);
    for (size_t i = 0; i < cloud.count; i++)
        for (int axis = 0; axis < 3; axis++)
            cloud.points[i][axis] *= 1e-315;
    plymap_file *file = test_cloud_open(cloud, NULL);
    plymap_octree *octree = test_octree(file);
    cr_assert_eq(plymap_octree_describe(octree)->point_count, SOME);
    plymap_octree_close(octree);
    plymap_close(file);
}

Test(octree, refuses_what_it_cannot_place) {
    test_cloud cloud = test_cloud_make(10);
    cloud.points[4][1] = -DBL_MAX;
    plymap_file *file = test_cloud_open(cloud, NULL);
    plymap_octree *octree;
    ASSERT_FAILS(plymap_octree_open(test_element(file, "vertex"), PLYMAP_ALL_FRAMES, &octree, &test_error),
                 PLYMAP_ERROR_RANGE, "cloud.ply: a position's y is past 1e301");
    cr_assert_null(octree);
    plymap_close(file);
    file =
        test_open("flat.ply", BYTES("ply\nformat ascii 1.0\nelement vertex 1\nproperty int u\nend_header\n1\n"), NULL);
    ASSERT_FAILS(plymap_octree_open(test_element(file, "vertex"), PLYMAP_ALL_FRAMES, &octree, &test_error),
                 PLYMAP_ERROR_NOT_FOUND, "position");
    plymap_close(file);
}

Test(octree, does_not_depend_on_the_number_of_threads) {
    test_cloud cloud = test_cloud_make(MANY);
    const uint64_t *rows[2];
    for (unsigned i = 0; i < 2; i++) {
        plymap_file *file = test_cloud_open(cloud, &(plymap_options){.threads = 1 + 4 * i, .no_cache = true});
        plymap_octree *octree = test_octree(file);
        rows[i] = test_octree_rows(octree);
        plymap_octree_close(octree);
        plymap_close(file);
    }
    cr_assert_eq(memcmp(rows[0], rows[1], MANY * sizeof **rows), 0);
}

Test(octree, of_a_frame_holds_the_rows_of_that_frame) {
    plymap_file *file = test_open("frames.pcache",
                                  BYTES("pcache\nformat ascii 2.0\nframes 2\nelements 2 3\nproperty float position.x\n"
                                        "property float position.y\nproperty float position.z\nend_header\n"
                                        "0 0 0\n1 1 1\n5 5 5\nnan 0 0\n7 7 7\n"),
                                  NULL);
    plymap_octree *octree;
    ASSERT_OK(plymap_octree_open(test_element(file, "point"), 1, &octree, &test_error));
    const plymap_octree_info *info = plymap_octree_describe(octree);
    cr_assert(info->point_count == 2 && info->left_out == 1 && info->min[0] == 5);
    cr_assert_arr_eq(test_octree_rows(octree), ((uint64_t[]){2, 4}), 2 * sizeof(uint64_t));
    plymap_octree_close(octree);
    ASSERT_FAILS(plymap_octree_open(test_element(file, "point"), 2, &octree, &test_error), PLYMAP_ERROR_ARGUMENT,
                 "frame");
    plymap_close(file);
}

/* Cancels once `*user` calls have passed. */
static bool count_down(void *user, const char *task, uint64_t done, uint64_t total) {
    cr_assert(*task && done <= total);
    return (*(int *)user)-- > 0;
}

Test(octree, can_be_cancelled_and_is_then_built_once) {
    plymap_close(test_cloud_open(test_cloud_make(MANY), NULL));
    int calls = 0;
    plymap_options options = {.progress = count_down, .progress_user = &calls, .threads = 1};
    plymap_file *file;
    ASSERT_OK(plymap_open(test_path("cloud.ply"), &options, &file, &test_error));
    plymap_octree *octree = NULL;
    int allowed = 0;
    for (; !octree; allowed = 2 * allowed + 1) {
        calls = allowed;
        plymap_status status =
            plymap_octree_open(test_element(file, "vertex"), PLYMAP_ALL_FRAMES, &octree, &test_error);
        cr_assert_eq(status, calls < 0 ? PLYMAP_ERROR_CANCELLED : PLYMAP_OK, "%s", test_error.message);
    }
    cr_assert_gt(allowed, 7);
    plymap_octree_close(octree);
    plymap_close(file);
    calls = 0;
    ASSERT_OK(plymap_open(test_path("cloud.ply"), &options, &file, &test_error));
    plymap_octree_close(test_octree(file));
    plymap_close(file);
}

Test(octree, never_gives_the_rows_of_a_damaged_entry) {
    plymap_file *file = test_cloud_open(test_cloud_make(MANY), NULL);
    plymap_octree *octree = test_octree(file);
    plymap_octree_close(octree);
    glob_t found;
    cr_assert_eq(glob(test_path("cache/*octree*"), 0, NULL, &found), 0);
    FILE *entry = fopen(found.gl_pathv[0], "r+b");
    globfree(&found);
    cr_assert(entry && fseek(entry, MANY, SEEK_SET) == 0 && fwrite("\1\0\0\0\0\0", 6, 1, entry) == 1 && !fclose(entry));
    octree = test_octree(file);
    uint64_t *rows = test_allocate(MANY * sizeof *rows);
    ASSERT_FAILS(plymap_octree_rows(octree, 0, MANY, rows, &test_error), PLYMAP_ERROR_FORMAT, "damaged");
    plymap_octree_close(octree);
    plymap_close(file);
}
