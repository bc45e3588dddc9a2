/* CSV: dialects, headers, quoting, column kinds, and what is refused. */
#include "cases.h"

#define XYZ "x:real64 y:real64 z:real64"
#define TWO_ROWS "1.5 2.5 -3.5|4.5 5.25 6.5"
#define SAME(text)                                                                                                     \
    { text, XYZ, TWO_ROWS }

Test(csv, finds_the_separator_and_the_decimal_mark) {
    READS("a.csv", SAME("x,y,z\n1.5,2.5,-3.5\n4.5,5.25,6.5\n"), SAME("x;y;z\n1,5;2,5;-3,5\n4,5;5,25;6,5\n"),
          SAME("x;y;z\n1.5;2.5;-3.5\n4.5;5.25;6.5\n"), SAME("x\ty\tz\n1.5\t2.5\t-3.5\n4.5\t5.25\t6.5\n"),
          SAME("x\ty\tz\n1,5\t2,5\t-3,5\n4,5\t5,25\t6,5\n"), SAME("x|y|z\n1.5|2.5|-3.5\n4.5|5.25|6.5\n"),
          SAME("  x   y  z\n  1.5 2.5\t-3.5 \n4.5 5.25 6.5\n"), SAME("x, y, z\n1.5, 2.5, -3.5\n4.5,\t5.25 , 6.5\n"),
          {"x y z\n1,5 2,5 -3,5\n4,5 5,25 6,5\n", XYZ, TWO_ROWS,
           "line 2: \"1,5\" is read with a decimal comma (6 cases)"},
          {"x\tpoint name\n1\tPoint 1\n2\tPoint 2\n", "x:int64 point name:string:nat32", "1 \"Point 1\"|2 \"Point 2\""},
          {"x y note\n1 2 a,b\n3 4 \"c d\"\n", NULL, "1 2 \"a,b\"|3 4 \"c d\""},
          {"1,2,see 3 4 5 6\n7,8,see 3 4 5 6\n", NULL, "1 2 \"see 3 4 5 6\"|7 8 \"see 3 4 5 6\""});
}

Test(csv, obeys_a_sep_line) {
    READS("a.csv", SAME("sep=;\nx;y;z\n1,5;2,5;-3,5\n4,5;5,25;6,5\n"),
          SAME("SEP=:\r\nx:y:z\r\n1.5:2.5:-3.5\r\n4.5:5.25:6.5"),
          SAME("sep=\t\nx\ty\tz\n1.5\t2.5\t-3.5\n4.5\t5.25\t6.5\n"),
          SAME("\"sep=,\"\nx,y,z\n1.5,2.5,-3.5\n4.5,5.25,6.5\n"), {"sep=;\n1,5\n2,5\n", "x:real64", "1.5|2.5"});
}

Test(csv, names_columns_without_a_header) {
    READS("a.csv", SAME("1.5,2.5,-3.5\n4.5,5.25,6.5\n"), SAME("1,5;2,5;-3,5\n4,5;5,25;6,5\n"),
          SAME("# x y z\n1.5 2.5 -3.5\n4.5 5.25 6.5\n"), SAME("1.5,2.5,-3.5,\n4.5,5.25,6.5,\n"),
          {"1,2,3,4,a\n", "x:int64 y:int64 z:int64 var0:int64 var1:string:nat32", "1 2 3 4 \"a\""},
          {"a,1,2\nb,3,4\n", NULL, "\"a\" 1 2|\"b\" 3 4"}, {"1,,\n4,5,6\n", NULL, "1 nan nan|4 5 6"},
          {"1,?,3\n4,5,6\n7,8,9\n", NULL, "1 nan 3|4 5 6|7 8 9", "\"?\" is not a number"},
          {"1,2\n3,4\n5,6,7\n", NULL, "1 2 nan|3 4 nan|5 6 7", "line 1: \"1,2\" has too few values"});
}

