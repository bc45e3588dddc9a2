/* What a format cannot hold is refused by name, with an option that then works. */
#include "base/arithmetic.h"
#include "convert/writing.h"

#include <fcntl.h>
#include <unistd.h>

#define POINT(properties, values) PLY2 "element v 1\n" XYZ2 properties "end_header\n1 2 3 " values "\n"

static void assert_refused(const char *source, const char *to, const char *message, plymap_write_options remedy,
                           const char *result) {
    test_write(to, BYTES("old"));
    ASSERT_FAILS(convert_text("in", source, to, WITH()), PLYMAP_ERROR_UNSUPPORTED, message);
    ASSERT_HAS(test_error.message, to);
    cr_assert_str_eq(content_of(to), "old");
    remedy.encoding = "ascii";
    ASSERT_HAS(converted("in", source, to, remedy), result);
}

Test(refusals, a_string_in_ply) {
    assert_refused(POINT("property string:nat8 a.b\n", "1 s"), "out.ply",
                   "PLY cannot hold the string \"a.b\"; --drop v.a.b leaves it out", WITH(DROP("v.a.b")), "\n1 2 3\n");
    cr_assert_str_eq(folder_listing(), "in out.ply ");
}

Test(refusals, an_array_of_two_dimensions_in_ply) {
    assert_refused(POINT("property array:2:nat8:int8 m\n", "1 1 4"), "out.ply", "the nD array \"m\"; --drop v.m",
                   WITH(DROP("v.m")), "\n1 2 3\n");
}

Test(refusals, a_list_in_a_table_or_among_attributes) {
    const char *const names[] = {"out.csv", "out.speck", "out.pcache", "out.3pj"};
    for (size_t i = 0; i < PM_LENGTH(names); i++)
        assert_refused(POINT("property array:1:nat8:int8 m\n", "1 4"), names[i], "the list \"m\"; --drop v.m",
                       WITH(DROP("v.m")), "3");
}

Test(refusals, faces_in_csv) {
    assert_refused(PLY "element face 1\nproperty list uchar int vertex_indices\nelement vertex 1\n" XYZ
                       "end_header\n3 0 0 0\n1 2 3\n",
                   "out.csv", "CSV cannot hold element \"face\" beside \"vertex\"; --drop face", WITH(DROP("face")),
                   "x,y,z\n1.0,2.0,3.0\n");
}

Test(refusals, wide_types) {
    assert_refused(POINT("property int64 id\n", "-7"), "out.pcache",
                   "pCache cannot hold int64, the type of \"id\"; --narrow converts it, and --drop v.id",
                   WITH(.narrow = true), "property int id\nend_header\n1 2 3 -7\n");
    assert_refused(POINT("property real128 r\n", "0.10000000000000000001"), "out.ply", "cannot hold real128",
                   WITH(.narrow = true), "property double r\nend_header\n1 2 3 0.1\n");
    assert_refused(POINT("property nat128 n\n", "5000000000"), "out.ply", "cannot hold nat128", WITH(.narrow = true),
                   "property uint64 n\nend_header\n1 2 3 5000000000\n");
    assert_refused(POINT("property int64 id\n", "9007199254740993"), "out.speck",
                   "row 0 of \"id\" has more digits than the format's real64 keeps; --narrow", WITH(.narrow = true),
                   "1 2 3 9007199254740993\n");
}

Test(refusals, narrowing_never_wraps) {
    ASSERT_FAILS(convert_text("in.csv", "id,n\n1,1\n2,5000000000\n", "out.pcache", WITH(.narrow = true)),
                 PLYMAP_ERROR_RANGE, "row 1, property \"n\": 5000000000 does not fit int32");
    cr_assert_str_eq(folder_listing(), "in.csv ");
}

Test(refusals, a_shape_outside_ply2) {
    assert_refused(PLY2 "element p 2 1\nproperty int8 a\nend_header\n1 2\n", "out.ply",
                   "the 2 dimensions of element \"p\"; --flatten", WITH(.flatten = true), "element p 2\n");
}

Test(refusals, frames_outside_pcache_and_ply2) {
    assert_refused("pcache\nformat ascii 2.0\nelements 1 1\nproperty int a\nend_header\n1 2\n", "out.csv",
                   "CSV cannot hold 2 frames; --flatten", WITH(.flatten = true), "a\n1\n2\n");
}

