/* Triangles cover their polygon, whatever its shape. */
#include "support/support.h"

#include <math.h>

typedef struct plane_point {
    double u, v;
} plane_point;

static double twice_area(plane_point a, plane_point b, plane_point c) {
    return (b.u - a.u) * (c.v - a.v) - (b.v - a.v) * (c.u - a.u);
}

/* Lays the polygon into one of several planes, between two triangles, and gives its own triangles. */
static const uint32_t *cut(const plane_point *points, size_t count, unsigned plane) {
    double(*positions)[3] = test_allocate(count * sizeof *positions);
    uint32_t *faces = test_allocate((count + 9) * sizeof *faces);
    faces[0] = faces[count + 5] = 3;
    faces[4] = (uint32_t)count;
    for (size_t i = 0; i < count; i++) {
        positions[i][plane % 3] = points[i].u + 1e6;
        positions[i][(plane + 1) % 3] = plane & 4 ? -points[i].v : points[i].v;
        positions[i][(plane + 2) % 3] = plane & 8 ? points[i].u / 2 - 2 * points[i].v : 7;
        faces[5 + i] = (uint32_t)i;
    }
    test_bytes content = test_text(
        test_format("ply\nformat binary_little_endian 1.0\nelement vertex %zu\nproperty double x\nproperty double y\n"
                    "property double z\nelement face 3\nproperty list uint uint vertex_indices\nend_header\n",
                    count));
    content = test_join(content, (test_bytes){positions, count * sizeof *positions});
    plymap_file *file = test_open("in.ply", test_join(content, (test_bytes){faces, (count + 9) * sizeof *faces}), NULL);
    uint32_t *indices = test_allocate(3 * count * sizeof *indices);
    size_t found;
    ASSERT_OK(plymap_read_triangles(file, indices, count, &found, &test_error));
    cr_assert_eq(found, count);
    plymap_close(file);
    return indices + 3;
}

/* Triangles that all keep the winding and add up to the area neither overlap nor stick out. */
static void assert_covered(const plane_point *points, size_t count, unsigned plane) {
    const uint32_t *corner = cut(points, count, plane);
    double wanted = 0, found = 0;
    for (size_t i = 2; i < count; i++, corner += 3) {
        double area = twice_area(points[corner[0]], points[corner[1]], points[corner[2]]);
        cr_assert_geq(area, 0, "triangle %zu of %zu corners, in plane %u", i - 2, count, plane);
        found += area;
        wanted += twice_area(points[0], points[i - 1], points[i]);
    }
    cr_assert_eq(found, wanted);
}

static void assert_covered_from_any_corner(const plane_point *points, size_t count) {
    plane_point *turned = test_allocate(count * sizeof *turned);
    for (size_t first = 0; first < count; first++) {
        for (size_t i = 0; i < count; i++)
            turned[i] = points[(first + i) % count];
        assert_covered(turned, count, (unsigned)first * 5 % 16);
    }
}

Test(polygons, a_convex_one_is_a_fan_even_with_corners_on_its_sides) {
    const plane_point square[] = {{0, 0}, {1, 0}, {2, 0}, {2, 2}, {0, 2}, {0, 1}};
    for (unsigned plane = 0; plane < 16; plane++)
        cr_assert_arr_eq(cut(square, 6, plane), ((uint32_t[]){0, 1, 2, 0, 2, 3, 0, 3, 4, 0, 4, 5}), 48);
}

Test(polygons, darts_keyholes_and_repeated_corners_are_covered) {
    assert_covered_from_any_corner((plane_point[]){{0, 0}, {3, 1}, {6, 0}, {3, 5}}, 4);
    assert_covered_from_any_corner((plane_point[]){{0, 0}, {3, 1}, {3, 1}, {6, 0}, {6, 0}, {3, 5}}, 6);
    assert_covered_from_any_corner(
        (plane_point[]){{0, 0}, {9, 0}, {9, 9}, {0, 9}, {0, 0}, {3, 3}, {3, 6}, {6, 6}, {6, 3}, {3, 3}}, 10);
}

static uint32_t first_corner_of_dart(const char *lift) {
    const char *text = test_format("ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\n"
                                   "property float z\nelement face 1\nproperty list uchar int vertex_indices\n"
                                   "end_header\n0 0 0\n3 1 %s\n6 0 0\n3 5 0\n4 0 1 2 3\n",
                                   lift);
    plymap_file *file = test_open("in.ply", test_text(text), NULL);
    uint32_t indices[6];
    ASSERT_OK(plymap_read_triangles(file, indices, 2, &(size_t){0}, &test_error));
    plymap_close(file);
    return indices[0];
}

Test(polygons, a_warped_one_is_still_covered_but_a_crumpled_one_is_fanned) {
    cr_assert_eq(first_corner_of_dart("0.5"), 3);
    cr_assert_eq(first_corner_of_dart("1.8"), 0);
}

Test(polygons, random_skylines_are_covered) {
    uint64_t seed = 14;
    for (unsigned round = 0; round < 200; round++) {
        size_t width = round == 0 ? 3000 : 2 + test_random(&seed) % 12;
        plane_point *points = test_allocate(4 * width * sizeof *points);
        size_t count = 4 * width, first = test_random(&seed) % count;
        for (size_t i = 0; i < count; i++) { /* steps along the bottom, and back along the top */
            bool is_top = i >= 2 * width;
            size_t column = (i % (2 * width) + 1) / 2;
            double height = 1 + (double)(test_random(&seed) % 4);
            points[(first + i) % count] =
                (plane_point){(double)(is_top ? width - column : column), is_top ? height : -height};
        }
        assert_covered(points, count, round % 16);
    }
}

Test(polygons, one_that_crosses_itself_or_has_no_place_still_gives_its_count) {
    uint64_t seed = 15;
    for (unsigned round = 0; round < 100; round++) {
        plane_point points[9];
        for (size_t i = 0; i < 9; i++)
            points[i] = (plane_point){(double)(test_random(&seed) % 5), (double)(test_random(&seed) % 5)};
        points[3].u = round % 10 ? points[3].u : round % 20 ? NAN : INFINITY;
        const uint32_t *corners = cut(points, 9, round % 16);
        unsigned used = 0;
        for (size_t i = 0; i < 21; i++)
            used |= 1U << corners[i];
        cr_assert_eq(used, 0x1FF);
    }
}
