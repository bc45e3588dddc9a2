/* The very bytes that each format gets, and what carries over between them. */
#include "convert/writing.h"

#define FRAMES                                                                                                         \
    "pcache\nformat ascii 2.0\ncomment sparks\nelements 2 0 1\nglobal float fps 24\nglobal string title a b\n"         \
    "frame_data double time\nproperty float position.x\nend_header\n0\n1\n2\n0.5\n1\n3\n"

static void assert_kept(const char *extension, const char *content) {
    const char *name = test_format("out.%s", extension);
    cr_assert_str_eq(converted(test_format("in.%s", extension), content, name, AS_TEXT()), content);
    cr_assert_str_eq(written_warnings, "");
    const char *as_ply2 = converted(test_format("in.%s", extension), content, "between.ply2", AS_TEXT());
    cr_assert_str_eq(converted("between.ply2", as_ply2, name, AS_TEXT()), content);
}

Test(formats, ply2_keeps_everything) {
    assert_kept("ply2",
                PLY2 "type image.rgb text\nmeta string:nat8 note 6 a\nb  c\nmeta array:2:nat8:int16 m 1 2 -1 7\n"
                     "meta real16 h 0.1\ncomment one\nelement pixel 1 2\nproperty nat128 n\n"
                     "property string:int16 s\nproperty array:2:nat8:real128 a\nelement none 3\nend_header\n"
                     "340282366920938463463374607431768211455 3  \n  1 1 0.1\n0 0  0 5\n");
}

Test(formats, ply_keeps_comments_obj_info_and_the_camera) {
    assert_kept("ply", PLY "comment TextureFile my wall.png\nobj_info num_cols 2\nelement camera 1\n"
                           "property float view_px\nelement vertex 1\n" XYZ "element face 1\n"
                           "property list uchar int vertex_indices\nend_header\n0.1\n-0 nan -inf\n3 0 0 0\n");
}

Test(formats, pcache_keeps_frames_globals_and_frame_data) {
    assert_kept("pcache", FRAMES);
    ASSERT_HAS(content_of("between.ply2"), "meta string:nat32 frame_rows 5 2 0 1\n");
}

Test(formats, csv_keeps_text_and_the_types_of_columns) {
    assert_kept("csv",
                "id,x,name\n1,2.0,\"a,\"\"b\"\"\"\n-9007199254740993,nan,\"two\nlines\"\n3,-0.0,\" c\"\n4,1e+30,\n");
}

Test(formats, speck_keeps_textures_orientations_and_comments) {
    assert_kept("speck", "# stars\ndatavar 0 t\ndatavar 1 ori\npolyorivar 1\ndatavar 7 last\ntexturevar 0\n"
                         "texture -M 1 halo.pbm\n1 2 3 1 1 0 0 0 1 0 9 # Sol # Sun\n4 5 6 1 1 0 0 0 1 0 nan\n");
}

Test(formats, labels_keep_ids_empty_texts_and_their_colour) {
    assert_kept("label", "# names\ntextcolor 1\n1 2 3 id a text Alpha  Cen\n4 5 6 text\n7 8 9 id text text text\n");
}

Test(formats, cmap_keeps_its_special_colours) {
    assert_kept("cmap", "# map\n2\nnan 0.5 0.5 0.5 0\naboveRange 1 0 1 1\n0 0.25 1 1\n1 1 0 0.5\n");
}

Test(formats, big_endian_ply2_swaps_integers_only) {
    const char *source = PLY2 "element e 1\nproperty array:1:nat16:int16 a\nproperty real32 r\nend_header\n1 258 1\n";
    const char *out = converted("in.ply2", source, "out.ply2", WITH(.encoding = "binary_big_endian"));
    ASSERT_HAS(out, "\nlength 8\n");
    cr_assert_arr_eq(strstr(out, "end_header\n"), "end_header\n\0\1\1\2\0\0\x80\x3f", 20);
    out = converted("in.ply2", source, "out.ply", WITH(.encoding = "binary_big_endian"));
    cr_assert_arr_eq(strstr(out, "end_header\n"), "end_header\n\0\1\1\2\x3f\x80\0\0", 20);
}

Test(formats, compression_goes_to_a_ply2_body_or_to_the_whole_file) {
    ASSERT_HAS(converted("in.pcache", FRAMES, "a.ply2", WITH(.compression = "bzip2")), "\ncompress bzip2\nlength ");
    cr_assert_arr_eq(converted("in.pcache", FRAMES, "b.ply2.GZ", WITH()), "\x1f\x8b", 2);
    cr_assert_arr_eq(converted("in.pcache", FRAMES, "c.pcache", WITH(.compression = "bzip2")), "BZh", 3);
}

