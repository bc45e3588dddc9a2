/* How the elements, properties and headers of members become one schema. */
#include "base/arithmetic.h"
#include "dataset/widen.h"
#include "model/cast.h"
#include "tiles.h"

static const char one_vertex[] = "element vertex 1\nproperty float x\n";

Test(joining, properties_match_by_name_and_widen) {
    put_ply("a.ply", "element vertex 1\nproperty uchar n\nproperty float x\nproperty int i\n", "255 0.5 16777217\n");
    put_ply("b.ply", "element vertex 1\nproperty float i\nproperty double x\nproperty char n\n", "0.25 0.1 -1\n");
    plymap_file *file = open_dataset("a.ply b.ply", NULL);
    cr_assert_str_eq(test_properties(file, "vertex"), "n:int16 x:real64 i:real64");
    cr_assert_str_eq(test_rows(file, "vertex"), "255 0.5 16777217|-1 0.1 0.25");
    plymap_close(file);
}

/* The extremes of an integer type, and a fraction at the end of a real one's precision. */
static bool survives(plymap_type type, plymap_type through) {
    size_t size = pm_type_size(type);
    for (int sign = 0; sign < 2; sign++) {
        uint8_t value[16], wide[16], back[16];
        memset(value, sign && !pm_type_is_real(type) ? 0 : 0xFF, size);
        value[size - 1] = pm_type_is_real(type)             ? 0x3B | sign << 7
                          : pm_type_is_signed_integer(type) ? 0x7F + sign
                                                            : 0xFF;
        pm_cast there = {.from = value, .from_type = type, .to = wide, .to_type = through, .length = 1};
        pm_cast again = {.from = wide, .from_type = through, .to = back, .to_type = type, .length = 1};
        if (!pm_cast_run(&there, 1) || !pm_cast_run(&again, 1) || memcmp(value, back, size) != 0)
            return false;
    }
    return true;
}

Test(joining, a_wider_type_loses_nothing_and_no_smaller_one_would_do) {
    for (plymap_type a = PLYMAP_INT8; a <= PLYMAP_REAL128; a++)
        for (plymap_type b = PLYMAP_INT8; b <= PLYMAP_REAL128; b++) {
            plymap_type wide = pm_widest_type(pm_type_bit(a) | pm_type_bit(b));
            cr_assert(!wide || (survives(a, wide) && survives(b, wide)), "%d and %d", a, b);
            for (plymap_type other = PLYMAP_INT8; other <= PLYMAP_REAL128; other++)
                if (pm_type_size(other) < (wide ? pm_type_size(wide) : 16))
                    cr_assert_not(survives(a, other) && survives(b, other), "%d and %d fit %d", a, b, other);
        }
}

Test(joining, a_member_that_does_not_match_is_named_with_the_property) {
    put_ply("a.ply", "element vertex 1\nproperty float x\nproperty uchar red\n", "1 2\n");
    put_ply("b.ply", one_vertex, "3\n");
    put_ply("c.ply", "element vertex 1\nproperty list uchar float x\n", "1 3\n");
    put_ply("d.ply", "element vertex 1\nproperty int64 x\n", "3\n");
    ASSERT_REFUSED("a.ply b.ply", NULL, PLYMAP_ERROR_FORMAT,
                   "b.ply: element \"vertex\" has no property \"red\", which a.ply has; --common");
    ASSERT_REFUSED("b.ply a.ply", NULL, PLYMAP_ERROR_FORMAT,
                   "a.ply: element \"vertex\" has a property \"red\", which b.ply lacks");
    ASSERT_REFUSED("b.ply c.ply", NULL, PLYMAP_ERROR_FORMAT,
                   "c.ply: element \"vertex\" has the property \"x\" as array");
    ASSERT_REFUSED("b.ply d.ply", NULL, PLYMAP_ERROR_FORMAT, "\"x\" as int64, but b.ply has it as real32");
}

Test(joining, common_only_keeps_what_all_have_and_names_the_rest) {
    put_ply("a.ply", "element vertex 1\nproperty uchar red\nproperty float x\n", "2 1\n");
    put_ply("b.ply", "element vertex 1\nproperty float x\nproperty float w\n", "3 4\n");
    put_ply("c.ply", "element vertex 1\nproperty float other\n", "3\n");
    plymap_options options = {.struct_size = sizeof options, .common_only = true};
    plymap_file *file = open_dataset("a.ply b.ply", &options);
    cr_assert_str_eq(test_rows(file, "vertex"), "1|3");
    ASSERT_HAS(test_warnings(file), "the properties that some files lack: red, w\n");
    plymap_close(file);
    ASSERT_REFUSED("a.ply c.ply", &options, PLYMAP_ERROR_FORMAT, "no property of element \"vertex\" is in all files");
}

