/* CSV: which line names the columns, which of them are the position, and where a row ends. */
#include "cases.h"

#define XYZ "x:real64 y:real64 z:real64"
#define TEXT ":string:nat32"
#define ROWS "1.5 2.5 3.5\n4.5 5.5 6.5\n"
#define VALUES "1.5 2.5 3.5|4.5 5.5 6.5"
#define ID_ROWS "7 1.5 2.5 3.5\n3 4.5 5.5 6.5\n"
#define ID_VALUES "7 1.5 2.5 3.5|3 4.5 5.5 6.5"
#define ID_XYZ "id:int64 " XYZ
#define UNNAMED "x:int64 y:real64 z:real64 var0:real64"
#define NAMED(comment)                                                                                                 \
    { comment ID_ROWS, ID_XYZ, ID_VALUES }
#define PROSE(comment)                                                                                                 \
    { comment ROWS, XYZ, VALUES }

Test(columns, are_named_by_a_comment_with_x_and_y) {
    READS("a.txt", NAMED("# id x y z\n"), NAMED("#id x y z\n"), NAMED("Our north field survey\n# id x y z\n"),
          NAMED("// id x y z\n"), NAMED("%% id x y z\n"), NAMED("# id, x, y, z\n"),
          NAMED("# Made today\n# Columns: id x y z\n# - m m m\n\n"), NAMED("# id x[m] y[m] z[m]\n"),
          NAMED("# id x y z (mm)\n"), NAMED("# id,x,y,z in metres\n"),
          {"# id x y z\n7,1.5,2.5,3.5\n3,4.5,5.5,6.5\n", ID_XYZ, ID_VALUES},
          {"% Model: a.mph\n% Nodes: 2\n% x   y   T (K) @ t=0\n" ROWS, "x:real64 y:real64 T (K) @ t=0:real64", VALUES},
          {"% x   y   Heat flux\n" ROWS, "x:real64 y:real64 Heat flux:real64", VALUES},
          {"# name x y\nVega 1 2 # near\nDeneb 3 4\n", "name" TEXT " x:int64 y:int64", "\"Vega\" 1 2|\"Deneb\" 3 4"},
          {"# x y z\n" ROWS "7 8 9 10\n", XYZ " var3:real64", "1.5 2.5 3.5 nan|4.5 5.5 6.5 nan|7 8 9 10", "too few"});
    READS("a.csv", {"# x,y,z\n", XYZ, ""}, {"//X Y\n", "X:real64 Y:real64", ""},
          {"# x,y\na,b\n1,2\n", "a:int64 b:int64", "1 2"}, {"%time,field.a\n1,2\n", "%time:int64 field.a:int64", "1 2"},
          {"//name,kind\nant,insect\n", "name" TEXT " kind" TEXT, "\"ant\" \"insect\""});
}

Test(columns, keep_their_default_names_under_a_comment_that_only_may_name_them) {
    READS("a.txt", {"# Survey\n# lon lat height\n" ROWS, XYZ, VALUES, "--header-row 2 takes it"},
          {"% u v w\n" ROWS, XYZ, VALUES, "--header-row 1"},
          {"# apples,pears,plums\n1.5,2.5,3.5\n4.5,5.5,6.5\n", XYZ, VALUES, "--header-row 1"},
          {"# POINT_ID, X, Y, Z, TRACK[] as (A_ID, B_ID)\n" ID_ROWS, UNNAMED, ID_VALUES, "--columns names them"},
          {"# Survey\n% u v w\n# more\n" ROWS, "u:real64 v:real64 w:real64", VALUES, NULL, {.header_row = 2}},
          {"# id x y z\n" ID_ROWS, UNNAMED, ID_VALUES, NULL, {.header_row = -1}},
          {"# u v w\n" ROWS, "a:real64 b:real64 c:real64", VALUES, NULL, {.columns = "a,b,c"}});
}