Test(refusals, frame_data_that_has_no_row_for_each_frame) {
    assert_refused(PLY2 "meta string:nat8 frame_rows 3 1 1\nelement point 3\nproperty int8 a\nelement frame 2\n"
                        "property int8 t\nend_header\n1 2 3 4 5\n",
                   "out.pcache", "element \"frame\" beside \"point\"", WITH(DROP("frame")), "elements 3\n");
}

Test(refusals, metadata) {
    const char *const items[] = {"string:nat8 obj_info 3 a\nb", "array:1:nat8:int8 m 1 1", "int64 n 5000000000",
                                 "string:nat8 texture 3 a\rb"};
    const char *const names[] = {"out.ply", "out.pcache", "out.csv", "out.speck", "out.3pj"};
    for (size_t i = 0; i < PM_LENGTH(items); i++)
        for (size_t j = 0; j < PM_LENGTH(names); j++)
            assert_refused(test_format(PLY2 "meta %s\nelement v 1\n" XYZ2 "end_header\n1 2 3\n", items[i]), names[j],
                           "(1 in all); --drop-meta leaves it out", WITH(.drop_meta = true), "3");
}

Test(refusals, a_texture_column_whose_number_would_change) {
    const char *source = "datavar 0 a\ndatavar 1 t\ntexturevar 1\n1 2 3 4 5\n";
    ASSERT_FAILS(convert_text("in.speck", source, "out.speck", WITH(DROP("point.a"))), PLYMAP_ERROR_UNSUPPORTED,
                 "the metadata \"texturevar\"");
}

Test(refusals, text_that_would_not_read_back_from_its_line) {
    assert_refused(POINT("property string:nat8 s\n", "9 a\n4 5 6 7"), "out.speck",
                   "row 0 of \"comment\" is \"a\\x0a4 5 6 7\"", WITH(.narrow = true), "1 2 3 # a 4 5 6 7\n");
    ASSERT_HAS(written_warnings, "(1 in all), first in row 0");
    assert_refused(POINT("property string:nat8 s\n", "4  a#b"), "out.label", "--narrow", WITH(.narrow = true),
                   "1 2 3 text a_b\n");
    assert_refused(POINT("property string:nat8 s\n", "9 -size 2 a"), "out.label", "--narrow", WITH(.narrow = true),
                   "text _size 2 a\n");
    assert_refused(POINT("property string:nat8 id\nproperty string:nat8 text\n", "8 a text b 1 c"), "out.label",
                   "--narrow", WITH(.narrow = true), "id a_text_b text c\n");
}

Test(refusals, a_column_that_a_label_has_no_place_for) {
    assert_refused(POINT("property string:nat8 s\nproperty int8 m\n", "1 a 4"), "out.label",
                   "the property \"m\"; --drop v.m", WITH(DROP("v.m")), "1 2 3 text a\n");
}

Test(refusals, what_a_format_needs_is_named) {
    ASSERT_FAILS(convert_text("in.csv", "a,b\n1,2\n", "out.speck", WITH()), PLYMAP_ERROR_UNSUPPORTED,
                 "SPECK needs a number named \"x\" in element \"point\"");
    ASSERT_FAILS(convert_text("in", POINT("", ""), "out.label", WITH()), PLYMAP_ERROR_UNSUPPORTED,
                 "string named \"text\"");
    ASSERT_FAILS(convert_text("in", POINT("", ""), "out.csv", WITH(DROP("v"))), PLYMAP_ERROR_UNSUPPORTED,
                 "CSV needs an element");
    ASSERT_FAILS(convert_text("in", PLY "element e 2\nend_header\n", "out.csv", WITH()), PLYMAP_ERROR_UNSUPPORTED,
                 "CSV needs a property");
}

Test(refusals, all_obstacles_are_listed_at_once) {
    ASSERT_FAILS(convert_text("in.csv", "a,b,c,d,e,f,g\n1,2,3,4,5,6,7\n", "out.pcache", WITH()),
                 PLYMAP_ERROR_UNSUPPORTED, "--drop point.e leaves it out\n  and 2 more");
}

Test(refusals, left_handed_needs_a_z_that_can_be_negated) {
    ASSERT_FAILS(convert_text("in.csv", "a,b\n1,2\n", "out.csv", WITH(.left_handed = true)), PLYMAP_ERROR_NOT_FOUND,
                 "--left-handed");
    ASSERT_FAILS(convert_text("in", PLY "element v 2\nproperty char z\nend_header\n1 -128\n", "out.ply",
                              WITH(.left_handed = true)),
                 PLYMAP_ERROR_RANGE, "row 1, property \"z\": the negative of -128 does not fit int8");
}

