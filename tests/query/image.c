/* Tiles against the source's pixels, and values through colour maps. */
#include "query/fixtures.h"

#include <math.h>
#include <plymap/image.h>

enum { HEIGHT = 300, WIDTH = 260 };

static unsigned level_at(int64_t y, int64_t x, unsigned channel, unsigned most) {
    uint64_t seed = (uint64_t)(y * WIDTH + x) * 4 + channel;
    return (unsigned)(test_random(&seed) % (most + 1));
}

typedef struct kind {
    plymap_type type;
    unsigned most; /* the level of white */
    bool grey;
    bool alpha;
} kind;

static plymap_file *make_image(kind made) {
    static const char *const names[] = {"red", "green", "blue", "alpha"};
    const char *lines = test_format("element pixel %d %d\nproperty int8 depth\n", HEIGHT, WIDTH);
    bool stored[] = {true, !made.grey, !made.grey, made.alpha};
    for (unsigned i = 0; i < 4; i++)
        if (stored[i])
            lines = test_format("%sproperty %s %s\n", lines, plymap_type_name(made.type),
                                made.grey && !i ? "grey" : names[i]);
    fixture file = fixture_begin(lines, true, HEIGHT * WIDTH * 17);
    for (int pixel = 0; pixel < HEIGHT * WIDTH; pixel++) {
        put_integer(&file, 1, 1);
        for (unsigned i = 0; i < 4; i++) {
            unsigned level = level_at(0, pixel, i, made.most);
            if (stored[i] && made.type == PLYMAP_REAL32)
                put_real(&file, made.type, (double)level / made.most);
            else if (stored[i])
                put_integer(&file, plymap_type_size(made.type), level);
        }
    }
    return fixture_open(&file, test_format("%d-%d.ply2", made.type, made.grey), 2);
}

static void check_tile(const plymap_file *file, kind made, const plymap_slice box[2], unsigned bits) {
    static uint16_t buffer[HEIGHT * WIDTH * 4];
    plymap_image image;
    ASSERT_OK(plymap_read_image(plymap_element_at(file, 0), box, &(plymap_image_options){.bits = bits}, buffer,
                                sizeof buffer, &image, &test_error));
    cr_assert(image.grey == made.grey && image.has_alpha == made.alpha &&
              image.source_bits == (made.most > 255 ? 16 : 8));
    size_t at = 0;
    for (int64_t y = box[0].start; y != box[0].stop; y += box[0].step)
        for (int64_t x = box[1].start; x != box[1].stop; x += box[1].step)
            for (unsigned i = 0; i < 4; i++, at++) {
                uint64_t level =
                    i == 3 && !made.alpha ? made.most : level_at(y, x, made.grey && i < 3 ? 0 : i, made.most);
                uint64_t expected = (level * ((1U << bits) - 1) + made.most / 2) / made.most;
                if ((bits == 8 ? ((uint8_t *)buffer)[at] : buffer[at]) != expected)
                    cr_assert_fail("type %d at %u bits: pixel %ld,%ld, channel %u", made.type, bits, y, x, i);
            }
    cr_assert(image.width == (uint64_t)((box[1].stop - box[1].start) / box[1].step) &&
              4 * image.width * image.height == at);
}

Test(image, tiles_hold_the_pixels_of_every_kind_of_image) {
    const kind kinds[] = {{PLYMAP_NAT8, 255, false, false},     {PLYMAP_NAT8, 255, true, true},
                          {PLYMAP_NAT16, 65535, false, true},   {PLYMAP_NAT16, 65535, true, false},
                          {PLYMAP_REAL32, 65535, false, false}, {PLYMAP_REAL32, 65535, true, true}};
    const plymap_slice boxes[][2] = {{{0, HEIGHT, 1}, {0, WIDTH, 1}},
                                     {{17, 40, 1}, {200, 233, 1}},
                                     {{299, -1, -3}, {5, 255, 10}},
                                     {{3, 3, 1}, {0, 9, 1}}};
    for (size_t i = 0; i < PM_LENGTH(kinds); i++) {
        plymap_file *file = make_image(kinds[i]);
        for (size_t box = 0; box < 2 * PM_LENGTH(boxes); box++)
            check_tile(file, kinds[i], boxes[box / 2], box % 2 ? 16 : 8);
        plymap_close(file);
    }
}