Test(columns, are_not_named_by_prose) {
    READS("a.txt", PROSE("# Scanned by Ada\n"), PROSE("// point cloud export\n"), PROSE("% x versus y\n"),
          PROSE("# x y coordinates\n"), PROSE("# Smith, Jones, Lee\n"), PROSE("# x y z in metres\n"),
          PROSE("# 1 2 3\n"), PROSE("# m m m\n"), PROSE("# --- --- ---\n"), PROSE("# Vertex x y z\n"),
          PROSE("#UTM zone 33N\n"), PROSE("# nx = 2\n"), PROSE("#\n//\n%\n"), PROSE("% 0.5 0.5 0.5\n"));
}

Test(columns, leave_the_comments_of_every_kind_to_the_file) {
    plymap_file *file = test_open("a.txt", BYTES("% one\n// two\n# x y z\n" ROWS), NULL);
    const plymap_info *info = plymap_describe(file);
    cr_assert_eq(info->comment_count, 3);
    cr_assert_str_eq(test_format("%s|%s|%s", info->comments[0], info->comments[1], info->comments[2]), "one|two|x y z");
    plymap_close(file);
}

Test(columns, of_text_are_never_a_position) {
    READS("a.csv", {"Vega,1.5,2.5,A,3.5,7\n", "var0" TEXT " x:real64 y:real64 var1" TEXT " z:real64 var2:int64",
                    "\"Vega\" 1.5 2.5 \"A\" 3.5 7"});
}

Test(columns, of_rising_integers_before_three_reals_look_like_ids) {
    const char *lattice = "";
    for (int i = 0; i < 400; i++)
        lattice = test_format("%s%d 0.5 0.5 0.5\n", lattice, i % 399);
    plymap_file *file = test_open("a.txt", test_text(lattice), NULL);
    cr_expect_str_empty(test_warnings(file));
    plymap_close(file);
    READS("a.txt",
          {"3 1.5 2.5 3.5\n7 4.5 5.5 6.5\n", UNNAMED, "3 1.5 2.5 3.5|7 4.5 5.5 6.5", "look like ids; --columns"},
          {ID_ROWS, UNNAMED, ID_VALUES}, {"3 1.5 2.5\n7 4.5 5.5\n", NULL, "3 1.5 2.5|7 4.5 5.5"},
          {"3.0 1.5 2.5 3.5\n7.0 4.5 5.5 6.5\n", NULL, "3 1.5 2.5 3.5|7 4.5 5.5 6.5"},
          {"3 1.5 2.5 9\n7 4.5 5.5 9\n", NULL, "3 1.5 2.5 9|7 4.5 5.5 9"});
}

/* The cache keeps a table's warnings for all who read it, wherever they take their positions from. */
Test(columns, look_like_ids_whatever_the_position) {
    plymap_options options = {.position = {"y", "z", "var0"}};
    plymap_file *file = test_open("a.txt", BYTES("3 1.5 2.5 3.5\n7 4.5 5.5 6.5\n"), &options);
    cr_expect(strstr(test_warnings(file), "look like ids"));
    plymap_close(file);
}

Test(columns, have_the_headers_of_pandas_and_r) {
    READS(
        "a.csv", {",0,1\n0,1.5,2.5\n1,4.5,5.5\n", "var0:int64 0:real64 1:real64", "0 1.5 2.5|1 4.5 5.5"},
        {",0\n0,7\n", "var0:int64 0:int64", "0 7"}, {",1,2\n5,3,4\n", NULL, "nan 1 2|5 3 4"},
        {"0,1,2\n1.5,2.5,3.5\n4.5,5.5,6.5\n", XYZ, "0 1 2|" VALUES, "may number the columns (1 case); --header-row 1"},
        {"\"a\" \"b\"\n\"9\" 1 2\n\"4\" 3 4\n", "var0:int64 a:int64 b:int64", "9 1 2|4 3 4"},
        {"x\ty\n1\t5\t6\n2\t7\t8\n", "var0:int64 x:int64 y:int64", "1 5 6|2 7 8"},
        {"x y\nVega 5 6\nDeneb 7 8\n", "var0" TEXT " x:int64 y:int64", "\"Vega\" 5 6|\"Deneb\" 7 8"},
        {"\"kind\"\n\"1\" \"ant\"\n\"2\" \"bee\"\n",
         "var0:int64 kind" TEXT,
         "1 \"ant\"|2 \"bee\"",
         NULL,
         {.separator = ' '}},
        {"x y z note\n1 2 3 IRON PIN\n2 5 6 OAK TREE\n", NULL, "1 2 3 \"IRON PIN\"|2 5 6 \"OAK TREE\""},
        {"2\nplain heavy water\nO 0 1\nH 2 3\n", "var0" TEXT " x:int64 y:int64", "\"O\" 0 1|\"H\" 2 3",
         "skipped as a title"},
        {"Bright stars\nVega 5 6\nDeneb 7 8\n", NULL, "\"Vega\" 5 6|\"Deneb\" 7 8", "skipped as a title"});
    REFUSES("a.csv", {"x,y\n1.5,2,3\n4.5,5,6\n", "--columns"}, {"name,x\nVega,2,3\nDeneb,5,6\n", "has 3 cells"},
            {"x,y\n1,2,3\n4,5,6\n", "has 3 cells"});
}

