/* Colour maps. */
#include "cases.h"

Test(cmap, ignores_what_follows_a_colour) {
    READS("a.cmap", {"# two\n2 # colours\n0 0.5 0 1 # a\n0 0.25 1 1 7 words\n",
                     "red:real64 green:real64 blue:real64 alpha:real64", "0 0.5 0 1|0 0.25 1 1"});
}

Test(cmap, keeps_every_row_whatever_the_count) {
    READS("a.cmap", {"1\n0 0 0 1\n1 1 1 1\n", NULL, "0 0 0 1|1 1 1 1", "the count is 1, but there are 2 colours"},
          {"3\n0 0 0 1\n", NULL, "0 0 0 1", "the count is 3"}, {"0 0 0 1\n", NULL, "0 0 0 1", "no count"},
          {"1\n0 0.5 0 green\n", NULL, "0 0.5 0 1", "line 2: \"0 0.5 0 green\" has no alpha"},
          {"1\n0 0,5 0 1\n", NULL, "0 0.5 0 1", "decimal comma"});
}

Test(cmap, keeps_special_colours_as_metadata) {
    plymap_file *file = test_open(
        "a.cmap", BYTES("NaN 9 9 9 9\n1\nbelowrange 0 0 0 0.25\n1 1 1 1\nABOVERANGE 0 0 0 0.5\nnan 0 0 0 0.75\n"),
        NULL);
    const char *const keys[] = {"belowRange", "aboveRange", "nan"};
    for (int i = 0; i < 3; i++)
        cr_assert_eq(plymap_value_real(&plymap_find_meta(file, keys[i])->value, 3), 0.25 * (i + 1));
    cr_assert_str_eq(test_rows(file, "color"), "1 1 1 1");
    ASSERT_HAS(test_warnings(file), "line 6: \"nan 0 0 0 0.75\" declares again");
    plymap_close(file);
}

Test(cmap, refuses_a_line_that_is_no_colour) {
    REFUSES("a.cmap", {"2\n0 0 0 1\n1 1\n", "line 3: \"1 1\" is not a colour"}, {"1\n0 0 0 1\n5\n", "line 3"},
            {"1\n0 0 0 1\nnan red\n", "line 3"});
}