Test(formats, a_mesh_is_called_one_in_ply2) {
    const char *mesh =
        PLY "element vertex 0\n" XYZ "element face 0\nproperty list uchar int vertex_indices\nend_header\n";
    ASSERT_HAS(converted("in.ply", mesh, "out.ply2", WITH()), "\ntype mesh\n");
    cr_assert_null(strstr(converted("in.ply", mesh, "out.ply2", WITH(DROP("face"))), "type"));
}

#define CLOUD                                                                                                          \
    PLY "element vertex 1\n" XYZ "property float nz\nproperty uchar red\nproperty short vz\nend_header\n1 2 3 4 5 6\n"

Test(formats, conventional_names_carry_over_and_back) {
    const char *cache = converted("in.ply", CLOUD, "out.pcache", AS_TEXT());
    cr_assert_str_eq(cache,
                     "pcache\nformat ascii 1.0\nelements 1\nproperty float position.x\nproperty float position.y\n"
                     "property float position.z\nproperty float normal.z\nproperty uchar color.r\n"
                     "property short velocity.z\nend_header\n1 2 3 4 5 6\n");
    cr_assert_str_eq(converted("in.pcache", cache, "out.ply", AS_TEXT()), CLOUD);
    ASSERT_HAS(converted("in.pcache", cache, "out.ply", WITH(.keep_names = true)),
               "point 1\nproperty float position.x");
}

Test(formats, a_conventional_name_never_displaces_another) {
    ASSERT_HAS(converted("in.csv", "red,color.r\n1.5,2.5\n", "out.pcache", AS_TEXT()),
               "property double red\nproperty double color.r\nend_header\n1.5 2.5\n");
}

Test(formats, the_users_position_becomes_the_formats) {
    plymap_file *file =
        test_open("in.csv", BYTES("m,c,b,a\n1,2,3,4\n"), &(plymap_options){.position = {"a", "b", "c"}});
    plymap_writer *writer = begin_file("out.speck", WITH());
    ASSERT_OK(end_file(writer, plymap_writer_convert(writer, file, &test_error)));
    cr_assert_str_eq(content_of("out.speck"), "datavar 0 m\n4 3 2 1\n");
    plymap_close(file);
}

Test(formats, left_handed_negates_z_of_positions_and_directions) {
    ASSERT_HAS(converted("in.ply", CLOUD, "out.pcache", AS_TEXT(.left_handed = true)), "\n1 2 -3 -4 5 -6\n");
    ASSERT_OK(convert_text("in.ply", CLOUD, "out.ply", WITH(.left_handed = true, .encoding = "binary_big_endian")));
    plymap_file *file = open_written("out.ply");
    cr_assert_str_eq(test_rows(file, "vertex"), "1 2 -3 -4 5 -6");
    plymap_close(file);
}

Test(formats, this_names_the_same_texture_after_a_rename) {
    const char *source = PLY "comment TextureFile\ncomment TextureFile a.png\ncomment see <this>\n"
                             "comment TextureNormalFile <this>_n.png\nend_header\n";
    ASSERT_HAS(converted("my wall.ply", source, "other.ply", WITH()),
               "\ncomment TextureFile a.png\ncomment see <this>\ncomment TextureNormalFile my wall_n.png\nend_header");
}

Test(formats, the_only_string_is_the_text) {
    const char *source = "name,X,Y,Z\nSol,1,2,3\n";
    cr_assert_str_eq(converted("in.csv", source, "out.label", WITH()), "1 2 3 text Sol\n");
    cr_assert_str_eq(converted("in.csv", source, "out.speck", WITH()), "1 2 3 # Sol\n");
}

Test(formats, cmap_scales_bytes_and_is_opaque_without_alpha) {
    const char *source = PLY "element c 1\nproperty uchar blue\nproperty uchar red\nproperty uchar green\nend_header\n"
                             "255 0 51\n";
    cr_assert_str_eq(converted("in.ply", source, "out.cmap", WITH()), "1\n0 0.2 1 1\n");
    cr_assert_str_eq(written_warnings, "nat8 channels were scaled to run from 0 to 1\n");
}

Test(formats, half_floats_and_wide_lengths_change_without_loss) {
    const char *source = PLY2 "element e 1\nproperty array:1:nat64:real16 a\nend_header\n1 0.1\n";
    ASSERT_HAS(converted("in.ply2", source, "out.ply", AS_TEXT()), "list uint float a\nend_header\n1 0.099975586\n");
    cr_assert_str_eq(written_warnings, "");
}

