/* The neighbours of many points at once, and the edges of those of one. */
#include "search/brute_force.h"

#include <math.h>

static void check_many(scene_kind kind, size_t count, size_t point_count, size_t k, double radius, unsigned threads) {
    scene cloud = scene_make(kind, count);
    plymap_file *file = scene_open(&cloud,
                                   threads == 1 ? INDEX_NONE
                                   : kind % 2   ? INDEX_NODE_TABLE
                                                : INDEX_OCTREE,
                                   threads);
    plymap_octree *octree;
    ASSERT_OK(plymap_octree_open(plymap_element_at(file, 0), PLYMAP_ALL_FRAMES, &octree, &test_error));
    double(*points)[3] = test_allocate(point_count * sizeof *points);
    uint64_t *rows = test_allocate(point_count * k * sizeof *rows);
    double *distances = test_allocate(point_count * k * sizeof *distances);
    uint64_t seed = kind;
    for (size_t i = 0; count > 0 && i < point_count; i++)
        scene_pick(&cloud, &seed, points[i]);
    points[1][2] = NAN;
    ASSERT_OK(plymap_octree_nearest(octree, points[0], point_count, k, radius, rows, distances, &test_error));
    for (size_t i = 0; i < point_count; i++) {
        row_list expected = all_rows(&cloud);
        keep_within(&cloud, points[i], radius, &expected);
        sort_by_distance(&cloud, points[i], &expected);
        for (size_t n = 0; n < k; n++) {
            uint64_t row = n < expected.count ? expected.rows[n] : count;
            double distance = n < expected.count ? distance_between(cloud.points[row], points[i]) : INFINITY;
            if (rows[i * k + n] != row || distances[i * k + n] != distance)
                cr_assert_fail("scene %d, point %zu, neighbour %zu", kind, i, n);
        }
    }
    plymap_octree_close(octree);
    plymap_close(file);
}

Test(neighbours, of_many_points_agree_with_brute_force) {
    for (scene_kind kind = 0; kind < SCENE_KINDS; kind++) {
        check_many(kind, SCENE_POINTS, PM_TUNED(12, 90), 8, INFINITY, 3);
        check_many(kind, SCENE_POINTS, PM_TUNED(12, 30), 40, kind == SCENE_LATTICE ? 3 : 0.1, 1);
    }
}

Test(neighbours, more_than_there_are_gives_all_and_then_nothing) {
    check_many(SCENE_HOLED, 50, 1100, 60, INFINITY, 2);
    check_many(SCENE_UNIFORM, 0, 3, 2, INFINITY, 1);
}

Test(neighbours, a_point_lies_within_its_own_distance_and_within_no_less) {
    scene cloud = scene_make(SCENE_UNIFORM, 200);
    plymap_file *file = scene_open(&cloud, INDEX_NONE, 1);
    const double centre[] = {0.3, 0.6, 0.1};
    row_list sorted = all_rows(&cloud);
    sort_by_distance(&cloud, centre, &sorted);
    for (size_t i = 0; i < sorted.count; i++) {
        plymap_query_options options = {.struct_size = sizeof options, .near = centre};
        options.radius = distance_between(cloud.points[sorted.rows[i]], centre);
        cr_assert_eq(count_rows(file, &options), i + 1);
        options.radius = nextafter(options.radius, 0);
        cr_assert_eq(count_rows(file, &options), i);
    }
    plymap_close(file);
}

Test(neighbours, counting_takes_over_where_listing_stopped) {
    scene cloud = scene_make(SCENE_UNIFORM, 400);
    plymap_file *file = scene_open(&cloud, INDEX_OCTREE, 1);
    plymap_query_options options = {.struct_size = sizeof options, .near = (double[3]){0}, .nearest = 390};
    plymap_query *query;
    const plymap_plan *plan;
    uint64_t rows[7], rest;
    size_t count;
    ASSERT_OK(plymap_query_open(plymap_element_at(file, 0), &options, &query, &test_error));
    ASSERT_OK(plymap_query_next(query, rows, 7, &count, &test_error));
    ASSERT_FAILS(plymap_query_explain(query, &plan, &test_error), PLYMAP_ERROR_ARGUMENT, "before its rows");
    ASSERT_OK(plymap_query_count(query, &rest, &test_error));
    cr_assert(count == 7 && rest == 383);
    plymap_query_close(query);
    plymap_close(file);
}