/* The tile as "HEIGHTxWIDTH", its kind, and each pixel in hexadecimal. */
static const char *tile_of(const plymap_file *file, const plymap_slice *box, plymap_image_options options) {
    uint8_t rgba[64];
    plymap_image image;
    ASSERT_OK(plymap_read_image(plymap_element_at(file, 0), box, &options, rgba, sizeof rgba, &image, &test_error));
    const char *text = test_format("%lux%lu%s%s", image.height, image.width, image.grey ? " grey" : "",
                                   image.has_alpha ? " alpha" : "");
    for (size_t i = 0; i < 4 * image.width * image.height; i++)
        text = test_format("%s%s%02x", text, i % 4 ? "" : " ", rgba[i]);
    return text;
}

#define ASSERT_TILE(file, box, expected, ...)                                                                          \
    do {                                                                                                               \
        const char *found = tile_of(file, box, (plymap_image_options){__VA_ARGS__});                                   \
        cr_assert_str_eq(found, expected, "%s", found);                                                                \
    } while (0)

Test(image, premultiplied_alpha_is_divided_out_and_reals_are_clamped) {
    plymap_file *file =
        open_text("element pixel 1 3\nproperty real32 red\nproperty real32 green\nproperty real32 blue\n"
                  "property real32 prealpha\n",
                  "0.25 0.05 0 0.25  1 1 1 0  -1 2 nan 7");
    ASSERT_TILE(file, NULL, "1x3 alpha ff330040 00000000 00ff00ff", .bits = 8);
    plymap_close(file);
}

Test(image, a_volume_is_cut_along_any_axis) {
    plymap_file *file = open_text("element voxel 2 2 3\nproperty nat8 density\n", "0 1 2 3 4 5 6 7 8 9 10 11");
    ASSERT_TILE(file, ((plymap_slice[]){{1, 2, 1}, {0, 2, 1}, {1, 3, 1}}),
                "2x2 grey 070707ff 080808ff 0a0a0aff 0b0b0bff", 0);
    ASSERT_TILE(file, ((plymap_slice[]){{0, 2, 1}, {0, 2, 1}, {2, 3, 1}}),
                "2x2 grey 020202ff 050505ff 080808ff 0b0b0bff", 0);
    ASSERT_TILE(file, ((plymap_slice[]){{0, 1, 1}, {1, 2, 1}, {0, 2, 1}}), "1x2 grey 030303ff 040404ff", 0);
    ASSERT_FAILS(plymap_read_image(plymap_element_at(file, 0), NULL, NULL, NULL, 0, NULL, &test_error),
                 PLYMAP_ERROR_ARGUMENT, "a box of 2 x 2 x 3");
    plymap_close(file);
}

static plymap_file *open_cmap(const char *specials) {
    return test_open(*specials ? "special.cmap" : "plain.cmap",
                     test_text(test_format("3\n1 0 0 1\n0 1 0 1\n0 0 1 1\n%s", specials)), NULL);
}

Test(image, one_property_goes_through_the_range_of_the_whole_element) {
    plymap_file *file = open_text("element pixel 1 5\nproperty real32 depth\nproperty int16 label\n",
                                  "0.1 -5  0.4 0  0.7 5  inf 0  nan 0");
    plymap_file *cmap = open_cmap("aboveRange 1 1 1 1\n");
    ASSERT_TILE(file, ((plymap_slice[]){{0, 1, 1}, {1, 3, 1}}), "1x2 grey 808080ff ffffffff", .property = "label");
    const char *expected = "1x5 alpha ff0000ff 00ff00ff 0000ffff ffffffff 00000000";
    ASSERT_TILE(file, NULL, expected, .property = "depth", .scale = &(plymap_color_scale){.cmap = cmap});
    ASSERT_TILE(file, NULL, expected, .property = "depth",
                .scale = &(plymap_color_scale){.cmap = cmap, .range = (double[]){0.1, 0.7}});
    plymap_close(cmap);
    plymap_close(file);
}

