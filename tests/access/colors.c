/* Which properties are colours, and at what scale. */
#include "support/support.h"

#include <math.h>
#include <plymap/image.h>

#define READING(...) (&(plymap_options){.struct_size = sizeof(plymap_options), __VA_ARGS__})

/* The colours of all rows as bytes, or the error. */
static const char *colors_in(const char *name, test_bytes content, const plymap_options *options) {
    plymap_file *file = test_open(name, content, options);
    const plymap_element *element = plymap_element_at(file, 0);
    size_t count = plymap_row_count(element);
    uint64_t *rows = test_allocate(count * sizeof *rows);
    float *rgb = test_allocate(3 * count * sizeof *rgb);
    for (size_t i = 0; i < count; i++)
        rows[i] = i;
    plymap_status status = plymap_gather_colors(element, rows, count, rgb, &test_error);
    const char *text = "";
    for (size_t i = 0; i < 3 * count; i++)
        text = test_format("%s%s%ld", text, i == 0 ? "" : i % 3 ? " " : "|", lroundf(rgb[i] * 255));
    cr_assert_str_eq(test_warnings(file), "");
    plymap_close(file);
    return status == PLYMAP_OK ? text : test_error.message;
}

/* Two rows of properties that have one type. */
static test_bytes two_rows(const char *type, const char *names, const char *body) {
    const char *text = "ply\nformat ascii 2.0\nelement vertex 1 2\n";
    for (char *rest = test_format("%s", names), *name; (name = strsep(&rest, " "));)
        text = test_format("%sproperty %s %s\n", text, type, name);
    return test_text(test_format("%send_header\n%s\n", text, body));
}

static const char *colors_of(const char *type, const char *names, const char *body) {
    return colors_in("in.ply2", two_rows(type, names, body), NULL);
}

static const char *table_colors(const char *text) {
    return colors_in("in.csv", test_text(text), NULL);
}

static const char *const bytes = "255 128 0\n10 20 30";
static const char *const shown = "255 128 0|10 20 30";

Test(colors, have_many_names) {
    cr_assert_str_eq(colors_of("nat8", "r g b", bytes), shown);
    cr_assert_str_eq(colors_of("nat8", "R G B", bytes), shown);
    cr_assert_str_eq(colors_of("real32", "scalar_Red scalar_Green scalar_Blue", bytes), shown);
    cr_assert_str_eq(colors_of("nat8", "r g b red green blue", "1 1 1 255 128 0\n1 1 1 10 20 30"), shown);
    ASSERT_HAS(colors_of("nat8", "u v w", bytes), "--color names three of u, v, w");
}

Test(colors, single_letters_with_negative_values_mean_something_else) {
    ASSERT_HAS(table_colors("l,b,g,r\n120.5,-33.2,17.1,16.4\n12.5,8.25,18.3,17.9\n"), "has no red, green and blue");
}

Test(colors, the_scale_follows_the_values) {
    static const char *const types[] = {"nat16", "int16", "int32", "nat64", "real16", "real32", "real64"};
    for (size_t i = 0; i < sizeof types / sizeof *types; i++)
        cr_assert_str_eq(colors_of(types[i], "red green blue", bytes), shown, "%s", types[i]);
    static const char *const wide[] = {"nat16", "int32", "nat32", "real32"};
    for (size_t i = 0; i < sizeof wide / sizeof *wide; i++)
        cr_assert_str_eq(colors_of(wide[i], "red green blue", "65535 32896 0\n2570 5140 7710"), shown, "%s", wide[i]);
    cr_assert_str_eq(colors_of("real32", "red green blue", "254.9 127.75 0\n10.25 20 30"), shown);
    cr_assert_str_eq(table_colors("red,green,blue\n65535,32896,0\n2570,5140,7710\n"), shown);
}

Test(colors, reals_that_overshoot_one_are_no_bytes) {
    cr_assert_str_eq(colors_of("real32", "red green blue", "1.01 0.2 0\n40 0.4 nan"), "255 51 0|255 102 0");
    cr_assert_str_eq(colors_of("real32", "red green blue", "1 0 0\n0 1 1"), "255 0 0|0 255 255");
    cr_assert_str_eq(table_colors("red,green,blue\n1,0.2,0\n0,0.4,1\n"), "255 51 0|0 102 255");
}

Test(colors, the_user_names_them_and_their_scale) {
    test_bytes content = two_rows("nat16", "u v w", "4095 0 819\n0 819 4095");
    cr_assert_str_eq(colors_in("in.ply2", content, READING(.color = {"w", "v", "u"}, .color_max = 4095)),
                     "51 0 255|255 51 0");
    ASSERT_HAS(colors_in("in.ply2", content, READING(.color = {"u", "v", "t"})), "no property \"t\"");
    ASSERT_FAILS(test_check("in.ply2", content, READING(.color = {"u"})), PLYMAP_ERROR_ARGUMENT, "three names");
    ASSERT_FAILS(test_check("in.ply2", content, READING(.color_max = NAN)), PLYMAP_ERROR_ARGUMENT, "above 0");
}