Test(joining, a_mismatch_in_another_element_spares_the_vertices) {
    put_ply("a.ply", test_format("%selement note 1\nproperty int a\n", one_vertex), "1\n5\n");
    put_ply("b.ply", test_format("%selement note 1\nproperty int b\n", one_vertex), "2\n6\n");
    for (int cached = 0; cached < 2; cached++) {
        plymap_file *file = open_dataset("a.ply b.ply", NULL);
        cr_assert_str_eq(test_rows(file, "vertex"), "1|2");
        ASSERT_HAS(test_warnings(file), "b.ply: element \"note\" has no property \"a\"");
        ASSERT_FAILS(plymap_check(file, &test_error), PLYMAP_ERROR_FORMAT, "b.ply: element \"note\" has no property");
        plymap_close(file);
    }
}

Test(joining, a_member_without_rows_matches_anything) {
    put_ply("a.ply", "element vertex 0\nproperty int other\n", "");
    put_ply("b.ply", one_vertex, "3\n");
    plymap_file *file = open_dataset("a.ply b.ply a.ply b.ply", NULL);
    cr_assert_str_eq(test_properties(file, "vertex"), "x:real32");
    cr_assert_str_eq(test_rows(file, "vertex"), "3|3");
    plymap_slice rows;
    ASSERT_OK(plymap_member_rows(test_element(file, "vertex"), 3, &rows, &test_error));
    cr_assert(rows.start == 1 && rows.stop == 2);
    ASSERT_FAILS(plymap_member_rows(test_element(file, "vertex"), 4, &rows, &test_error), PLYMAP_ERROR_ARGUMENT,
                 "no member 4");
    plymap_close(file);
}

Test(joining, a_table_joins_a_cloud_and_its_integers_are_never_rounded) {
    put_file("a.csv", "x,y,z\n1,2,3\n");
    put_file("huge.csv", "x,y,z\n1,2,3\n9007199254740993,2,3\n");
    put_tile("b.ply", 0.5F, 1);
    plymap_file *file = open_dataset("a.csv b.ply", NULL);
    cr_assert_str_eq(plymap_describe(file)->format, "mixed");
    cr_assert_str_eq(test_rows(file, "vertex"), "1 2 3|0.5 0 0");
    plymap_close(file);
    const plymap_options ways[] = {{.struct_size = sizeof *ways}, {.struct_size = sizeof *ways, .file_column = "file"}};
    for (size_t i = 0; i < PM_LENGTH(ways); i++) {
        file = open_dataset("b.ply huge.csv", &ways[i]);
        ASSERT_FAILS(plymap_check(file, &test_error), PLYMAP_ERROR_RANGE, "row 1, property \"x\"");
        ASSERT_HAS(test_error.message, "huge.csv: ");
        plymap_close(file);
    }
}

static void put_image(const char *name, const char *shape, const char *body) {
    put_file(name,
             test_format("ply\nformat ascii 2.0\nelement pixel %s\nproperty nat8 grey\nend_header\n%s", shape, body));
}

Test(joining, grids_join_along_their_first_dimension) {
    put_image("a.ply2", "1 2", "1\n2\n");
    put_image("b.ply2", "2 2", "3\n4\n5\n6\n");
    put_image("c.ply2", "2 1", "7\n8\n");
    plymap_file *file = open_dataset("a.ply2 b.ply2", NULL);
    cr_assert_arr_eq(plymap_element_shape(test_element(file, "pixel")), ((uint64_t[]){3, 2}), 2 * sizeof(uint64_t));
    cr_assert_str_eq(test_rows(file, "pixel"), "1|2|3|4|5|6");
    plymap_close(file);
    ASSERT_REFUSED("a.ply2 c.ply2", NULL, PLYMAP_ERROR_FORMAT, "c.ply2: element \"pixel\" has another shape than in a");
}

Test(joining, comments_add_up_and_metadata_stays_only_where_all_agree) {
    put_ply("a.ply", test_format("comment by A\ncomment both\ncomment TextureFile a.png\n%s", one_vertex), "1\n");
    put_ply("b.ply", test_format("comment both\ncomment by B\ncomment TextureFile b.png\n%s", one_vertex), "2\n");
    plymap_file *file = open_dataset("a.ply b.ply", NULL);
    const plymap_info *info = plymap_describe(file);
    cr_assert(info->comment_count == 3 && info->meta_count == 0);
    cr_assert_str_eq(info->comments[2], "by B");
    ASSERT_HAS(test_warnings(file), "not the same in all files is left out: TextureFile\n");
    plymap_close(file);
    file = open_dataset("a.ply a.ply", NULL);
    cr_assert_str_eq(plymap_find_meta(file, "TextureFile")->value.data, "a.png");
    cr_assert_str_eq(plymap_describe(file)->comments[2], "TextureFile a.png");
    cr_assert_str_eq(test_warnings(file), "");
    plymap_close(file);
}

Test(joining, colours_on_different_scales_get_a_warning) {
    static const char form[] = "element vertex 1\nproperty %1$s red\nproperty %1$s green\nproperty %1$s blue\n";
    put_ply("a.ply", test_format(form, "uchar"), "255 0 0\n");
    put_ply("b.ply", test_format(form, "float"), "1 0 0\n");
    plymap_file *file = open_dataset("a.ply b.ply", NULL);
    ASSERT_HAS(test_warnings(file), "are nat8 in a.ply, but not in all files; their values are not rescaled");
    plymap_close(file);
}
