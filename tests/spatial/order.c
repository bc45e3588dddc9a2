/* Spatial order: what the writer makes, and what a reader gets from its node table. */
#include "ordered.h"

#include "spatial/patches.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

enum { SOME = PM_TUNED(60000, 3000), FEW = PM_TUNED(20000, 300) };

typedef enum cloud_kind { UNIFORM, DUPLICATES, FLAT, OUTLIERS, FAR, HOLES, KIND_COUNT } cloud_kind;

static test_cloud make_cloud(cloud_kind kind, size_t count) {
    test_cloud cloud = test_cloud_make(count);
    for (size_t i = 0; i < count; i++) {
        double *point = cloud.points[i];
        for (int axis = 0; axis < 3; axis++) {
            if (kind == DUPLICATES)
                point[axis] = i % 2 ? floor(point[axis] * 3) : -0.0;
            if (kind == FAR)
                point[axis] = point[axis] / 1000 + (double[]){6.4e9, -5e6, 0}[axis];
        }
        if (kind == FLAT)
            point[2] = 7;
        if (kind == OUTLIERS && i % 97 == 3)
            point[i % 3] = i % 2 ? 1e9 : -FLT_MAX;
        if (kind == HOLES && i % 5 == 0)
            point[i % 3] = i % 2 ? NAN : -INFINITY;
    }
    return cloud;
}

static int compare_points(const void *first, const void *second) {
    return memcmp(first, second, 3 * sizeof(double));
}

static void assert_same_points(test_cloud one, test_cloud other) {
    cr_assert_eq(one.count, other.count);
    qsort(one.points, one.count, sizeof *one.points, compare_points);
    qsort(other.points, other.count, sizeof *other.points, compare_points);
    cr_assert_eq(memcmp(one.points, other.points, one.count * sizeof *one.points), 0);
}

static bool is_within(const double point[3], const double box[6]) {
    bool within = true;
    for (int axis = 0; axis < 3; axis++)
        within &= point[axis] >= box[axis] && point[axis] <= box[3 + axis];
    return within;
}

/* Boxes have points on their faces, and every other one is a single point. */
static void check_boxes(const plymap_file *file, test_cloud cloud, const plymap_octree *octree) {
    uint64_t state = cloud.count;
    uint64_t point_count = plymap_octree_describe(octree)->point_count;
    for (int round = 0; round < 12 && point_count > 0; round++) {
        const double *one = cloud.points[test_random(&state) % point_count];
        const double *other = round % 2 ? one : cloud.points[test_random(&state) % point_count];
        double box[6];
        for (int axis = 0; axis < 3; axis++) {
            box[axis] = fmin(one[axis], other[axis]);
            box[3 + axis] = fmax(one[axis], other[axis]);
        }
        pm_buffer ranges = {0};
        uint64_t listed;
        uint64_t expected = 0;
        uint64_t found = 0;
        ASSERT_OK(pm_octree_ranges(octree, box, UINT64_MAX, &ranges, &listed, &test_error));
        for (size_t row = 0; row < cloud.count; row++)
            expected += is_within(cloud.points[row], box);
        for (size_t i = 0; i < ranges.size / sizeof(pm_point_range); i++) {
            pm_point_range range = ((pm_point_range *)ranges.data)[i];
            for (uint64_t row = range.first_point; row < range.first_point + range.point_count; row++)
                found += is_within(cloud.points[row], box);
        }
        pm_buffer_free(&ranges);
        cr_assert(found == expected && test_count_in_box(file, box) == expected);
    }
}

Test(order, keeps_every_point_and_gives_an_octree_that_agrees_with_brute_force) {
    for (cloud_kind kind = 0; kind < KIND_COUNT; kind++) {
        for (size_t count = FEW; count <= SOME; count += SOME - FEW) {
            test_cloud cloud = make_cloud(kind, count);
            plymap_file *file = test_order_cloud(cloud, kind % 2 ? "out.ply" : "out.ply2", NULL);
            test_cloud ordered = test_cloud_read(file);
            plymap_octree *octree = test_node_table(file);
            cr_assert(octree, "%s", test_warnings(file));
            test_octree_check(ordered, octree);
            check_boxes(file, ordered, octree);
            ASSERT_OK(plymap_check(file, &test_error));
            cr_assert_str_eq(test_warnings(file), "");
            assert_same_points(cloud, ordered);
            plymap_octree_close(octree);
            plymap_close(file);
        }
    }
}

