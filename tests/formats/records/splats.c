/* Packed splats: their unpacked values, and what works on them without the option `unpack`. */
#include "formats/records/cases.h"

#include <math.h>
#include <plymap/spatial.h>

#define UNPACK (&(plymap_options){.struct_size = sizeof(plymap_options), .unpack = true})

enum { ROWS = 600, HARMONIC_BYTES = 9, VERTEX_BYTES = 16 };

static void assert_near(const plymap_file *file, uint64_t row, const char *name, double expected) {
    double value = vertex_value(file, row, name);
    cr_assert(fabs(value - expected) < 2e-6, "%s of row %lu is %.9g, not %.9g", name, row, value, expected);
}

Test(splats, unpack_to_the_properties_of_an_ordinary_file) {
    static const struct {
        const char *name;
        double value;
    } expected[] = {{"x", 20 + 1 / 2047.0},
                    {"y", 2},
                    {"z", 4},
                    {"scale_0", -3},
                    {"scale_1", -8},
                    {"scale_2", -1},
                    {"f_dc_0", 0},
                    {"f_dc_1", 0},
                    {"f_dc_2", -0.3 / 0.28209479177387814},
                    {"f_rest_0", -4},
                    {"f_rest_1", 4},
                    {"f_rest_2", 1 / 64.0},
                    {"rot_0", 0.2605857},
                    {"rot_1", 0.9201129},
                    {"rot_2", -0.2923814},
                    {"rot_3", 0.0006912}};
    plymap_file *file = test_open("a.compressed.ply", made_by(make_packed_splats, ROWS), UNPACK);
    cr_assert_eq(plymap_describe(file)->element_count, 1);
    ASSERT_HAS(test_properties(file, "vertex"), "f_rest_8:real32 opacity:real32 scale_0:real32");
    for (size_t i = 0; i < sizeof expected / sizeof *expected; i++)
        assert_near(file, 513, expected[i].name, expected[i].value);
    assert_near(file, 513, "opacity", log(6.0 / 249));
    for (uint64_t largest = 0; largest < 4; largest++)
        assert_near(file, largest, test_format("rot_%lu", largest), 0.9201129);
    cr_assert_eq(count_matches(test_element(file, "vertex"), "x >= 10 and x < 11 and f_rest_8 > 0", NULL), 128);
    cr_assert_str_empty(test_warnings(file));
    plymap_close(file);
}

Test(splats, of_older_files_have_colours_from_0_to_1) {
    test_bytes content = made_by(make_packed_splats, 1);
    for (const char *channel = "rgb"; *channel; channel++)
        content = replaced(content, test_format("min_%c\n", *channel), test_format("low_%c\n", *channel));
    plymap_file *file = test_open("a.ply", content, UNPACK);
    assert_near(file, 0, "f_dc_1", 0.5 / 0.28209479177387814);
    ASSERT_HAS(test_warnings(file), "are left out of the unpacked ones (6 in all)");
    plymap_close(file);
}

Test(splats, stay_packed_without_the_option_but_have_positions) {
    plymap_file *file = test_open("a.ply", made_by(make_packed_splats, ROWS), NULL);
    const plymap_element *vertices = test_element(file, "vertex");
    cr_assert_eq(plymap_describe(file)->element_count, 3);
    cr_assert_eq(count_matches(vertices, "packed_rotation < 1073741824", NULL), ROWS / 4);
    cr_assert_eq(count_matches(vertices, "x >= 20", NULL), ROWS - 512);
    cr_assert_eq(count_matches(vertices, NULL, (double[]){10, -9, -9, 11, 9, 9}), 256);
    plymap_octree *octree;
    ASSERT_OK(plymap_octree_open(vertices, PLYMAP_ALL_FRAMES, &octree, &test_error));
    cr_assert_eq(plymap_octree_describe(octree)->point_count, ROWS);
    plymap_octree_close(octree);
    ASSERT_FAILS(plymap_find_position(vertices, (size_t[3]){0}, &test_error), PLYMAP_ERROR_NOT_FOUND, "--unpack");
    cr_assert_neq(plymap_find_position(test_element(file, "chunk"), (size_t[3]){0}, NULL), PLYMAP_OK);
    plymap_close(file);
}

Test(splats, that_do_not_fit_their_chunks_are_refused) {
    test_bytes good = made_by(make_packed_splats, ROWS);
    ASSERT_FAILS(test_check("a.ply", replaced(good, "chunk 3", "chunk 2"), UNPACK), PLYMAP_ERROR_FORMAT,
                 "600 packed splats need 3 chunks of 256, but there are 2");
    ASSERT_FAILS(test_check("a.ply", replaced(good, "sh 600", "sh 599"), UNPACK), PLYMAP_ERROR_FORMAT, "has 599 rows");
    ASSERT_FAILS(test_check("a.ply", replaced(good, "uint packed_scale", "float packed_scale"), UNPACK),
                 PLYMAP_ERROR_UNSUPPORTED, "no nat32 property \"packed_scale\"");
}

Test(splats, of_a_cut_file_are_those_that_are_whole) {
    plymap_options options = {.struct_size = sizeof(plymap_options), .unpack = true, .partial = true};
    test_bytes good = made_by(make_packed_splats, ROWS);
    ASSERT_FAILS(test_check("a.ply", cut_by(good, 1), UNPACK), PLYMAP_ERROR_FORMAT, "ends after 599 of 600 rows");
    plymap_file *file = test_open("a.ply", cut_by(good, 1), &options);
    cr_assert_eq(plymap_row_count(test_element(file, "vertex")), ROWS - 1);
    plymap_close(file);
    file = test_open("b.ply", cut_by(good, ROWS * HARMONIC_BYTES + 400 * VERTEX_BYTES), &options);
    cr_assert_eq(plymap_row_count(test_element(file, "vertex")), ROWS - 400);
    ASSERT_HAS(test_warnings(file), "without f_rest");
    plymap_close(file);
}

Test(splats, the_option_leaves_other_files_alone) {
    plymap_file *file = test_open("a.ply",
                                  BYTES("ply\nformat ascii 1.0\nelement vertex 1\nproperty uint packed_position\n"
                                        "end_header\n7\n"),
                                  UNPACK);
    cr_assert_str_eq(test_rows(file, "vertex"), "7");
    plymap_close(file);
}