Test(csv, skips_titles_comments_and_empty_rows) {
    READS(
        "a.csv", SAME("North field,,\n,,\nx,y,z\n1.5,2.5,-3.5\n,,\n\n # note, \"a\n4.5,5.25,6.5\n\"\",\"\",\"\"\n"),
        SAME("Survey of the north field\nx y z\n1.5 2.5 -3.5\n4.5 5.25 6.5\n"),
        {"North, south, and east\nx,y,z\n1.5,2.5,-3.5\n4.5,5.25,6.5\n", XYZ, TWO_ROWS, "line 1: \"North"},
        SAME("Survey 2024\nExported,2024-05-01\n\nx,y,z\n1.5,2.5,-3.5\n4.5,5.25,6.5\n"),
        SAME("Survey, north\nx;y;z\n1,5;2,5;-3,5\n4,5;5,25;6,5\n"),
        {"Year,2024\n2024,,\na,b,c\n1,2,3\n", "a:int64 b:int64 c:int64", "1 2 3", "line 2: \"2024,,\" is skipped"},
        {"North\n1.5 2.5 -3.5\n4.5 5.25 6.5\n", XYZ, TWO_ROWS, "line 1: \"North\" is skipped as a title; --header-row"},
        {"one,two\n\na,b\n1,2\n", "a:int64 b:int64", "1 2", "\"one,two\" is skipped as a title"});
}

Test(csv, loses_no_row_that_follows_the_header) {
    READS("a.csv", {"a,b\nm,m\n1,2\n3,4\n", "a:real64 b:real64", "nan nan|1 2|3 4", "line 2: \"m\" is not a number"},
          {"name,size\nant,?\nbee,2\ncat,3\n", NULL, "\"ant\" nan|\"bee\" 2|\"cat\" 3", "is not a number"},
          {"name,kind\nant,insect\ncat,mammal\n", "name:string:nat32 kind:string:nat32",
           "\"ant\" \"insect\"|\"cat\" \"mammal\""});
}

Test(csv, cleans_names) {
    READS("a.csv", {"//X,Y, Z \n1,2,3\n", "X:int64 Y:int64 Z:int64", "1 2 3"},
          {"// a b\n1 2\n", "a:int64 b:int64", "1 2"}, {",a,b\n0,1,2\n", "var0:int64 a:int64 b:int64", "0 1 2"},
          {"\" a,\"\"b\",c\n1,2\n", "a,\"b:int64 c:int64", "1 2"},
          {"a,a,a\n1,2,3\n", "a:int64 a_2:int64 a_3:int64", "1 2 3", "is read as \"a_2\" (2 in all)"},
          {"id,2020,2021\n1,2,3\n", "id:int64 2020:int64 2021:int64", "1 2 3", "\"2020\" is a number, but"},
          {"x,y,z\n", XYZ, ""}, {"size\n1\n2\n", "size:int64", "1|2"});
}

Test(csv, drops_a_separator_at_the_end_of_each_line) {
    READS("a.csv", SAME("x,y,z,\n1.5,2.5,-3.5,\n4.5,5.25,6.5,\n"), SAME("x,y,z\n1.5,2.5,-3.5,\n4.5,5.25,6.5,,\n"),
          SAME("x;y;z;\n1,5;2,5;-3,5\n4,5;5,25;6,5\n"),
          {"a,b,\n1,2,\n3,4,5\n", "a:int64 b:int64 var2:real64", "1 2 nan|3 4 5"});
}

