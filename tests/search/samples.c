/* A sample has its size, is the same by every plan, and covers space; thinning copes with any size of cube. */
#include "search/brute_force.h"

#include <math.h>

static bool are_equal(row_list a, row_list b) {
    return a.count == b.count && memcmp(a.rows, b.rows, a.count * sizeof *a.rows) == 0;
}

static void check_sample(plymap_file *files[2], plymap_query_options options, uint64_t size) {
    options.struct_size = sizeof options;
    options.sample = UINT64_MAX;
    row_list matches = list_matches(files[0], &options, 100);
    options.sample = size;
    row_list sample = list_matches(files[0], &options, 100);
    cr_assert_eq(sample.count, pm_min(size, matches.count));
    cr_assert(are_equal(sample, list_matches(files[1], &options, 7)));
    size_t found = 0;
    for (size_t i = 0; i < matches.count; i++)
        found += found < sample.count && sample.rows[found] == matches.rows[i];
    cr_assert_eq(found, sample.count);
}

Test(samples, have_their_size_and_are_the_same_with_and_without_an_index) {
    for (scene_kind kind = 0; kind < SCENE_KINDS; kind++) {
        scene cloud = scene_make(kind, SCENE_POINTS);
        plymap_file *files[] = {scene_open(&cloud, INDEX_NONE, 1),
                                scene_open(&cloud, INDEX_BOTH, kind == SCENE_FLAT ? 3 : 1)};
        double low = cloud.origin, high = low + cloud.size / 4;
        const double box[] = {low, low, low, high, high, low + cloud.size};
        const uint64_t sizes[] = {1, 7, 100, SCENE_POINTS - 20};
        for (size_t i = 0; i < PM_LENGTH(sizes); i++)
            check_sample(files, (plymap_query_options){0}, sizes[i]);
        check_sample(files, (plymap_query_options){.box = box, .where = "label > 0"}, 10);
        check_sample(files, (plymap_query_options){.thin = cloud.size / 30}, 40);
        check_sample(files, (plymap_query_options){.near = box, .radius = cloud.size}, 30);
        plymap_close(files[0]);
        plymap_close(files[1]);
    }
}

/* Nine points in ten crowd into a corner, and one lies far away. A sample by chance would miss most of the rest. */
Test(samples, cover_space_however_the_points_crowd) {
    scene cloud = scene_make(SCENE_UNIFORM, 6000);
    for (size_t row = 0; row < cloud.count; row++)
        for (size_t axis = 0; row % 10 && axis < 3; axis++)
            cloud.points[row][axis] /= 64;
    cloud.points[5][0] = 0x1p90;
    plymap_file *file = scene_open(&cloud, INDEX_NONE, 1);
    plymap_query_options options = {.struct_size = sizeof options, .sample = 100};
    row_list sample = list_matches(file, &options, 100);
    row_list all = all_rows(&cloud);
    keep_first_of_cubes(&cloud, 0.125, &sample);
    cr_assert_eq(sample.count, 100);
    keep_first_of_cubes(&cloud, 0.25, &sample);
    keep_first_of_cubes(&cloud, 0.25, &all);
    cr_assert(all.count == 65 && are_equal(sample, all));
    plymap_close(file);
}

Test(samples, leave_out_positions_that_are_not_finite) {
    scene cloud = scene_make(SCENE_HOLED, 300);
    plymap_file *file = scene_open(&cloud, INDEX_NONE, 1);
    row_list finite = all_rows(&cloud);
    keep_finite(&cloud, &finite);
    cr_assert_lt(finite.count, 299);
    for (uint64_t size = 299; size <= 301; size++)
        cr_assert(are_equal(
            finite, list_matches(file, &(plymap_query_options){sizeof(plymap_query_options), .sample = size}, 9)));
    plymap_close(file);
}

Test(samples, cubes_smaller_than_any_gap_keep_one_of_each_position) {
    scene cloud = scene_make(SCENE_DUPLICATES, 600);
    plymap_file *file = scene_open(&cloud, INDEX_NONE, 1);
    row_list distinct = all_rows(&cloud);
    keep_first_of_cubes(&cloud, 0x1p-60, &distinct);
    cr_assert_lt(distinct.count, 300);
    cr_assert(are_equal(distinct,
                        list_matches(file, &(plymap_query_options){sizeof(plymap_query_options), .thin = 5e-324}, 9)));
    plymap_close(file);
}