Test(formats, a_wide_integer_in_ply_gets_a_warning) {
    const char *source = PLY2 "element e 1\nproperty int64 id\nproperty int64 n\nend_header\n1 2\n";
    ASSERT_HAS(converted("in.ply2", source, "out.ply", WITH()), "property int64 id");
    ASSERT_HAS(written_warnings, "few programs read int64 in PLY (2 in all, first \"id\"); --narrow");
    ASSERT_HAS(converted("in.ply2", source, "out.ply", WITH(.narrow = true)), "property int id");
}

Test(formats, a_wide_global_is_kept_where_its_value_fits) {
    const char *source = PLY2 "meta int64 frame -12\nelement e 0\nproperty int8 a\nend_header\n";
    ASSERT_HAS(converted("in.ply2", source, "out.pcache", WITH()), "\nglobal int frame -12\n");
}

Test(formats, what_describes_the_data_is_left_out_with_a_warning) {
    const char *source =
        PLY2 "type scan\ncomment by hand\nelement face 0\nelement v 1\nproperty int8 a\nend_header\n1\n";
    cr_assert_str_eq(converted("in.ply2", source, "out.csv", WITH()), "a\n1\n");
    ASSERT_HAS(written_warnings, "empty elements, which are left out (1 in all, first \"face\")");
    ASSERT_HAS(written_warnings, "types, which are left out (1 in all, first \"scan\")");
    ASSERT_HAS(written_warnings, "comments, which are left out (1 in all, first \"by hand\")");
}

Test(formats, names_change_where_they_must_and_stay_apart) {
    const char *source = "a b,a_b,größe,2d,#n\n1.5,2,3,4,5\n";
    ASSERT_OK(convert_text("in.csv", source, "out.pcache", WITH(.narrow = true)));
    ASSERT_HAS(written_warnings, "(4 in all, first \"a b\" to \"a_b_\")");
    plymap_file *file = open_written("out.pcache");
    cr_assert_str_eq(test_properties(file, "point"), "a_b_:real64 a_b:int32 gr__e:int32 p2d:int32 p_n:int32");
    plymap_close(file);
}

#define FORMULAS "n,=h\n1,plain\n2,=1+1\n3,-5\n4,-2+3\n5,@x\n6,\" +a\"\n7,-\n8,\"\tb\"\n"

Test(formats, csv_makes_formulas_inert) {
    cr_assert_str_eq(converted("in.csv", FORMULAS, "out.csv", WITH()),
                     "n,'=h\n1,plain\n2,'=1+1\n3,-5\n4,'-2+3\n5,'@x\n6,\"' +a\"\n7,-\n8,\"'\tb\"\n");
    ASSERT_HAS(written_warnings, "column names that a spreadsheet would run");
    ASSERT_HAS(
        written_warnings,
        "text that a spreadsheet would run as a formula got a ' in front (5 in all), first in row 1; --verbatim");
    cr_assert_str_eq(converted("in.csv", FORMULAS, "out.csv", WITH(.verbatim = true)), FORMULAS);
    cr_assert_str_eq(written_warnings, "");
}

Test(formats, csv_quotes_what_a_reader_would_skip_or_split) {
    const char *source = PLY2 "element e 4\nproperty string:nat8 s\nend_header\n0 \n2 #a\n3 a b\n3 a;b\n";
    cr_assert_str_eq(converted("in.ply2", source, "out.csv", WITH()), "s\n\"\"\n\"#a\"\n\"a b\"\n\"a;b\"\n");
}

Test(formats, csv_warns_of_a_header_that_looks_like_a_row) {
    converted("in.ply2", PLY2 "element e 0\nproperty int8 1\nproperty int8 2\nend_header\n", "out.csv", WITH());
    ASSERT_HAS(written_warnings, "--header-row 1");
}

Test(formats, a_csv_row_of_empty_texts_is_still_a_row) {
    assert_kept("csv", "a,b\none,two\n,\"\"\nthree,\n");
}

Test(formats, a_row_may_start_with_nan_or_inf) {
    assert_kept("speck", "datavar 0 a\nnan inf -inf nan\ninf 1 2 3\n");
    assert_kept("label", "nan inf -inf text a\n");
    assert_kept("csv", "a,b\nnan,inf\n");
    assert_kept("cmap", "2\nnan 1 1 1 1\n+nan 0 0 1\ninf nan 0 1\n");
}
