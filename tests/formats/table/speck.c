/* SPECK and label files. */
#include "cases.h"

#define XYZ "x:real64 y:real64 z:real64 "
#define COMMENT "comment:string:nat32"
#define LABEL XYZ "id:string:nat32 text:string:nat32"

Test(speck, orders_variables_by_index_and_names_the_undeclared) {
    READS("a.speck",
          {"datavar 2 c\ndatavar 0 a # note\nmaxcomment 9\n1 2 3 4 5 6 7#  one # two \n0 0 0 0 0 0 0\n",
           XYZ "a:real64 var1:real64 c:real64 var3:real64 " COMMENT, "1 2 3 4 5 6 7 \"one # two\"|0 0 0 0 0 0 0 \"\""},
          {"1 2 3\n", XYZ COMMENT, "1 2 3 \"\""}, {"datavar 0 a\n", XYZ "a:real64 " COMMENT, ""},
          {"datavar 0 a\ndatavar 0 b\n1 2 3 4\n", XYZ "b:real64 " COMMENT, "1 2 3 4 \"\"",
           "line 2: \"b\" declares again"},
          {"datavar 0 comment\n1 2 3 4\n", XYZ "comment:real64 comment_2:string:nat32", "1 2 3 4 \"\"", "comment_2"});
}

Test(speck, finds_a_column_that_only_a_late_row_has) {
    READS("a.speck", {test_format("%s4 5 6 7\n", repeated("1.000 2.000 3.000\n", 3000)), XYZ "var0:real64 " COMMENT,
                      test_format("%s4 5 6 7 \"\"", repeated("1 2 3 nan \"\"|", 3000)), "(3,000 cases)"});
}

Test(speck, spreads_the_orientation_over_six_columns) {
    const char *six = "o.0:real64 o.1:real64 o.2:real64 o.3:real64 o.4:real64 o.5:real64 ";
    const char *properties = test_format(XYZ "%sb:real64 " COMMENT, six);
    READS("a.speck",
          {"datavar 0 o\npolyorivar 0\ndatavar 6 b\n0 0 0 1 2 3 4 5 6 7\n", properties, "0 0 0 1 2 3 4 5 6 7 \"\""},
          {"polyorivar 0\ndatavar 0 o\ndatavar 1 b\n0 0 0 1 2 3 4 5 6 7\n", properties, "0 0 0 1 2 3 4 5 6 7 \"\""});
}

Test(speck, reads_a_doubtful_value_with_a_warning) {
    READS("a.speck", {"datavar 0 a\n1 2 3 # c\n", NULL, "1 2 3 nan \"c\"", "line 2: \"1 2 3 # c\" has too few values"},
          {"1 2 3 4\n1 2 ? 4\n", NULL, "1 2 3 4 \"\"|1 2 nan 4 \"\"", "line 2: \"?\" is not a number"},
          {"1,5 2 3\n", NULL, "1.5 2 3 \"\"", "decimal comma"}, {"NaN .5 +3\n", NULL, "nan 0.5 3 \"\""});
}

Test(speck, skips_other_commands_and_shapes) {
    const char *mesh = test_format("mesh -c 1 {\n 1 900\n%s}\n", repeated(" 7 8 9\n", 900));
    READS("a.speck",
          {"eval lum 1\ndatavar x y\n1 2 3\n", NULL, "1 2 3 \"\"",
           "line 1: \"eval lum 1\" is not a row, and is skipped (2 cases)"},
          {"1 2 3\ndatatime 1\n0 0 0 ellipsoid -r 1\n0 0 0 text a\n4 5 6 # {\n", NULL, "1 2 3 \"\"|4 5 6 \"{\"",
           "(3 cases)"},
          {test_format("%s1 2 3\n%s4 5 6\n", mesh, mesh), NULL, "1 2 3 \"\"|4 5 6 \"\"", "(2 cases)"},
          {"1 2 3\nmesh {\n4 5 6\n", NULL, "1 2 3 \"\"", "line 2: \"mesh {\" opens a block that is never closed"},
          {"mesh {\n4 5 6\n", NULL, "", "line 1: \"mesh {\" opens a block that is never closed"});
}

Test(speck, keeps_textures_and_comments) {
    plymap_file *file =
        test_open("a.speck", BYTES("# top\nTextureVar 1\ntexture -M 1 a b.pbm # c\ntexture 2 d.png\n1 2 3\n"), NULL);
    cr_assert_eq(plymap_describe(file)->comment_count, 1);
    cr_assert_eq(plymap_value_real(&plymap_find_meta(file, "texturevar")->value, 0), 1);
    cr_assert_str_eq(plymap_find_meta(file, "texture")->value.data, "-M 1 a b.pbm");
    cr_assert_str_eq(plymap_meta_at(file, 2)->value.data, "2 d.png");
    plymap_close(file);
}

Test(label, reads_ids_and_texts) {
    READS("a.label",
          {"datavar 0 a text\nother\n1 2 3 text A  b \n4 5 6 ID p1 Text -size 1.5 C # d\n7 8 9 text\n0 0 0 id text "
           "text -size x\n",
           LABEL, "1 2 3 \"\" \"A  b\"|4 5 6 \"p1\" \"C\"|7 8 9 \"\" \"\"|0 0 0 \"text\" \"-size x\""},
          {"# none\n", LABEL, ""},
          {"1 2 3 text a\n4 5 text b\n", LABEL, "1 2 3 \"\" \"a\"|4 5 nan \"\" \"b\"",
           "line 2: \"4 5 text b\" has too few"},
          {"1 2 3 text a\n4 5 6 b c\n", LABEL, "1 2 3 \"\" \"a\"|4 5 6 \"\" \"b c\"", "lacks the keyword"});
}

Test(label, keeps_the_text_colour) {
    plymap_file *file = test_open("a.label", BYTES("textcolor 3\n1 2 3 text a\n"), NULL);
    cr_assert_str_eq(plymap_find_meta(file, "textcolor")->value.data, "3");
    plymap_close(file);
}

Test(label, is_told_from_speck_by_the_first_row) {
    READS("a.speck", {"1 2 3 text a\n", LABEL, "1 2 3 \"\" \"a\""});
    READS("a.label", {"1 2 3 4\n", XYZ "var0:real64 " COMMENT, "1 2 3 4 \"\""},
          {"1 2 3 4\n", LABEL, "1 2 3 \"\" \"4\"", "lacks the keyword", {.format = "label"}});
}

Test(label, is_told_from_speck_by_a_datavar_or_the_extension_where_the_rows_leave_it_open) {
    const char *speck = XYZ "var0:real64 " COMMENT;
    READS("a.speck", {"0 0 0 text Sun\n1 2 3 4\n", speck, "1 2 3 4 \"\"", "is not a row"},
          {"datavar 0 var0\n0 0 0 text Sun\n", speck, "", "is not a row"}, {"textcolor 1\n", XYZ COMMENT, ""});
    READS("a.label", {"textcolor 1\n", LABEL, ""}, {"datavar 0 var0\n", speck, ""},
          {"datavar 0 var0\n0 0 0 text Sun\n1 2 3 4\n", speck, "1 2 3 4 \"\"", "is not a row"},
          {"1 2 3 4\n0 0 0 text Sun\n", LABEL, "1 2 3 \"\" \"4\"|0 0 0 \"\" \"Sun\"", "lacks the keyword"});
    READS("a.txt", {"textcolor 1\n", LABEL, ""});
}
