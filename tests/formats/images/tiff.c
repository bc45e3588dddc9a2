/* A TIFF gives its samples, whatever its strips, tiles, planes and pages, or says where it is damaged. */
#include "formats/images/checks.h"

static void need_tiff(void) {
#ifndef PM_HAVE_TIFF
    SKIP_TEST("built without libtiff");
#endif
}

/* Changes the value of the first entry that has the tag. */
static test_bytes with_tag(test_bytes file, uint16_t tag, uint32_t value) {
    uint8_t *entry = memmem(file.data, file.size, (uint16_t[]){tag, 4}, 4);
    cr_assert_not_null(entry);
    memcpy(entry + 8, &value, sizeof value);
    return file;
}

static test_bytes grey_tiff(uint32_t tile_side) {
    return keep_bytes(make_tiff(&(image_recipe){4, 3, .samples = 1, .bits = 16, .tile_side = tile_side}));
}

Test(tiff, every_arrangement_comes_back) {
    need_tiff();
    for (uint64_t i = 0, seed = 2; i < 150; i++) {
        image_recipe recipe = random_recipe(&seed, 50);
        recipe.pages = 1 + (i % 3 == 0) * test_random(&seed) % 4;
        recipe.tile_side = test_random(&seed) % 2 * 16;
        recipe.strip_lines = test_random(&seed) % 2 * test_random(&seed) % 20;
        recipe.planar = test_random(&seed) % 2;
        recipe.deflated = test_random(&seed) % 2;
        test_bytes file = keep_bytes(make_tiff(&recipe));
        cr_assert_eq(count_right_lines(&recipe, i % 5 ? file : test_gzip(file), (plymap_options){.threads = 1 + i % 4}),
                     (uint64_t)recipe.pages * recipe.height);
        cr_assert_str_empty(image_warnings);
    }
}

Test(tiff, plain_pixels_in_one_run_are_read_where_they_lie) {
    need_tiff();
    image_recipe recipe = {20, 30, 3, 16, .strip_lines = 7};
    test_bytes file = test_join(keep_bytes(make_tiff(&recipe)), BYTES("whatever follows"));
    cr_assert_eq(count_right_lines(&recipe, file, (plymap_options){.max_decoded_bytes = 1}), 30);
    cr_assert_str_empty(image_warnings);
}

Test(tiff, a_cut_is_refused_and_partial_gives_whole_pieces_or_pages) {
    need_tiff();
    static const struct {
        image_recipe recipe;
        uint64_t lines;
    } cases[] = {{{20, 30, 3, 8, .strip_lines = 4, .deflated = true}, 28},
                 {{20, 30, 3, 8, .strip_lines = 4, .planar = true}, 28},
                 {{90, 40, 3, 8, .tile_side = 16, .deflated = true}, 32},
                 {{20, 30, 1, 16, .pages = 3, .strip_lines = 4}, 60}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        test_bytes file = keep_bytes(make_tiff(&cases[i].recipe));
        file.size -= 5;
        ASSERT_FAILS(test_check(test_format("%zu.tif", i), file, NULL), PLYMAP_ERROR_FORMAT,
                     "rows (the file is cut short: it ends at byte");
        for (unsigned threads = 1; threads < 4; threads++)
            cr_assert_eq(
                count_right_lines(&cases[i].recipe, file, (plymap_options){.partial = true, .threads = threads}),
                cases[i].lines);
        ASSERT_HAS(image_warnings, "the rest is missing");
    }
}

Test(tiff, damage_is_named_with_its_strip_or_directory) {
    need_tiff();
    image_recipe recipe = {20, 30, 3, 8, .strip_lines = 4, .deflated = true};
    test_bytes file = keep_bytes(make_tiff(&recipe));
    ((uint8_t *)file.data)[file.size - 200] ^= 1;
    ASSERT_FAILS(test_check("a.tif", file, NULL), PLYMAP_ERROR_FORMAT,
                 "after 480 of 600 rows (the strip at byte 1,704");
    cr_assert_eq(count_right_lines(&recipe, file, (plymap_options){.partial = true}), 24);
    recipe.pages = 3;
    file = keep_bytes(make_tiff(&recipe));
    file.size = file.size * 2 / 3 + 20;
    ASSERT_FAILS(test_check("b.tif", file, NULL), PLYMAP_ERROR_FORMAT, "the directory of page 2 is damaged");
    cr_assert_eq(count_right_lines(&recipe, file, (plymap_options){.partial = true}), 60);
}

Test(tiff, a_piece_that_is_not_stored_is_zeros_with_a_warning) {
    need_tiff();
    plymap_file *file = test_open("a.tif", with_tag(with_tag(grey_tiff(16), 324, 0), 325, 0), NULL);
    cr_assert_str_eq(test_rows(file, "pixel"), "0|0|0|0|0|0|0|0|0|0|0|0");
    ASSERT_HAS(test_warnings(file), "some tiles are not stored");
    plymap_close(file);
}

Test(tiff, what_is_not_supported_is_refused_by_name) {
    need_tiff();
    static const struct {
        uint16_t tag;
        uint32_t value;
        const char *name;
    } cases[] = {
        {259, 34712, "JPEG 2000"}, {259, 6, "old-style JPEG"}, {258, 24, "integers of 24 bits"}, {262, 8, "CIELAB"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        ASSERT_FAILS(test_check(test_format("%zu.tif", i), with_tag(grey_tiff(0), cases[i].tag, cases[i].value), NULL),
                     PLYMAP_ERROR_UNSUPPORTED, cases[i].name);
}

Test(tiff, sizes_are_checked_before_they_are_allocated) {
    need_tiff();
    ASSERT_FAILS(test_check("a.tif", with_tag(with_tag(grey_tiff(16), 322, 1 << 16), 323, 1 << 16), NULL),
                 PLYMAP_ERROR_LIMIT, "a tile of 65,536 by 65,536 pixels");
    ASSERT_FAILS(test_check("b.tif", with_tag(grey_tiff(0), 256, 1 << 30), NULL), PLYMAP_ERROR_LIMIT,
                 "--max-line-bytes");
    ASSERT_FAILS(test_check("c.tif", keep_bytes(make_tiff(&(image_recipe){4, 3, 1, 16, .deflated = true})),
                            &(plymap_options){.max_decoded_bytes = 23}),
                 PLYMAP_ERROR_LIMIT, "--max-decoded-bytes");
}