Test(colors, three_columns_of_bytes_end_a_table_without_a_header) {
    cr_assert_str_eq(table_colors("0.5 0.5 0.5 255 128 0\n1.5 1 1 10 20 30\n"), shown);
    cr_assert_str_eq(table_colors("0.5,0.5,0.5,-900,255.0,128.0,0.0\n1.5,1,1,-800,10.0,20.0,30.0\n"), shown);
    static const char *const others[] = {"0.5 0.5 0.5 0 0 1\n1.5 1 1 0 1 0\n",
                                         "0.5 0.5 0.5 2.5 3 4\n1.5 1 1 2 3 4\n",
                                         "0.5 0.5 0.5 256 3 4\n1.5 1 1 2 3 4\n",
                                         "0.5 0.5 0.5 -2 3 4\n1.5 1 1 2 3 4\n",
                                         "10 20 30\n40 50 60\n",
                                         "x y z u v w\n0.5 0.5 0.5 255 128 0\n"};
    for (size_t i = 0; i < sizeof others / sizeof *others; i++)
        ASSERT_HAS(table_colors(others[i]), "has no red, green and blue");
}

Test(colors, may_be_packed_into_one_property) {
    cr_assert_str_eq(colors_of("real32", "rgb", "2.3463969268366755e-38\n9.25571648671185e-40"), shown);
    cr_assert_str_eq(colors_of("nat32", "rgba", "4294934528\n4278850590"), shown);
    cr_assert_str_eq(colors_of("int32", "rgba", "-32768\n-16116706"), shown);
    cr_assert_str_eq(colors_of("real32", "rgb", "16744448\n660510"), shown);
    cr_assert_str_eq(table_colors("x,rgb\n0,2.3463969e-38\n1,9.255716e-40\n"), shown);
    cr_assert_str_eq(table_colors("x,rgb\n0,16744448\n1,660510\n"), shown);
    /* The first is a signalling NaN, which a conversion would change. */
    cr_assert_str_eq(colors_in("in.ply",
                               BYTES("ply\nformat binary_big_endian 1.0\nelement vertex 2\nproperty float rgb\n"
                                     "end_header\n\xFF\x81\x02\x03\xFF\x0A\x14\x1E"),
                               NULL),
                     "129 2 3|10 20 30");
}

Test(colors, packed_ones_are_never_given_as_three_properties) {
    plymap_file *file = test_open("in.ply2", two_rows("nat32", "rgb", "1\n2"), NULL);
    size_t properties[3];
    double scale, offset;
    ASSERT_FAILS(plymap_find_color(plymap_element_at(file, 0), properties, &scale, &offset, &test_error),
                 PLYMAP_ERROR_NOT_FOUND, "plymap_gather_colors");
    plymap_close(file);
}

static const char *tile_of(const char *type, const char *names, const char *body, unsigned bits) {
    plymap_file *file = test_open("in.ply2", two_rows(type, names, body), NULL);
    union {
        uint8_t bytes[8];
        uint16_t words[8];
    } rgba;
    plymap_image_options options = {.struct_size = sizeof options, .bits = bits};
    ASSERT_OK(plymap_read_image(plymap_element_at(file, 0), NULL, &options, &rgba, sizeof rgba, NULL, &test_error));
    plymap_close(file);
    const char *text = "";
    for (size_t i = 0; i < 8; i++)
        text = test_format("%s%s%02X", text, i == 4 ? " " : "", bits == 8 ? rgba.bytes[i] : rgba.words[i] / 257);
    return text;
}

Test(colors, tiles_show_the_same_colours_with_their_alpha) {
    const char *body = "255 128 0 255\n10 20 30 51";
    cr_assert_str_eq(tile_of("nat16", "red green blue alpha", body, 16), "FF8000FF 0A141E33");
    cr_assert_str_eq(tile_of("real32", "r g b a", body, 8), "FF8000FF 0A141E33");
    cr_assert_str_eq(tile_of("real32", "r g b a", "255 128 0 1\n10 20 30 0.2", 8), "FF8000FF 0A141E33");
    cr_assert_str_eq(tile_of("nat32", "rgba", "4294934528\n856298526", 8), "FF8000FF 0A141E33");
    cr_assert_str_eq(tile_of("nat32", "rgba", "16744448\n660510", 8), "FF8000FF 0A141EFF");
}

static double full_of(test_bytes content) {
    plymap_file *file = test_open("in.ply", content, NULL);
    size_t properties[3];
    double scale, offset;
    ASSERT_OK(plymap_find_color(plymap_element_at(file, 0), properties, &scale, &offset, &test_error));
    plymap_close(file);
    return round(1 / scale);
}

Test(colors, the_sample_spans_a_mapped_body_and_starts_a_compressed_one) {
    enum { ROWS = 40000, DARK_ROWS = 30000 };
    uint16_t(*rows)[3] = test_allocate(ROWS * sizeof *rows);
    for (size_t i = 0; i < ROWS; i++)
        rows[i][1] = i < DARK_ROWS ? 200 : 50000;
    test_bytes content =
        test_join(BYTES("ply\nformat binary_little_endian 1.0\nelement vertex 40000\n"
                        "property ushort red\nproperty ushort green\nproperty ushort blue\nend_header\n"),
                  (test_bytes){rows, ROWS * sizeof *rows});
    cr_assert_eq(full_of(content), 65535);
    cr_assert_eq(full_of(test_gzip(content)), 255);
    memset(rows, 0, ROWS * sizeof *rows);
    cr_assert_eq(full_of(test_join((test_bytes){content.data, content.size - ROWS * sizeof *rows},
                                   (test_bytes){rows, ROWS * sizeof *rows})),
                 65535);
}