Test(order, takes_clouds_with_no_or_few_points) {
    for (size_t count = 0; count < 4; count++) {
        plymap_file *file = test_order_cloud(make_cloud(HOLES, count), "out.ply", NULL);
        plymap_octree *octree = test_node_table(file);
        cr_assert(octree && plymap_octree_describe(octree)->left_out == (count > 0));
        plymap_octree_close(octree);
        plymap_close(file);
    }
}

Test(order, is_the_same_in_every_encoding_and_on_any_number_of_threads) {
    const struct {
        const char *name;
        plymap_write_options options;
    } forms[] = {{"one.ply", {.threads = 1}},
                 {"text.ply", {.threads = 5, .encoding = "ascii"}},
                 {"big.ply2", {.threads = 2, .encoding = "binary_big_endian"}},
                 {"packed.ply2", {.threads = 3, .compression = "gzip"}},
                 {"narrow.ply.gz", {.narrow = true}}};
    test_cloud cloud = make_cloud(HOLES, SOME);
    const char *table = NULL;
    for (size_t i = 0; i < PM_LENGTH(forms); i++) {
        plymap_file *file = test_order_cloud(cloud, forms[i].name, &forms[i].options);
        plymap_octree *octree = test_node_table(file);
        cr_assert(octree, "%s: %s", forms[i].name, test_warnings(file));
        table = table ? table : test_rows(file, "octree");
        cr_assert_str_eq(test_rows(file, "octree"), table);
        ASSERT_OK(plymap_check(file, &test_error));
        cr_assert_str_eq(test_warnings(file), "");
        plymap_octree_close(octree);
        plymap_close(file);
    }
}

Test(order, needs_no_cache) {
    plymap_close(test_order_cloud(make_cloud(UNIFORM, SOME), "out.ply", NULL));
    plymap_file *file;
    ASSERT_OK(plymap_open(test_path("out.ply"), &(plymap_options){.cache_dir = test_path("none")}, &file, &test_error));
    plymap_octree *octree = test_octree(file);
    cr_assert_str_eq(pm_octree_kind(octree), "node table");
    double x[SOME];
    plymap_column column = {.type = PLYMAP_REAL64, .data = x, .size = sizeof x};
    ASSERT_OK(plymap_read_node(octree, 1, &column, 1, &test_error));
    cr_assert(x[0] == test_cloud_read(file).points[plymap_node_at(octree, 1)->first_point][0]);
    cr_assert_neq(access(test_path("none"), F_OK), 0);
    plymap_octree_close(octree);
    plymap_close(file);
}

/* ---- Tables that are damaged or left over ---- */

static test_bytes ordered_bytes(size_t count, size_t *body) {
    plymap_close(test_order_cloud(make_cloud(UNIFORM, count), "out.ply", NULL));
    test_bytes bytes = test_read(test_path("out.ply"));
    *body = (size_t)(strstr(bytes.data, "end_header\n") - (const char *)bytes.data) + strlen("end_header\n");
    return bytes;
}

/* Whatever is wrong, the answer to a box is right once it was noticed. */
static void assert_ignored(test_bytes bytes, bool by_check, const char *reason) {
    plymap_file *file = test_open("edited.ply", bytes, NULL);
    if (by_check)
        ASSERT_OK(plymap_check(file, &test_error));
    cr_assert_null(test_node_table(file), "%s", reason);
    ASSERT_HAS(test_warnings(file), "the node table is ignored: ");
    ASSERT_HAS(test_warnings(file), reason);
    const double box[6] = {0.2, 0.2, 0.2, 0.5, 0.5, 0.5};
    test_cloud cloud = test_cloud_read(file);
    uint64_t expected = 0;
    for (size_t row = 0; row < cloud.count; row++)
        expected += is_within(cloud.points[row], box);
    cr_assert_eq(test_count_in_box(file, box), expected);
    plymap_close(file);
}

static test_bytes replaced(test_bytes bytes, const char *old, const char *new) {
    const char *at = strstr(bytes.data, old);
    cr_assert(at, "%s", old);
    size_t before = (size_t)(at - (const char *)bytes.data);
    return test_join(test_join((test_bytes){bytes.data, before}, test_text(new)),
                     (test_bytes){at + strlen(old), bytes.size - before - strlen(old)});
}

static test_bytes moved(test_bytes bytes, size_t body, size_t row, double x) {
    test_bytes copy = test_join(bytes, BYTES(""));
    memcpy((char *)copy.data + body + row * 3 * sizeof x, &x, sizeof x);
    return copy;
}

