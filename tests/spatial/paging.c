/* Choosing and reading nodes, and boxes that are answered from them. */
#include "clouds.h"
#include "spatial/patches.h"

#include <math.h>
#include <plymap/query.h>

enum { COUNT = PM_TUNED(300000, 5000), ROOM = 5000 };

static test_cloud cloud;
static plymap_file *file;
static plymap_octree *octree;
static uint64_t chosen[ROOM];

/* The unit square at z = 0. */
static void open_square(void) {
    cloud = test_cloud_make(COUNT);
    for (size_t i = 0; i < COUNT; i++)
        cloud.points[i][2] = 0;
    file = test_cloud_open(cloud, NULL);
    octree = test_octree(file);
}

static void close_square(void) {
    plymap_octree_close(octree);
    plymap_close(file);
}

TestSuite(paging, .init = open_square, .fini = close_square);

/* Looks down from (x, y, z) with a field of 90 degrees, and so sees z to each side on the square. */
static plymap_camera camera_at(double x, double y, double z, double height) {
    return (plymap_camera){.matrix = {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, -1, -1, -x, -y, z - 2e-6, z}, .height = height};
}

static size_t choose(plymap_camera camera, uint64_t budget) {
    size_t count;
    ASSERT_OK(plymap_choose_nodes(octree, &camera, budget, chosen, ROOM, &count, &test_error));
    return count;
}

Test(paging, a_camera_gets_the_nodes_that_it_sees_with_parents_first) {
    size_t count = choose(camera_at(0.3, 0.6, 0.11, 1e9), UINT64_MAX);
    uint64_t node_count = plymap_octree_describe(octree)->node_count;
    size_t *turns = test_allocate(node_count * sizeof *turns);
    for (size_t i = 0; i < count; i++)
        turns[chosen[i]] = i + 1;
    for (uint64_t i = 0; i < node_count; i++) {
        const plymap_node *node = plymap_node_at(octree, i);
        bool seen = node->min[0] < 0.41 && node->min[0] + node->size > 0.19 && node->min[1] < 0.71 &&
                    node->min[1] + node->size > 0.49;
        cr_assert_eq(turns[i] > 0, seen);
        for (uint64_t child = node->first_child; child < node->first_child + pm_child_count(node); child++)
            cr_assert(turns[child] == 0 || turns[child] > turns[i]);
    }
    cr_assert(count > 4 && count < node_count);
    cr_assert_eq(choose(camera_at(0.5, 0.5, -1, 1e9), UINT64_MAX), 0);
}

Test(paging, nodes_are_refined_until_their_cells_are_small_on_screen) {
    const plymap_node *root = plymap_node_at(octree, 0);
    double height = 2 * (100 - root->size) * plymap_octree_describe(octree)->grid / root->size;
    cr_assert_eq(choose(camera_at(0.5, 0.5, 100, height * 0.99), UINT64_MAX), 1);
    plymap_camera camera = camera_at(0.5, 0.5, 100, height * 1.01);
    cr_assert_eq(choose(camera, UINT64_MAX), 1 + pm_child_count(root));
    camera.spacing = 2;
    cr_assert_eq(choose(camera, UINT64_MAX), 1);
}

Test(paging, the_budget_keeps_the_nodes_that_look_largest) {
    plymap_camera camera = camera_at(0.5, 0.5, 3, 1e9);
    cr_assert_eq(choose(camera, COUNT), plymap_octree_describe(octree)->node_count);
    size_t count = choose(camera, COUNT / 2);
    uint64_t points = 0;
    for (size_t i = 0; i < count; i++) {
        points += plymap_node_at(octree, chosen[i])->point_count;
        cr_assert_eq(chosen[i], i);
    }
    cr_assert(points <= COUNT / 2 && points + plymap_node_at(octree, count)->point_count > COUNT / 2);
    ASSERT_OK(plymap_choose_nodes(octree, &camera, COUNT, chosen, 2, &count, &test_error));
    cr_assert_eq(count, 2);
}

