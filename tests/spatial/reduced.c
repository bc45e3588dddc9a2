/* The reduced levels of an image. */
#include "support/support.h"

#include <plymap/spatial.h>

typedef struct picture {
    uint8_t (*pixels)[4];
    int64_t height;
    int64_t width;
} picture;

/* Opaque on the left, and of any alpha on the right, with a transparent corner. */
static picture make_picture(int64_t height, int64_t width) {
    picture made = {test_allocate((size_t)(height * width * 4)), height, width};
    uint64_t state = 5;
    for (int64_t i = 0; i < height * width; i++) {
        memcpy(made.pixels[i], &(uint64_t){test_random(&state)}, 4);
        made.pixels[i][3] = i % width <= width / 2 ? 255 : i / width < 9 ? 0 : made.pixels[i][3];
    }
    return made;
}

static plymap_file *open_picture(picture source) {
    const char *header = test_format("ply\nformat binary_little_endian 2.0\nelement pixel %ld %ld\nproperty nat8 red\n"
                                     "property nat8 green\nproperty nat8 blue\nproperty nat8 alpha\nend_header\n",
                                     source.height, source.width);
    test_bytes body = {source.pixels, (size_t)(source.height * source.width * 4)};
    return test_open("picture.ply2", test_join(test_text(header), body), NULL);
}

static picture halved(picture from) {
    picture to = {NULL, (from.height + 1) / 2, (from.width + 1) / 2};
    to.pixels = test_allocate((size_t)(to.height * to.width * 4));
    for (int64_t i = 0; i < to.height * to.width; i++)
        for (int channel = 0; channel < 4; channel++) {
            double sum = 0, weighted = 0, alpha = 0, count = 0;
            for (int64_t y = i / to.width * 2; y < i / to.width * 2 + 2 && y < from.height; y++)
                for (int64_t x = i % to.width * 2; x < i % to.width * 2 + 2 && x < from.width; x++) {
                    const uint8_t *pixel = from.pixels[y * from.width + x];
                    sum += pixel[channel];
                    weighted += pixel[channel] * pixel[3];
                    alpha += pixel[3];
                    count++;
                }
            to.pixels[i][channel] =
                (uint8_t)(((int)(2 * (channel == 3 || alpha == 0 ? sum / count : weighted / alpha)) + 1) / 2);
        }
    return to;
}

static void check_box(const plymap_element *element, unsigned level, picture expected, int64_t top, int64_t left) {
    size_t line = (size_t)(expected.width - left) * 4;
    size_t size = (size_t)(expected.height - top) * line;
    uint8_t *rgba = test_allocate(size);
    plymap_slice box[2] = {{top, expected.height, 1}, {left, expected.width, 1}};
    ASSERT_OK(plymap_read_reduced(element, level, box, NULL, rgba, size, &test_error));
    for (int64_t y = top; y < expected.height; y++)
        cr_assert_eq(memcmp(rgba + (size_t)(y - top) * line, expected.pixels[y * expected.width + left], line), 0,
                     "level %u, row %ld", level, y);
}

Test(reduced, each_level_is_the_average_of_the_one_before) {
    const int64_t shapes[][2] = {{1, 1}, {1, 77}, {130, 1}, {64, 64}, {203, 157}, {11, 33001}};
    for (size_t i = 0; i < sizeof shapes / sizeof *shapes; i++) {
        picture expected = make_picture(shapes[i][0], shapes[i][1]);
        plymap_file *file = open_picture(expected);
        for (unsigned level = 0; level < 20; level++, expected = halved(expected)) {
            check_box(test_element(file, "pixel"), level, expected, 0, 0);
            check_box(test_element(file, "pixel"), level, expected, expected.height / 3, expected.width / 2);
        }
        plymap_close(file);
    }
}

Test(reduced, levels_are_cached_apart_for_each_way_of_colouring) {
    picture source = make_picture(8, 8);
    for (int i = 0; i < 64; i++)
        memcpy(source.pixels[i], (uint8_t[]){50, 100, 150, 255}, 4);
    plymap_file *file = open_picture(source);
    const struct {
        const char *property;
        double range[2];
        int grey;
    } cases[] = {{"red", {0, 255}, 50}, {"green", {0, 255}, 100}, {"green", {0, 100}, 255}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        plymap_image_options options = {.property = cases[i].property,
                                        .scale = &(plymap_color_scale){.range = cases[i].range}};
        uint8_t rgba[4];
        ASSERT_OK(plymap_read_reduced(test_element(file, "pixel"), 3, (plymap_slice[]){{0, 1, 1}, {0, 1, 1}}, &options,
                                      rgba, 4, &test_error));
        cr_assert_eq(rgba[2], cases[i].grey);
    }
    plymap_close(file);
}

Test(reduced, a_bad_box_or_buffer_is_refused) {
    plymap_file *file = open_picture(make_picture(9, 20));
    const plymap_element *element = test_element(file, "pixel");
    uint8_t rgba[16];
    const plymap_slice boxes[][2] = {{{0, 6, 1}, {0, 1, 1}}, {{0, 1, 1}, {-1, 1, 1}}, {{0, 2, 2}, {0, 1, 1}}};
    for (size_t i = 0; i < sizeof boxes / sizeof *boxes; i++)
        ASSERT_FAILS(plymap_read_reduced(element, 1, boxes[i], NULL, rgba, sizeof rgba, &test_error),
                     PLYMAP_ERROR_ARGUMENT, "within level 1, 5 x 10");
    const plymap_slice box[2] = {{0, 2, 1}, {0, 3, 1}};
    ASSERT_FAILS(plymap_read_reduced(element, 1, box, NULL, rgba, sizeof rgba, &test_error), PLYMAP_ERROR_ARGUMENT,
                 "24 bytes");
    ASSERT_FAILS(plymap_read_reduced(element, 64, box, NULL, rgba, sizeof rgba, &test_error), PLYMAP_ERROR_ARGUMENT,
                 "0 to 63");
    plymap_close(file);
}
