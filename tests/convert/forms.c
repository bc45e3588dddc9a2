/* PLY in the forms that other programs open. */
#include "convert/writing.h"

#define RGB(type) "property " type " red\nproperty " type " green\nproperty " type " blue\n"
#define POSITION(type) "property " type " x\nproperty " type " y\nproperty " type " z\n"
#define BYTES_OUT RGB("uchar") "end_header\n255 128 0\n10 20 30\n"

static const char *from_table(const char *table) {
    return converted("in.csv", table, "out.ply", AS_TEXT());
}

static const char *vertices(const char *properties, const char *two_rows) {
    return test_format(PLY "element vertex 2\n%send_header\n%s\n", properties, two_rows);
}

/* Without the option, the file is written as it is, with a warning. With it, there is none. */
static const char *made_compatible(const char *ply) {
    cr_assert_str_eq(converted("in.ply", ply, "out.ply", AS_TEXT()), ply);
    ASSERT_HAS(written_warnings, "--compatible");
    const char *written = converted("in.ply", ply, "out.ply", AS_TEXT(.compatible = true));
    cr_assert_str_eq(written_warnings, "");
    cr_assert_str_eq(converted("again.ply", written, "out.ply", AS_TEXT()), written);
    cr_assert_str_eq(written_warnings, "");
    return written;
}

static void assert_refused(const char *ply, const char *cause) {
    ASSERT_FAILS(convert_text("in.ply", ply, "out.ply", WITH(.compatible = true)), PLYMAP_ERROR_RANGE, cause);
}

Test(forms, a_table_takes_them_where_no_value_changes) {
    ASSERT_HAS(from_table("x,y,z,R,G,B,n,big,time\n0.5,1,2,255,128.0,0,-7,4000000000,1700000000123\n"),
               POSITION("double") RGB("uchar") "property int n\nproperty uint big\nproperty double time\nend_header\n"
                                               "0.5 1 2 255 128 0 -7 4000000000 1700000000123\n");
    cr_assert_str_eq(written_warnings, "");
    ASSERT_HAS(from_table("1 2 3 255 128 0\n4 5 6 10 20 30\n"), POSITION("double") RGB("uchar"));
    cr_assert_str_eq(written_warnings, "");
    ASSERT_HAS(converted("in.csv", "r,g,b\n1,2,3\n", "out.ply", WITH(.keep_names = true)), "property uchar r\n");
    cr_assert_str_eq(written_warnings, "");
    ASSERT_HAS(converted("in.csv", "x,red\n1,2\n", "out.ply2", WITH()), "int64 x\nproperty int64 red");
}

Test(forms, a_table_keeps_values_that_would_change) {
    ASSERT_HAS(from_table("red,green,blue\n65535,300,0\n"), RGB("int"));
    ASSERT_HAS(written_warnings, "--compatible");
    ASSERT_HAS(from_table("red,green,blue\n1.0,0.5,0.25\n"), RGB("double"));
    ASSERT_HAS(written_warnings, "--compatible");
    ASSERT_HAS(from_table("red,green,blue\n200.5,100.0,50.0\n"), "200.5 100 50\n");
    ASSERT_HAS(from_table("x,y,z\n9007199254740993,0.5,0.5\n"), "9007199254740993 0.5 0.5\n");
    ASSERT_HAS(written_warnings, "few programs read int64");
}

Test(forms, a_value_past_the_sample_still_keeps_a_column_wide) {
    enum { ROWS = 17000 };
    char *table = test_allocate(8 * ROWS);
    char *end = stpcpy(table, "red,green,blue\n");
    for (size_t i = 0; i < ROWS; i++)
        end = stpcpy(end, i + 1 < ROWS ? "1,2,3\n" : "1,256,3\n");
    ASSERT_HAS(from_table(table), RGB("int"));
    ASSERT_FAILS(convert_text("in.csv", table, "out.ply", WITH(.compatible = true)), PLYMAP_ERROR_RANGE,
                 "row 16,999, property \"green\": 256 does not fit colours that run from 0 to 255; --color-max");
}

Test(forms, colours_become_bytes) {
    ASSERT_HAS(made_compatible(vertices(RGB("ushort"), "255 128 0\n10 20 30")), BYTES_OUT);
    ASSERT_HAS(made_compatible(vertices(RGB("ushort"), "65535 32896 0\n2570 5140 7710")), BYTES_OUT);
    ASSERT_HAS(made_compatible(vertices(RGB("float"), "255 128 0\n10 20 30")), BYTES_OUT);
    ASSERT_HAS(made_compatible(vertices(RGB("double"), "1 0.5 0\n0.04 0.08 0.118")), BYTES_OUT);
    ASSERT_HAS(
        made_compatible(vertices("property uchar r\nproperty uchar g\nproperty uchar b\n", "255 128 0\n10 20 30")),
        BYTES_OUT);
    ASSERT_HAS(made_compatible(vertices("property uint rgb\n", "16744448\n660510")), "vertex 2\n" BYTES_OUT);
}