Test(node_table, with_a_damaged_header_is_ignored) {
    size_t body;
    test_bytes bytes = ordered_bytes(FEW, &body);
    assert_ignored(replaced(bytes, "order version 1", "order version 2"), false, "has version 2");
    assert_ignored(replaced(bytes, "spatial_order cube", "cube"), false, "\"spatial_order cube\" is missing");
    assert_ignored(replaced(bytes, "order grid", "order rows"), false, "\"spatial_order rows\" is repeated");
    assert_ignored(replaced(bytes, "order bounds", "order bounds 1"), false, "\"spatial_order bounds\" is damaged");
    assert_ignored(replaced(bytes, "order grid ", "order grid 1"), false, "row 0 of element \"octree\" fails");
    assert_ignored(replaced(bytes, "order nodes ", "order nodes 99999"), false, "no tree");
    assert_ignored(replaced(bytes, "position vertex x", "position vertex u"), false, "coordinate \"u\", which is gone");
    assert_ignored(replaced(bytes, "position vertex", "position point"), false, "element \"point\", which is gone");
    assert_ignored(replaced(bytes, "uint check", "uint other"), false, "does not have its form");
}

Test(node_table, left_over_after_an_edit_is_ignored) {
    size_t body;
    test_bytes bytes = ordered_bytes(SOME, &body);
    const size_t row_size = 3 * sizeof(double);
    test_bytes fewer = test_join((test_bytes){bytes.data, body},
                                 (test_bytes){(char *)bytes.data + body + row_size, bytes.size - body - row_size});
    assert_ignored(replaced(fewer, test_format("vertex %d", SOME), test_format("vertex %d", SOME - 1)), false,
                   "rows, and element \"vertex\" has");
    assert_ignored(moved(bytes, body, 0, 0.3), false, "points were moved");
    assert_ignored(moved(bytes, body, SOME - 1, 0.3), false, "points were moved");
    double x;
    memcpy(&x, (char *)bytes.data + body + SOME / 2 * row_size, sizeof x);
    assert_ignored(moved(bytes, body, SOME / 2, nextafter(x, 0)), true, "points were moved");
    assert_ignored(moved(bytes, body, SOME / 2, NAN), true, "does not lie where it says");

    test_bytes swapped = test_join(bytes, BYTES(""));
    memcpy((char *)swapped.data + body + 100 * row_size, (char *)bytes.data + body + (SOME - 100) * row_size, row_size);
    memcpy((char *)swapped.data + body + (SOME - 100) * row_size, (char *)bytes.data + body + 100 * row_size, row_size);
    assert_ignored(swapped, true, "does not lie where it says");
}

Test(node_table, of_few_points_is_compared_with_all_when_it_is_opened) {
    enum { COUNT = PM_TUNED(1000, 125) };
    size_t body;
    test_bytes bytes = ordered_bytes(COUNT, &body);
    for (size_t row = 0; row < COUNT; row += COUNT / 10)
        assert_ignored(moved(bytes, body, row, 0.25), false, "");
}

Test(node_table, with_any_damaged_row_warns_and_gives_right_answers) {
    size_t body;
    test_bytes bytes = ordered_bytes(SOME, &body);
    size_t table = body + (size_t)SOME * 3 * sizeof(double);
    uint64_t state = 1;
    for (int round = 0; round < 20; round++) {
        test_bytes copy = test_join(bytes, BYTES(""));
        ((uint8_t *)copy.data)[table + test_random(&state) % (bytes.size - table)] ^= (uint8_t)(1 << round % 8);
        plymap_file *file = test_open("edited.ply", copy, NULL);
        plymap_octree *octree = test_node_table(file);
        if (octree)
            test_octree_check(test_cloud_read(file), octree);
        ASSERT_HAS(test_warnings(file), "fails its check");
        plymap_octree_close(octree);
        plymap_close(file);
    }
}

Test(node_table, does_not_serve_other_positions) {
    plymap_close(test_order_cloud(make_cloud(UNIFORM, FEW), "out.ply", NULL));
    plymap_file *file;
    ASSERT_OK(plymap_open(test_path("out.ply"), &(plymap_options){.position = {"z", "y", "x"}}, &file, &test_error));
    cr_assert_null(test_node_table(file));
    ASSERT_OK(plymap_check(file, &test_error));
    cr_assert_str_eq(test_warnings(file), "");
    plymap_close(file);
}