Test(csv, follows_the_rules_of_quoting) {
    READS("a.csv", SAME("\"x\",\"y\",\"z\"\n\"1.5\",\"2.5\", \"-3.5\" \n\" 4.5\",5.25,6.5\n"),
          {"n,t\n1,\"a, \"\"b\"\"\n# c\"\n2,\" d \"\n", NULL, "1 \"a, \"b\"\n# c\"|2 \" d \""},
          {"n,t\n1,5\" pipe\n2,x\"\"y\n3,\"a\" b\n", NULL, "1 \"5\" pipe\"|2 \"x\"\"y\"|3 \"\"a\" b\""},
          {"n,t\n1,\"a\r\nb\"\n", NULL, "1 \"a\r\nb\""}, {"n,t\r\n1,\"a\r\nb\rc\"\r\n", NULL, "1 \"a\nb\rc\""},
          {"t,n\n\"#1\",1\n", NULL, "\"#1\" 1"}, {"n\n1\n\"\"\n2\n", NULL, "1|nan|2"});
}

Test(csv, decides_the_kind_of_each_column) {
    READS("a.csv",
          {"a,b,c,d,e,f\n1,1,1,x,,1e3\n+2,2.0,,y,,inf\n-3,3,3,4,,NaN\n",
           "a:int64 b:real64 c:real64 d:string:nat32 e:real64 f:real64",
           "1 1 1 \"x\" nan 1000|2 2 nan \"y\" nan inf|-3 3 3 \"4\" nan nan"},
          {"a,b\n1,9223372036854775807\n2,-9223372036854775808\n", "a:int64 b:int64",
           "1 9223372036854775807|2 -9223372036854775808"},
          {"a,b\n1,2\n3,tbd\n", "a:int64 b:real64", "1 2|3 nan",
           "line 3: \"tbd\" is not a number, and is read as NaN (1 case)"},
          {"a,b\n1,1e999\n", NULL, "1 inf", "\"1e999\" is too large"});
}

Test(csv, warns_where_a_wide_integer_loses_digits) {
    plymap_file *file =
        test_open("a.csv", BYTES("a,b\n9007199254740992,0.5\n9007199254740993,1e300\n,9223372036854775809\n"), NULL);
    cr_assert_str_eq(test_warnings(file), "line 3: \"9007199254740993\" loses digits in a column of real64 (2 cases); "
                                          "--types a=string keeps the column as it is written\n");
    plymap_close(file);
}

Test(csv, judges_columns_by_the_whole_file) {
    const char *head = test_format("a,b,c,d,\n%s", repeated("1,2,3,word,\n", 4000));
    const char *tail = repeated("1,2,word,4,\n", 4100);
    plymap_file *file = test_open("a.csv", test_text(test_format("%s%s1,-0.5,3,4,5\n", head, tail)), NULL);
    cr_assert_str_eq(test_properties(file, "point"), "a:int64 b:real64 c:string:nat32 d:real64 var4:real64");
    cr_assert(strcmp(test_rows(file, "point"), test_format("%s%s1 -0.5 \"3\" 4 5", repeated("1 2 \"3\" nan nan|", 4000),
                                                           repeated("1 2 \"word\" 4 nan|", 4100))) == 0);
    cr_assert_str_eq(test_warnings(file), "line 2: \"word\" is not a number, and is read as NaN (4,000 cases); --types "
                                          "d=string keeps the column as it is written\n");
    plymap_close(file);
}

Test(csv, judges_decimal_marks_by_the_whole_file) {
    const char *integers = test_format("a;b\n%s", repeated("1000000;2000000\n", 2500));
    const char *rows = repeated("1000000 2000000|", 2500);
    READS("a.csv", {test_format("%s1,5;2\n", integers), NULL, test_format("%s1.5 2", rows)},
          {test_format("%s1,5;2.5\n", integers), NULL, test_format("%s1.5 2.5", rows),
           "line 2,502: \"1,5\" is read with"});
    REFUSES("a.csv",
            {test_format("a;b\n%s3;1,5\n", repeated("1000000;2.000\n", 2500)), "line 2: \"2.000\" is ambiguous"});
}