Test(paging, a_node_is_read_like_a_gather_of_its_rows) {
    const uint64_t *rows = test_octree_rows(octree);
    size_t size = plymap_octree_describe(octree)->max_node_points * sizeof(float);
    float *y = test_allocate(size);
    const plymap_node *node;
    size_t wrong = 0;
    for (uint64_t i = 0; (node = plymap_node_at(octree, i)); i++) {
        ASSERT_OK(plymap_prefetch_nodes(octree, &i, 1, &test_error));
        plymap_column column = {.property = 1, .type = PLYMAP_REAL32, .data = y, .size = size};
        ASSERT_OK(plymap_read_node(octree, i, &column, 1, &test_error));
        for (size_t point = 0; point < node->point_count; point++)
            wrong += y[point] != (float)cloud.points[rows[node->first_point + point]][1];
    }
    cr_assert_eq(wrong, 0);
}

Test(paging, bad_nodes_points_and_cameras_are_refused) {
    uint64_t past = plymap_octree_describe(octree)->node_count;
    ASSERT_FAILS(plymap_read_node(octree, past, NULL, 0, &test_error), PLYMAP_ERROR_ARGUMENT, "there is no node");
    ASSERT_FAILS(plymap_prefetch_nodes(octree, &past, 1, &test_error), PLYMAP_ERROR_ARGUMENT, "there is no node");
    ASSERT_FAILS(plymap_octree_rows(octree, COUNT - 1, 2, chosen, &test_error), PLYMAP_ERROR_ARGUMENT, "are past");
    ASSERT_FAILS(plymap_octree_rows(octree, UINT64_MAX, 2, chosen, &test_error), PLYMAP_ERROR_ARGUMENT, "are past");
    size_t count;
    plymap_camera camera = camera_at(NAN, 0, 1, 100);
    ASSERT_FAILS(plymap_choose_nodes(octree, &camera, 1, chosen, 1, &count, &test_error), PLYMAP_ERROR_ARGUMENT,
                 "item 12");
    ASSERT_FAILS(plymap_choose_nodes(octree, NULL, 1, chosen, 1, &count, &test_error), PLYMAP_ERROR_ARGUMENT, "height");
}

Test(paging, a_box_gives_the_same_rows_as_a_scan) {
    uint64_t state = 1;
    for (int round = 0; round < 10; round++) {
        const double *corner = cloud.points[test_random(&state) % COUNT];
        double box[6] = {corner[0], corner[1] - test_uniform(&state) / 30, 0, corner[0] + 0.02, corner[1], 0};
        plymap_query *query;
        ASSERT_OK(
            plymap_query_open(test_element(file, "vertex"), &(plymap_query_options){.box = box}, &query, &test_error));
        size_t found = 0;
        for (size_t count = 1; count > 0; found += count)
            ASSERT_OK(plymap_query_next(query, chosen + found, ROOM - found, &count, &test_error));
        plymap_query_close(query);
        size_t expected = 0;
        for (size_t row = 0; row < COUNT; row++) {
            const double *point = cloud.points[row];
            if (point[0] >= box[0] && point[0] <= box[3] && point[1] >= box[1] && point[1] <= box[4])
                cr_assert_eq(chosen[expected++], row);
        }
        cr_assert(found == expected && found > 0);
    }
}

Test(paging, an_octree_is_found_only_where_it_exists) {
    plymap_file *uncached;
    plymap_octree *found;
    ASSERT_OK(plymap_open(test_path("cloud.ply"), &(plymap_options){.cache_dir = test_path("other")}, &uncached,
                          &test_error));
    ASSERT_OK(pm_octree_find(test_element(uncached, "vertex"), &found, &test_error));
    cr_assert_null(found);
    plymap_close(uncached);
    ASSERT_OK(pm_octree_find(test_element(file, "vertex"), &found, &test_error));
    cr_assert_str_eq(pm_octree_kind(found), "octree");
    plymap_octree_close(found);
}

Test(paging, a_small_box_meets_few_points_of_each_node) {
    const double box[6] = {0.3, 0.3, 0, 0.3001, 0.3001, 0};
    pm_buffer ranges = {0};
    uint64_t count;
    ASSERT_OK(pm_octree_ranges(octree, box, UINT64_MAX, &ranges, &count, &test_error));
    cr_assert(count > 0 && count <= (plymap_octree_describe(octree)->depth + 1) * PM_TUNED(128U, 6U));
    pm_buffer_free(&ranges);
}