Test(image, what_is_no_picture_is_refused_with_the_cause) {
    plymap_file *file =
        open_text("element pixel 1 2\nproperty nat8 a\nproperty string:nat8 b\nelement line 1\nproperty nat8 grey\n",
                  "1 1 x\n2 1 y\n3");
    const plymap_element *pixels = plymap_element_at(file, 0);
    uint8_t rgba[7];
    const struct {
        const plymap_element *element;
        const plymap_slice *box;
        plymap_image_options options;
        const char *cause;
    } cases[] = {
        {pixels, NULL, {0}, "name the one property"},
        {pixels, NULL, {.property = "b"}, "only a number"},
        {pixels, NULL, {.property = "a"}, "need 8 bytes"},
        {pixels, NULL, {.bits = 12}, "8 or 16"},
        {pixels, NULL, {.property = "a", .scale = &(plymap_color_scale){.cmap = file}}, "a colour map needs"},
        {pixels, NULL, {.property = "a", .scale = &(plymap_color_scale){.range = (double[]){0, NAN}}}, "finite"},
        {pixels, (plymap_slice[]){{0, 1, 1}, {0, 3, 1}}, {0}, "1 x 2"},
        {plymap_element_at(file, 1), NULL, {0}, "two dimensions"}};
    for (size_t i = 0; i < PM_LENGTH(cases); i++)
        ASSERT_FAILS(
            plymap_read_image(cases[i].element, cases[i].box, &cases[i].options, rgba, sizeof rgba, NULL, &test_error),
            PLYMAP_ERROR_ARGUMENT, cases[i].cause);
    plymap_close(file);
}

static void assert_color(const plymap_color_scale *scale, double value, const char *expected) {
    float rgba[4];
    ASSERT_OK(plymap_map_colors(scale, &value, 1, rgba, &test_error));
    const char *found = test_format("%g %g %g %g", rgba[0], rgba[1], rgba[2], rgba[3]);
    cr_assert_str_eq(found, expected, "%g gave %s", value, found);
}

Test(colors, each_colour_has_an_equal_step_of_the_range) {
    plymap_file *cmap = open_cmap("");
    plymap_color_scale scale = {sizeof scale, cmap, (double[]){10, 40}, false};
    assert_color(&scale, -INFINITY, "1 0 0 1");
    assert_color(&scale, 19.9, "1 0 0 1");
    assert_color(&scale, 20, "0 1 0 1");
    assert_color(&scale, 40, "0 0 1 1");
    assert_color(&scale, NAN, "0 0 0 0");
    scale.blend = true;
    assert_color(&scale, 17.5, "0.5 0.5 0 1");
    scale.range = (double[]){1e308, -1e308};
    assert_color(&scale, -5e307, "0 0.5 0.5 1");
    assert_color(&scale, INFINITY, "1 0 0 1");
    scale.range = (double[]){3, 3};
    assert_color(&scale, 3, "1 0 0 1");
    assert_color(NULL, 0.25, "0.25 0.25 0.25 1");
    plymap_close(cmap);
}

Test(colors, values_outside_the_range_and_nan_have_their_own) {
    plymap_file *cmap = open_cmap("belowRange 1 1 0 1\naboveRange 1 0 1 1\nnan 0.25 0.25 0.25 0.5\n");
    plymap_color_scale scale = {.cmap = cmap};
    assert_color(&scale, -0.01, "1 1 0 1");
    assert_color(&scale, 1, "0 0 1 1");
    assert_color(&scale, 1.01, "1 0 1 1");
    assert_color(&scale, NAN, "0.25 0.25 0.25 0.5");
    plymap_close(cmap);
}