Test(csv, reads_marks_that_have_one_meaning) {
    READS("a.csv", {"a,b\n\"1,5\",\"1,234\"\n", NULL, "1.5 1.234"},
          {"a,b\n\"0,234\",\"1234,567\"\n", NULL, "0.234 1234.567"}, {"a;b\n1,234;5\n", NULL, "1.234 5"},
          {"a;b\n1.234;5\n", NULL, "1.234 5"},
          {"a,b\n\"1,234.5\",\"1,234,567\"\n", "a:real64 b:int64", "1234.5 1234567",
           "marks between its thousands (2 cases)"},
          {"a;b\n1.234,5;2,5\n", NULL, "1234.5 2.5", "marks between its thousands"},
          {"n,t\n1,\"1,234\"\n2,a\n3,b\n", NULL, "1 \"1,234\"|2 \"a\"|3 \"b\""});
}

Test(csv, refuses_an_ambiguous_mark_until_the_option_settles_it) {
    REFUSES("a.csv", {"a,b\n1,2\n3,\"1,234\"\n", "line 3: \"1,234\" is ambiguous"},
            {"a,b\n0.5,\"1,234\"\n", "--decimal"}, {"a;b\n1,5;1.234\n", "\"1.234\" is ambiguous"},
            {"a\tb\n1.5\t1,234\n", "\"1,234\" is ambiguous"});
    READS("a.csv", {"a,b\n1,\"1,234\"\n", "a:int64 b:int64", "1 1234", NULL, {.decimal = '.'}},
          {"a,b\n1,\"1,234\"\n", NULL, "1 1.234", NULL, {.decimal = ','}},
          {"a;b\n1,5;1.234\n2;3.5\n", NULL, "1.5 1234|2 nan", "\"3.5\" is not a number", {.decimal = ','}});
}

Test(csv, lets_options_override_what_is_detected) {
    READS("a.csv", {"1,5\n2,5\n", "x:real64", "1.5|2.5", NULL, {.separator = ';'}},
          {"a:b\n1:2\n", "a:int64 b:int64", "1 2", NULL, {.separator = ':', .format = "csv"}},
          {"7,8\n\n0,1\n2,3\n", "0:int64 1:int64", "2 3", NULL, {.header_row = 3}},
          {"# a b\n1 2\n", "a:int64 b:int64", "1 2", NULL, {.header_row = 1}},
          {"a,b\nc,d\n", "x:string:nat32 y:string:nat32", "\"a\" \"b\"|\"c\" \"d\"", NULL, {.header_row = -1}});
    REFUSES("a.csv", {"a,b\n1,2\n", "ends before line 3", {.header_row = 3}},
            {"a,b\n1,2\n", "header row", {.header_row = -2}, PLYMAP_ERROR_ARGUMENT},
            {"a,b\n1,2\n", "punctuation", {.separator = '#'}, PLYMAP_ERROR_ARGUMENT},
            {"a,b\n1,2\n", "decimal mark", {.decimal = ';'}, PLYMAP_ERROR_ARGUMENT},
            {"# nothing\n", "expected a header or a row", {.format = "csv"}});
}

Test(csv, refuses_cells_that_have_no_column) {
    REFUSES("a.csv", {"a,b\n1,2\n3,4\n5,6,7\n", "line 4: \"5,6,7\" has 3 cells, but the header has 2"},
            {"x,y,z\n1,5,2,5,3,5\n", "--separator"});
}

Test(csv, refuses_broken_quotes) {
    REFUSES("a.csv", {"n,t\n1,a\n2,\"b\n3,c\n", "line 3: the file ends within the quoted cell"},
            {"n,t\n1,\"a\n2,\"b\"\n3,c\n", "line 2: the quote that opens"},
            {"n,\"t\n1,2\n", "the header has a quote", {.header_row = 1, .format = "csv"}});
}