Test(columns, lose_no_first_row) {
    READS("a.csv", {"BM1,1.5,2.5\n2,4.5,5.5\n3,7.5,8.5\n", XYZ, "nan 1.5 2.5|2 4.5 5.5|3 7.5 8.5", "--types x=string"},
          {"BASE,500,200\n2,4,5\n3,7,8\n", NULL, "nan 500 200|2 4 5|3 7 8", "\"BASE\" is not a number"},
          {"NA,NA\n1,2\n", NULL, "nan nan|1 2"}, {"Vega,NA,NA\nDeneb,1,2\n", NULL, "\"Vega\" nan nan|\"Deneb\" 1 2"},
          {"Origin,1.5,0.5\nx,y,z\n1.5,2.5,3.5\n4.5,5.5,6.5\n", XYZ, VALUES, "skipped as a title"},
          {"#1,1.5\nB,4.5\nC,1\n", NULL, "\"B\" 4.5|\"C\" 1", "line 1: \"#1,1.5\" is skipped as a comment"},
          {"t,n\n% of all,1\nB,2\n", NULL, "\"B\" 2", "line 2: \"% of all,1\" is skipped as a comment"});
}

Test(columns, are_parted_by_semicolons_or_mixed_white_space_without_a_header) {
    READS(
        "a.txt", {"7;1,5;2,5;3,5\n3;4,5;5,5;6,5\n", UNNAMED, ID_VALUES},
        {"A;1,5;2,5;B\nC;4,5;5,5;D\n", NULL, "\"A\" 1.5 2.5 \"B\"|\"C\" 4.5 5.5 \"D\""},
        {"7 1.5\t2.5 3.5\n3 4.5\t5.5 6.5\n", UNNAMED, ID_VALUES},
        {"1.5\t\t2.5\t\t3.5\n4.5\t\t5.5\t\t6.5\n", XYZ, VALUES}, {"\t1.5\t2.5\t3.5\n\t4.5\t5.5\t6.5\n", XYZ, VALUES},
        {"A\t1.5 2.5\t3.5\nB\t4.5 5.5\t6.5\n", NULL, "\"A\" 1.5 2.5 3.5|\"B\" 4.5 5.5 6.5"},
        {"1\t\t3\n4\t5\t6\n", NULL, "1 nan 3|4 5 6"},
        {test_format("%s4 5\t6\n", repeated("1\t2\t3\n", 200)), NULL, test_format("%s4 5 6", repeated("1 2 3|", 200))});
}

