/* What a polygon holds, and how its mistakes are shown. */
#include "query/wkt.h"
#include "search/scenes.h"

#include <math.h>

static pm_area *area_of(const char *text) {
    pm_area *area;
    ASSERT_OK(pm_parse_wkt(text, &area, &test_error));
    return area;
}

/* `picture` has a mark for each whole x and y from 0, in lines of 7 from the lowest up. */
static void holds(const char *text, const char *picture) {
    pm_area *area = area_of(text);
    char *drawn = test_allocate(strlen(picture) + 1);
    for (size_t i = 0, line = 0; picture[i]; line = ++i / 8)
        drawn[i] = (char)(picture[i] == ' ' ? ' ' : pm_area_holds(area, (double)(i % 8), (double)line) ? '#' : '.');
    cr_assert_str_eq(drawn, picture, "%s gave %s", text, drawn);
    pm_area_free(area);
}

Test(polygons, include_their_borders_and_those_of_their_holes) {
    holds("POLYGON((0 0, 6 0, 6 4, 0 4, 0 0), (1 1, 1 3, 4 3, 4 1, 1 1))", "####### ####### ##..### ####### #######");
    holds("polygon ( ( 3 0,6 3,3 1,0 3,3 0 ) )", "...#... ..###.. .#...#. #.....# .......");
}

Test(polygons, parts_that_overlap_are_joined) {
    holds("MULTIPOLYGON(((-1 -1, 3.5 -1, 3.5 1.5, -1 1.5, -1 -1)), EMPTY, ((1.5 .5, 5 .5, 5 2e0, 1.5 2, 1.5 .5)))",
          "####... ######. ..####. .......");
}

Test(polygons, heights_and_measures_play_no_part) {
    holds("POLYGON Z ((0 0 9, 1 0 9, 0 1 8, 0 0 9))", "##..... #......");
    holds("POLYGON ((0 0 9, 1 0 9, 0 1 8, 0 0 9))", "##..... #......");
    holds("PolygonZM ((0 0 9 1, 1 0 9 1, 0 1 8 1, 0 0 9 1))", "##..... #......");
    holds("POLYGON EMPTY", "....... .......");
    holds("POLYGON((0 0, 2 0, 1 0, 0 0))", "###.... .......");
}

/* In doubles, the side of a point this near to a long edge comes out wrong about half the time. */
Test(polygons, a_point_beside_an_edge_is_placed_exactly) {
    const char *texts[] = {"POLYGON((-12 -12, 24 24, 24 -12, -12 -12))",
                           "POLYGON((-1.5e308 -1.5e308, 1e308 1e308, 1e308 -1.5e308, -1.5e308 -1.5e308))"};
    for (size_t t = 0; t < PM_LENGTH(texts); t++) {
        pm_area *area = area_of(texts[t]);
        for (int i = 0; i < 16; i++)
            for (int j = 0; j < 16; j++)
                cr_assert_eq(pm_area_holds(area, 0.5 + i * 0x1p-53, 0.5 + j * 0x1p-53), j <= i);
        cr_assert(!pm_area_holds(area, NAN, 0) && !pm_area_holds(area, 1, -INFINITY));
        pm_area_free(area);
    }
}

/* By crossings, in integers. */
static bool ring_holds(int (*corners)[2], size_t count, int x, int y) {
    bool inside = false;
    for (size_t i = 0; i < count; i++) {
        const int *a = corners[i], *b = corners[(i + 1) % count];
        int cross = (b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0]);
        if (cross == 0 && (x - a[0]) * (x - b[0]) <= 0 && (y - a[1]) * (y - b[1]) <= 0)
            return true;
        inside ^= (a[1] <= y && y < b[1] && cross > 0) || (b[1] <= y && y < a[1] && cross < 0);
    }
    return inside;
}

Test(polygons, random_rings_agree_with_integer_arithmetic_on_points_and_rectangles) {
    enum { SIDE = 24 };
    uint64_t seed = 5;
    unsigned decided = 0;
    for (int round = 0; round < 60; round++) {
        int corners[80][2];
        size_t count = 3 + test_random(&seed) % (round % 4 ? 5 : 77);
        const char *text = "POLYGON((";
        for (size_t i = 0; i < count; i++) {
            corners[i][0] = (int)(test_random(&seed) % SIDE);
            corners[i][1] = (int)(test_random(&seed) % SIDE);
            text = test_format("%s%d %d,", text, corners[i][0], corners[i][1]);
        }
        pm_area *area = area_of(test_format("%s%d %d))", text, corners[0][0], corners[0][1]));
        for (int i = 0; i < SIDE * SIDE; i++) {
            int x = i % SIDE, y = i / SIDE;
            bool inside = ring_holds(corners, count, x, y);
            pm_range across = pm_real_range(x - i % 3, x + i % 2, false),
                     up = pm_real_range(y - i % 2, y + i % 3, false);
            pm_range truth = pm_area_range(area, &across, &up);
            if (pm_area_holds(area, x, y) != inside || truth.low.integer > inside || truth.high.integer < inside)
                cr_assert_fail("%s: %d %d", text, x, y);
            decided += truth.low.integer == 1;
        }
        pm_area_free(area);
    }
    cr_assert_gt(decided, 100);
}

/* The caret stands under the last character of `before`. */
static void refuses(const char *before, const char *after, const char *cause) {
    pm_area *area;
    ASSERT_FAILS(pm_parse_wkt(test_format("%s%s", before, after), &area, &test_error), PLYMAP_ERROR_ARGUMENT, cause);
    ASSERT_HAS(test_error.message, test_format("polygon, column %zu:", strlen(before)));
    cr_assert_null(area);
}

Test(polygons, a_mistake_is_refused_with_its_place) {
    refuses("L", "INESTRING(0 0, 1 1)", "expected POLYGON or MULTIPOLYGON, not \"LINESTRING\"");
    refuses("POLYGON(0", " 0, 1 0, 0 1, 0 0)", "the \"(\" of a ring");
    refuses("POLYGON((0 0, 1 0, 0 1)", ")", "not closed");
    refuses("POLYGON((0 0, 1 0, 0 0)", ")", "three corners");
    refuses("POLYGON((0 0, 1 0 0", " 1, 0 0))", "expected \",\" or \")\", not \"0\"");
    refuses("POLYGON((0 0, 1,", "0, 0 1, 0 0))", "a finite number");
    refuses("POLYGON((0 0, 1 n", "an, 0 1, 0 0))", "a finite number, not \"nan\"");
    refuses("POLYGON((0 0, 1 1", "e999, 0 1, 0 0))", "a finite number");
    refuses("POLYGON Z((0 0,", " 1 0, 0 1, 0 0))", "a further number");
    refuses("POLYGON((0 0, 1 0, 0 1, 0 0)))", "", "nothing more");
    refuses("MULTIPOLYGON((0", " 0, 1 0, 0 1, 0 0))", "of a ring");
    pm_area *area;
    ASSERT_FAILS(pm_parse_wkt("POLYGON((0 0, 1 0, 0 1, 0 0)", &area, &test_error), PLYMAP_ERROR_ARGUMENT,
                 "the polygon ends");
}