Test(csv, reads_the_whole_rows_of_a_cut_file_only_when_asked) {
    REFUSES("a.csv", {"a,b,c\n1,2,3\n4,5", "line 3: the file ends within a row, after 1 whole rows; --partial"});
    READS("a.csv", {"a,b,c\n1,2,3\n4,5", NULL, "1 2 3", "\"4,5\" is cut short", {.partial = true}},
          {"n,t\n1,a\n2,\"b\nc", NULL, "1 \"a\"", "line 3", {.partial = true}},
          {"a,b,c\n1,2,3\n4,5\n", NULL, "1 2 3|4 5 nan", "line 3: \"4,5\" has too few values"},
          {"a,b,c\n1,2,3\n4,5\n6,7", NULL, "1 2 3|4 5 nan|6 7 nan", "too few values"});
}

Test(csv, keeps_the_comments_at_the_top) {
    plymap_file *file = test_open("a.csv", BYTES("# caf\xE9 \n\n#\nx,y\n1,2\n# late\n"), NULL);
    cr_assert_eq(plymap_describe(file)->comment_count, 2);
    cr_assert_str_eq(plymap_describe(file)->comments[0], "café");
    cr_assert_str_eq(plymap_describe(file)->comments[1], "");
    plymap_close(file);
}

Test(csv, reads_numbers_as_spreadsheets_show_them) {
    READS("a.csv", {"a,b\n\u22121.5,\u22122\n", "a:real64 b:int64", "-1.5 -2"},
          {"a;b;c\n1\u00A0234,5;12'345;1\xA0"
           "000\xA0"
           "000\n",
           "a:real64 b:int64 c:int64", "1234.5 12345 1000000", "thousands (3 cases)"},
          {"a,b\n1,5'11\n", "a:int64 b:string:nat32", "1 \"5'11\""});
}

Test(csv, drops_no_row_in_silence_for_starting_with_a_hash) {
    READS("a.csv",
          {"#DIV/0!,2\n#N/A,3\n4,5\n6,7\n", "x:real64 y:int64", "nan 2|nan 3|4 5|6 7", "\"#DIV/0!\" is not a number"},
          {"a,b\n#ff8000,1\n2,3\n# 4,5\n", NULL, "2 3", "line 2: \"#ff8000,1\" is skipped as a comment; a first cell"});
}

Test(csv, does_not_take_a_missing_value_for_a_name) {
    READS("a.csv", {"n/a,2.5\n4.5,5.25\n", "x:real64 y:real64", "nan 2.5|4.5 5.25"});
}

Test(csv, skips_the_point_count_of_cloudcompare) {
    READS("a.asc", {"//X Y\n5\n1 2\n1 2\n1 2\n1 2\n3 4\n", "X:int64 Y:int64", "1 2|1 2|1 2|1 2|3 4"});
}

Test(csv, refuses_what_may_be_one_column_with_decimal_commas) {
    REFUSES("a.csv",
            {"depth\n1,5\n2,25\n", "one column with decimal commas, or a title above two columns; --separator"});
    READS("a.csv", {"depth\n1,5\n2,25\n", "depth:real64", "1.5|2.25", NULL, {.separator = ';'}},
          {"depth\n1,5\n2,25\n", NULL, "1 5|2 25", "skipped as a title", {.separator = ','}});
}

Test(csv, loses_no_row_of_a_table_of_text) {
    READS("a.csv", {"a,b\nx,y\nz,\n", NULL, "\"x\" \"y\"|\"z\" \"\""},
          {"a,b\np,q\n,\"\"\n\"\",\"\"\n,\n", NULL, "\"p\" \"q\"|\"\" \"\""});
}

Test(csv, never_cuts_a_chunk_within_quotes) {
    const char *lines = repeated("7,8\n", 50);
    const char *pair = test_format("1,5\" pipe\n2,\"%s\"\n", lines);
    READS("a.csv", {test_format("n,t\n%s3,end\n", repeated(pair, 3000)), "n:int64 t:string:nat32",
                    test_format("%s3 \"end\"", repeated(test_format("1 \"5\" pipe\"|2 \"%s\"|", lines), 3000))});
}
