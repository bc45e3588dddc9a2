/* Stored schemas, and conventional names. */
#include "access/file.h"
#include "model/packing.h"
#include "support/support.h"

static void assert_survives(test_bytes content) {
    plymap_file *file = test_open("in", content, NULL);
    pm_buffer first = {0};
    pm_buffer second = {0};
    ASSERT_OK(pm_schema_pack(&file->schema, &first, &test_error));
    for (size_t size = 0; size <= first.size; size++) {
        pm_schema schema = {0};
        plymap_status status = pm_schema_unpack((pm_span){(char *)first.data, size}, &schema, &test_error);
        cr_assert_eq(status, size < first.size ? PLYMAP_ERROR_FORMAT : PLYMAP_OK);
        if (status == PLYMAP_OK)
            ASSERT_OK(pm_schema_pack(&schema, &second, &test_error));
        pm_schema_free(&schema);
    }
    cr_assert(second.size == first.size && memcmp(first.data, second.data, first.size) == 0);
    pm_buffer_free(&first);
    pm_buffer_free(&second);
    plymap_close(file);
}

Test(packing, a_schema_survives_and_a_cut_one_is_refused) {
    assert_survives(BYTES("ply\nformat binary_big_endian 2.0\ntype a b\ncomment c\nmeta array:2:nat8:int16 m 1 2 3 4\n"
                          "element e 0 3\nproperty string:nat16 s\nend_header\n"));
    assert_survives(
        BYTES("pcache\nformat binary 2.0\nelements 1 0\nframe_data char t\nproperty char x\nend_header\n123"));
}

static plymap_file *open_with(const char *type, const char *names, const plymap_options *options) {
    const char *text = "ply\nformat ascii 1.0\nelement vertex 0\nproperty list uchar int list\n";
    pm_span rest = pm_span_of(names);
    for (pm_span name; (name = pm_span_word(&rest)).size > 0;)
        text = test_format("%sproperty %s %.*s\n", text, type, (int)name.size, name.data);
    return test_open("in.ply", test_text(test_format("%send_header\n", text)), options);
}

static const char *position_of(const char *names, const plymap_options *options) {
    plymap_file *file = open_with("float", names, options);
    size_t at[3];
    plymap_status status = plymap_find_position(plymap_element_at(file, 0), at, &test_error);
    plymap_close(file);
    return status == PLYMAP_OK ? test_format("%zu %zu %zu", at[0], at[1], at[2]) : test_error.message;
}

Test(conventions, positions_are_found_by_name_or_as_mapped) {
    cr_assert_str_eq(position_of("Z Y X x", NULL), "4 2 1");
    cr_assert_str_eq(position_of("position.x position.y position.z", NULL), "1 2 3");
    cr_assert_str_eq(position_of("x y z a b", &(plymap_options){.position = {"b", "a", "z"}}), "5 4 3");
    ASSERT_HAS(position_of("x y", NULL), "--position names three of list, x, y");
    ASSERT_HAS(position_of("x y", &(plymap_options){.position = {"x", "y", "h"}}),
               "no property \"h\"; it has list, x, y");
    ASSERT_HAS(position_of("x y", &(plymap_options){.position = {"x", "y", "list"}}), "cannot be a coordinate");
}

static double channel_of(const char *type, const char *names, double value) {
    plymap_file *file = open_with(type, names, NULL);
    size_t at[3];
    double scale;
    double offset;
    plymap_status status = plymap_find_color(plymap_element_at(file, 0), at, &scale, &offset, &test_error);
    plymap_close(file);
    return status == PLYMAP_OK ? offset + scale * value : -1;
}

Test(conventions, colours_come_with_their_scale) {
    cr_assert_float_eq(channel_of("uchar", "red green blue", 51), 0.2, 1e-12);
    cr_assert_float_eq(channel_of("ushort", "diffuse_red diffuse_green diffuse_blue", 65535), 1, 1e-12);
    cr_assert_float_eq(channel_of("float", "color.x color.y color.z", 0.25), 0.25, 1e-12);
    cr_assert_float_eq(channel_of("float", "f_dc_0 f_dc_1 f_dc_2", 1), 0.78209479, 1e-8);
    cr_assert_eq(channel_of("float", "red green", 1), -1);
}

Test(conventions, flags_have_vcg_names) {
    plymap_file *file = test_open(
        "in.ply", BYTES("ply\nformat ascii 1.0\nelement vertex 0\nelement face 0\nelement edge 0\nend_header\n"), NULL);
    cr_assert_str_eq(plymap_flag_name(test_element(file, "vertex"), 8), "NOTMANIFOLD");
    cr_assert_str_eq(plymap_flag_name(test_element(file, "face"), 6), "BORDER0");
    cr_assert_null(plymap_flag_name(test_element(file, "vertex"), 6));
    cr_assert_null(plymap_flag_name(test_element(file, "face"), 21));
    cr_assert_null(plymap_flag_name(test_element(file, "edge"), 0));
    const plymap_element *none;
    ASSERT_FAILS(plymap_find_element(file, "point", &none, &test_error), PLYMAP_ERROR_NOT_FOUND,
                 "in.ply: no element \"point\"; the file has vertex, face, edge");
    plymap_close(file);
}

Test(conventions, a_long_list_of_names_is_shortened) {
    const char *names = "";
    for (int i = 0; i < 100; i++)
        names = test_format("%s a_long_name", names);
    ASSERT_HAS(position_of(names, NULL), "a_long_name_22, and 78 more");
}
