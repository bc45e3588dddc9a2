/* The options that name a table's columns and give them types. */
#include "cases.h"

#define ARGUMENT PLYMAP_ERROR_ARGUMENT

Test(given, names_replace_those_of_the_file) {
    READS("a.csv",
          {"3,1.5,2.5,3.5\n7,4.5,5.5,6.5\n",
           "id:int64 y:real64 x:real64 z:real64",
           "3 1.5 2.5 3.5|7 4.5 5.5 6.5",
           NULL,
           {.columns = "id, y, x, z"}},
          {"a,b,c\n1,2,3\n", "p,\"q:int64 b:int64 é:int64", "1 2 3", NULL, {.columns = "\"p,\"\"q\",,é"}},
          {"x,y\n1.5,2,3\n", "x:real64 y:int64 w:int64", "1.5 2 3", NULL, {.columns = "x,y,w"}},
          {"1,2,\n", "a:int64 b:int64 c:real64", "1 2 nan", NULL, {.columns = "a,b,c"}},
          {"1,2,3\n", "a:int64 b:int64 z:int64", "1 2 3", "--columns names 2 of the 3", {.columns = "a,b"}});
    READS("a.speck", {"1 2 3 4 # c\n",
                      "y:real64 x:real64 z:real64 m:nat8 comment:string:nat32",
                      "1 2 3 4 \"c\"",
                      NULL,
                      {.columns = "y,x,z,m", .types = "m=nat8"}});
    READS("a.label", {"1 2 3 id 7 text a\n",
                      "x:real32 y:real64 z:real64 id:int16 text:string:nat32",
                      "1 2 3 7 \"a\"",
                      NULL,
                      {.types = "x=float,id=int16"}});
}

Test(given, types_override_what_the_cells_suggest) {
    READS("a.csv",
          {"a,b\n007,1\n102A,2\n3,3\n",
           "a:string:nat32 b:real32",
           "\"007\" 1|\"102A\" 2|\"3\" 3",
           NULL,
           {.types = "a=string,b=real32"}},
          {"a,b,c,d\n007,-128,3e2,-170141183460469231731687303715884105728\n",
           "a:nat8 b:int8 c:int16 d:int128",
           "7 -128 300 -170141183460469231731687303715884105728",
           NULL,
           {.types = "a=uint8, b=int8, c=int16, d=int128"}},
          {"a,b,c\n0.1,,NA\n0.5,1,2\n",
           "a:real128 b:real16 c:real32",
           "0.1 nan nan|0.5 1 2",
           NULL,
           {.types = "a=real128,b=real16,c=real32"}},
          {"a;b\n1.234,5;1.000\n",
           "a:real32 b:int32",
           "1234.5 1000",
           NULL,
           {.types = "a=real32,b=int32", .decimal = ','}},
          {"a,b\n1.00000005960464477539062500001,1\n", NULL, "1.0000001 1", NULL, {.types = "a=real32"}},
          {"a,b\n1e39,1\n", NULL, "inf 1", "too large", {.types = "a=real32"}},
          {"a,b\n\"1,234\",1\n", NULL, "\"1,234\" 1", NULL, {.types = "a=string"}},
          {"Vega,1,2\n", "var0:string:nat32 x:real32 y:int64", "\"Vega\" 1 2", NULL, {.types = "x=real32"}},
          {test_format("a=b,c\n%s255,-1", repeated("9,0.5\n", 300)),
           "a=b:nat8 c:real32",
           test_format("%s255 -1", repeated("9 0.5|", 300)),
           NULL,
           {.types = "a=b=nat8,c=real32"}});
}

Test(given, types_refuse_the_first_value_that_they_cannot_hold) {
    REFUSES("a.csv",
            {"a,b\n1,2\n3,256\n",
             "line 3: \"256\" is out of range, but --types makes column \"b\" nat8",
             {.types = "b=nat8"}},
            {"a,b\n1,-1\n", "out of range", {.types = "b=nat64"}},
            {"a,b\n1,2.5\n1.5,2\n3,4,5\n", "line 2: \"2.5\" has a fraction", {.types = "a=int8,b=int8"}},
            {"a,b\n1,\n", "line 2: a value is missing", {.types = "b=int64"}},
            {"a,b\n1,2\n1,2A\n", "\"2A\" is not a number", {.types = "b=int64"}});
}

Test(given, lists_that_fit_no_column_are_refused) {
    REFUSES("a.csv", {"a,b\n1,2\n", "--columns has 3 names, but the table has 2", {.columns = "p,q,r"}, ARGUMENT},
            {"a,b\n1,2\n", "\"p\" twice", {.columns = "p,p"}, ARGUMENT},
            {"a,b\n1,2\n", "not closed", {.columns = "\"p,q"}, ARGUMENT},
            {"a,b\n1,2\n", "UTF-8", {.columns = "\xFF,q"}, ARGUMENT},
            {"a,b\n1,2\n", "--types names \"c\", but the columns are a, b", {.types = "c=int8"}, ARGUMENT},
            {"a,b\n1,2\n", "such as id=string", {.types = "a"}, ARGUMENT},
            {"a,b\n1,2\n", "no type \"int9\"", {.types = "a=int9"}, ARGUMENT},
            {"a,b\n1,2\n", "\"a\" twice", {.types = "a=int8,a=int16"}, ARGUMENT},
            {"ply\nformat ascii 1.0\nend_header\n", "but this is ply", {.types = "a=int8"}, ARGUMENT});
}