Test(refusals, options_that_make_no_sense) {
    const struct {
        const char *to;
        plymap_write_options options;
        const char *message;
    } cases[] = {{"out.obj", WITH(), "the extension names no format; --to takes ply2, ply, pcache,"},
                 {"out.ply", WITH(.format = "obj"), "no format \"obj\""},
                 {"out.ply", WITH(.encoding = "text"), "unknown encoding \"text\""},
                 {"out.pcache", WITH(.encoding = "binary_big_endian"), "pCache has no binary_big_endian encoding"},
                 {"out.ply", WITH(.compression = "zip"), "unknown compression \"zip\""},
                 {"out.ply.gz", WITH(.compression = "bzip2"), "asks for gzip, and --compress for bzip2"},
                 {"out.ply", {.struct_size = 4}, "struct_size"}};
    for (size_t i = 0; i < PM_LENGTH(cases); i++)
        ASSERT_FAILS(convert_text("in", POINT("", ""), cases[i].to, cases[i].options), PLYMAP_ERROR_ARGUMENT,
                     cases[i].message);
    ASSERT_FAILS(convert_text("in", POINT("", ""), "out.ply", WITH(DROP("v.w"))), PLYMAP_ERROR_NOT_FOUND, "\"v.w\"");
    ASSERT_FAILS(convert_text("in", POINT("", ""), "no/out.ply", WITH()), PLYMAP_ERROR_SYSTEM, "no/out.ply");
    cr_assert_str_eq(folder_listing(), "in ");
}

Test(refusals, writing_over_the_input_by_any_name) {
    const char *source = POINT("", "");
    plymap_file *file = test_open("in.ply2", test_text(source), NULL);
    cr_assert_eq(symlink("in.ply2", test_path("soft.ply")), 0);
    cr_assert_eq(link(test_path("in.ply2"), test_path("hard.ply")), 0);
    const char *const names[] = {"in.ply2", "./in.ply2", "soft.ply", "hard.ply"};
    plymap_writer *writer;
    for (size_t i = 0; i < PM_LENGTH(names); i++) {
        writer = begin_file(names[i], WITH());
        ASSERT_FAILS(end_file(writer, plymap_writer_convert(writer, file, &test_error)), PLYMAP_ERROR_ARGUMENT,
                     "this is the input file");
    }
    int fd = open(test_path("in.ply2"), O_WRONLY | O_APPEND);
    ASSERT_OK(plymap_writer_open_fd(fd, &WITH(.format = "csv"), &writer, &test_error));
    ASSERT_FAILS(end_file(writer, plymap_writer_select(writer, test_element(file, "v"), NULL, &test_error)),
                 PLYMAP_ERROR_ARGUMENT, "this is the input file");
    close(fd);
    plymap_close(file);
    cr_assert_str_eq(content_of("in.ply2"), source);
}

static bool cancel(void *user, const char *task, uint64_t done, uint64_t total) {
    (void)user;
    return strcmp(task, "writing") != 0 || done > total;
}

Test(refusals, a_cancelled_conversion_leaves_nothing) {
    ASSERT_FAILS(convert_text("in", POINT("", ""), "out.ply", WITH(.progress = cancel, .threads = 1)),
                 PLYMAP_ERROR_CANCELLED, "cancelled while writing");
    cr_assert_str_eq(folder_listing(), "in ");
}

Test(refusals, a_source_that_shrinks_under_the_guard) {
    enum { SIZE = 200000 };
    test_bytes content = test_join(BYTES("ply\nformat binary_little_endian 1.0\nelement e 200000\nproperty uchar a\n"
                                         "end_header\n"),
                                   (test_bytes){test_allocate(SIZE), SIZE});
    const char *const names[] = {"out.ply", "out.csv"};
    for (size_t i = 0; i < PM_LENGTH(names); i++) {
        plymap_file *file = test_open("in.ply", content, &(plymap_options){.guard = true});
        cr_assert_eq(truncate(test_path("in.ply"), 100), 0);
        plymap_writer *writer = begin_file(names[i], WITH());
        ASSERT_FAILS(end_file(writer, plymap_writer_convert(writer, file, &test_error)), PLYMAP_ERROR_CHANGED,
                     "in.ply");
        plymap_close(file);
    }
    cr_assert_str_eq(folder_listing(), "in.ply ");
}