Test(forms, alpha_goes_with_the_colours) {
    const char *wanted = RGB("uchar") "property uchar alpha\nend_header\n255 128 0 255\n10 20 30 51\n";
    ASSERT_HAS(made_compatible(vertices("property uint rgba\n", "4294934528\n856298526")), wanted);
    ASSERT_HAS(made_compatible(vertices(RGB("float") "property float alpha\n", "255 128 0 1\n10 20 30 0.2")), wanted);
}

Test(forms, a_splat_is_left_alone_unless_asked_and_then_gains_colours) {
    const char *splat =
        vertices("property float f_dc_0\nproperty float f_dc_1\nproperty float f_dc_2\n", "9 0 -9\n1 1 1");
    converted("in.ply", splat, "out.ply", WITH());
    cr_assert_str_eq(written_warnings, "");
    ASSERT_HAS(converted("in.ply", splat, "out.ply", AS_TEXT(.compatible = true)),
               "f_dc_2\n" RGB("uchar") "end_header\n9 0 -9 255 128 0\n1 1 1 199 199 199\n");
}

Test(forms, positions_integers_and_lists_are_converted) {
    ASSERT_HAS(made_compatible(vertices("property float x\nproperty double y\nproperty int z\n", "0.5 0.1 7\n0 0 0")),
               POSITION("double") "end_header\n0.5 0.1 7\n");
    ASSERT_HAS(made_compatible(vertices(POSITION("short"), "1 2 3\n4 5 6")), POSITION("float"));
    ASSERT_HAS(made_compatible(vertices("property int64 a\nproperty int64 b\n", "-1 4000000000\n0 0")),
               "property int a\nproperty uint b\n");
    ASSERT_HAS(made_compatible(PLY "element vertex 3\nproperty float x\nelement face 1\n"
                                   "property list ushort ushort vertex_index\nend_header\n0\n1\n2\n3 0 1 2\n"),
               "property list uchar int vertex_indices\n");
}

Test(forms, what_would_wrap_or_round_is_refused) {
    assert_refused(vertices("property int64 id\n", "1\n5000000000"), "row 1, property \"id\": 5000000000 does not fit");
    assert_refused(vertices(POSITION("int64"), "0 0 0\n0 9007199254740993 0"), "9007199254740993 does not fit real64");
    assert_refused(vertices(RGB("short"), "1 2 3\n4 -5 6"), "-5 does not fit colours");
    const char *bright = vertices(RGB("float"), "1.5 0.5 0\n0 0 nan");
    assert_refused(bright, "1.5 does not fit colours that run from 0 to 1");
    ASSERT_HAS(converted("in.ply", bright, "out.ply", AS_TEXT(.compatible = true, .narrow = true)),
               "255 128 0\n0 0 0\n");
    const char *list = "256";
    for (int i = 0; i < 256; i++)
        list = test_format("%s 0", list);
    assert_refused(vertices("property list int int near\n", test_format("0\n%s", list)), "256 items are too many");
}

Test(forms, ordinary_meshes_are_silent) {
    converted(
        "in.ply",
        PLY "element vertex 1\n" POSITION(
            "double") "property uchar diffuse_red\nproperty uchar diffuse_green\n"
                      "property uchar diffuse_blue\nelement face 1\nproperty list uchar uint vertex_indices\n"
                      "property list uchar float texcoord\nelement tristrips 1\nproperty list int int vertex_indices\n"
                      "element material 1\n" RGB("float") "end_header\n0 0 0 1 2 3\n3 0 0 0 1 0.5\n3 0 0 0\n1 1 1\n",
        "out.ply", WITH());
    cr_assert_str_eq(written_warnings, "");
}

Test(forms, the_callers_columns_settle_their_own_scale) {
    for (int scale = 1; scale <= 255; scale *= 255) {
        float full = (float)scale;
        float values[] = {full, full * 128 / 255, 0};
        plymap_column columns[3];
        plymap_writer *writer = begin_file("out.ply", AS_TEXT(.compatible = true));
        ASSERT_OK(plymap_writer_add_element(writer, "vertex", 0, NULL, &test_error));
        for (size_t i = 0; i < 3; i++) {
            ASSERT_OK(plymap_writer_add_property(writer, (const char *[]){"r", "g", "b"}[i], "real32", &test_error));
            columns[i] = (plymap_column){.property = i, .data = &values[i], .size = sizeof *values};
        }
        ASSERT_OK(end_file(writer, plymap_writer_append(writer, 0, 1, columns, 3, &test_error)));
        ASSERT_HAS(content_of("out.ply"), RGB("uchar") "end_header\n255 128 0\n");
    }
}

Test(forms, the_option_lies_past_the_struct_of_release_1_0) {
    size_t old_size = (offsetof(plymap_write_options, verbatim) + sizeof(size_t)) / sizeof(size_t) * sizeof(size_t);
    cr_assert_geq(offsetof(plymap_write_options, compatible), old_size);
}