Test(columns, end_with_text_that_takes_the_rest_of_its_line) {
    READS("a.txt",
          {"1 2 3 IRON PIN\n4 5 6 OAK 12  \"old\" # 2\n7 8 9\n1 1 1 \"a b\"\n", "x:int64 y:int64 z:int64 var0" TEXT,
           "1 2 3 \"IRON PIN\"|4 5 6 \"OAK 12  \"old\" # 2\"|7 8 9 \"\"|1 1 1 \"a b\""},
          {"x y kind note\n1 2 A one two\n3 4 B three four\n", NULL, "1 2 \"A\" \"one two\"|3 4 \"B\" \"three four\""},
          {"# x y note\n1 2 one two\n3 4 three four\n", NULL, "1 2 \"one two\"|3 4 \"three four\""},
          {"1 2 one two\n3 4 six ten\n", NULL, "1 2 \"one two\"|3 4 \"six ten\"", NULL, {.columns = "x,y,note"}},
          {test_format("%s4 5 6 a \"b\n4 5 6 c\n", repeated("1 2 3 a\n", 200)), NULL,
           test_format("%s4 5 6 \"a \"b\"|4 5 6 \"c\"", repeated("1 2 3 \"a\"|", 200))});
}

Test(columns, end_at_a_comment_after_a_number) {
    READS("a.xyz", {"1.5,2.5,3.5 # a,\"b\n% c\n4.5,5.5,6.5 #d\n// e\n", XYZ, VALUES},
          {"1.5 2.5 3.5 # a\n//scan line 2\n4.5 5.5 6.5 #next\n", XYZ, VALUES},
          {"x\ty\tz\n1.5\t2.5\t3.5\n4.5\t5.5\t6.5\t# a\n", XYZ, VALUES}, {"1 2 3 #ff8000\n", NULL, "1 2 3 \"#ff8000\""},
          {"n,street\n1,High St\n2,Low St\n3,12 # 4\n", NULL, "1 \"High St\"|2 \"Low St\"|3 \"12 # 4\""},
          {test_format("x,y\n%s", repeated("1,2 # a,\"b\n3,4\n", 300)), NULL,
           test_format("%s1 2|3 4", repeated("1 2|3 4|", 299))});
}

Test(columns, end_before_the_mark_that_ends_a_dos_file) {
    READS("a.xyz", {ROWS "\x1A", XYZ, VALUES}, {ROWS "\x1A\r\n", XYZ, VALUES},
          {test_format("1.5,2.5,3.5\n4.5,5.5,6.5%s", repeated("\x1A", 100)), XYZ, VALUES});
    READS("a.speck", {"1 2 3\n\x1A", NULL, "1 2 3 \"\""});
}

Test(columns, of_integers_keep_their_digits_or_warn) {
    const char *small = repeated("1,2\n", 9000);
    READS("a.csv", {"a,b\n18446744073709551615,1\n0,-1\n", "a:nat64 b:int64", "18446744073709551615 1|0 -1"},
          {"a,b\n1,007\n", NULL, "1 7",
           "line 2: \"007\" is read as a number, and loses its leading zeros (1 case); --types b="},
          {"a,b\n1,01234\n2,\n", NULL, "1 1234|2 nan", "leading zeros"},
          {"a,b\n007.5,0\n-01,0.5\n", NULL, "7.5 0|-1 0.5"});
    const struct {
        const char *rows, *properties, *warning;
    } late[] = {
        {"9223372036854775809,2\n", "a:nat64 b:int64", NULL},
        {"-1,2\n1,2\n1,2\n1,2\n1,2\n1,2\n1,2\n1,2\n1,2\n9223372036854775809,2\n", "a:real64 b:int64", "loses digits"},
        {"1,02\n", "a:int64 b:int64", "line 9,002: \"02\""},
        {"1,0123456789\n", "a:int64 b:int64", "leading zeros"},
        {test_format("1,\n1,02\n%s", small), "a:int64 b:real64", "leading zeros"},
        {test_format("1,\n1,02\n%s1,0.5\n", small), "a:int64 b:real64", NULL}};
    for (size_t i = 0; i < sizeof late / sizeof *late; i++) {
        plymap_file *file =
            test_open("a.csv", test_text(test_format("a,b\n%s%s%s", small, late[i].rows, repeated("1,2\n", 20))), NULL);
        cr_expect_str_eq(test_properties(file, "point"), late[i].properties);
        cr_expect(late[i].warning ? strstr(test_warnings(file), late[i].warning) != NULL : !test_warnings(file)[0]);
        plymap_close(file);
    }
}
