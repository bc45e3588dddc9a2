/* Colour maps. */
#include "cases.h"

#include <plymap/image.h>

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

static const char *color_of(const char *text, double value) {
    plymap_file *file = test_open("a.cmap", test_text(text), NULL);
    float rgba[4];
    ASSERT_OK(plymap_map_colors(&(plymap_color_scale){.cmap = file}, &value, 1, rgba, &test_error));
    const char *result = test_format("%.2f %.2f %.2f %.2f %s", rgba[0], rgba[1], rgba[2], rgba[3], test_warnings(file));
    plymap_close(file);
    return result;
}

Test(cmap, of_bytes_keeps_its_rows_and_is_scaled_when_it_colours) {
    READS("a.cmap", {"1\n255 51 0 255\n", NULL, "255 51 0 255"});
    ASSERT_HAS(color_of("1\n255 51 1 102\n", 0),
               "1.00 0.20 0.00 0.40 the colours run past 1, and are taken to run from 0 to 255");
    ASSERT_HAS(color_of("1\n255 51 0 0.5\naboveRange 0 102 0 1\n", 2), "0.00 0.40 0.00 1.00 the colours");
    ASSERT_HAS(color_of("1\n1 0.5 0 51\n", 0), "1.00 0.50 0.00 0.20 the alphas");
    cr_assert_str_eq(color_of("1\n1.25 0.5 0 1\n", 0), "1.00 0.50 0.00 1.00 ");
}
