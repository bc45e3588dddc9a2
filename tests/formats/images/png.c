/* A PNG gives its samples, whatever its filters, chunks and passes, or says where it is damaged. */
#include "base/cpu.h"
#include "formats/images/checks.h"

#include <zlib.h>

static void need_png(void) {
#ifndef PM_HAVE_PNG
    SKIP_TEST("built without libpng");
#endif
}

static const image_recipe usual = {.width = 20, .height = 30, .samples = 3, .bits = 8, .chunk_size = 200};

typedef struct handmade {
    uint32_t width, height;
    uint8_t bits, color_type;
    const char *type; /* of one more chunk before the pixels, or NULL */
    test_bytes chunk;
    test_bytes lines;
} handmade;

static test_bytes png_of(handmade parts) {
    pm_buffer file = {0};
    uint8_t header[13] = {[8] = parts.bits, parts.color_type};
    uint8_t packed[200];
    uLongf size = sizeof packed;
    memcpy(header, (uint32_t[]){__builtin_bswap32(parts.width), __builtin_bswap32(parts.height)}, 8);
    ASSERT_OK(pm_buffer_append(&file, "\x89PNG\r\n\x1A\n", 8, &test_error));
    add_png_chunk(&file, "IHDR", header, sizeof header);
    if (parts.type)
        add_png_chunk(&file, parts.type, parts.chunk.data, parts.chunk.size);
    cr_assert_eq(compress(packed, &size, parts.lines.data, parts.lines.size), Z_OK);
    add_png_chunk(&file, "IDAT", packed, size);
    add_png_chunk(&file, "IEND", "", 0);
    return keep_bytes(file);
}

static void assert_reads(handmade parts, const char *rows, const char *warning) {
    plymap_file *file = test_open("a.png", png_of(parts), &(plymap_options){.partial = true, .no_cache = true});
    cr_assert_str_eq(test_rows(file, "pixel"), rows);
    cr_assert_eq(!*warning, !*test_warnings(file), "%s", test_warnings(file));
    ASSERT_HAS(test_warnings(file), warning);
    plymap_close(file);
}

Test(png, every_size_filter_and_pass_comes_back) {
    need_png();
    for (uint64_t i = 0, seed = 1; i < 150; i++) {
        image_recipe recipe = random_recipe(&seed, i % 2 ? 9 : 40);
        recipe.interlaced = test_random(&seed) % 2;
        recipe.chunk_size = test_random(&seed) % 3 ? 1 + test_random(&seed) % 400 : 0;
        test_bytes file = keep_bytes(make_png(&recipe));
        pm_cpu_force_portable(i % 3 == 0);
        cr_assert_eq(count_right_lines(&recipe, i % 5 ? file : test_gzip(file), (plymap_options){.threads = 1 + i % 4}),
                     recipe.height);
        cr_assert_str_empty(image_warnings);
    }
}

Test(png, few_bits_are_stretched_and_a_key_becomes_alpha) {
    need_png();
    assert_reads((handmade){5, 1, 2, 0, .lines = BYTES("\0\x1B\x40")}, "0|85|170|255|85", "");
    assert_reads((handmade){2, 1, 4, 0, "tRNS", BYTES("\0\x0F"), BYTES("\0\xF1")}, "255 0|17 255", "");
    assert_reads((handmade){2, 1, 16, 0, "tRNS", BYTES("\1\2"), BYTES("\0\2\1\1\2")}, "513 65535|258 0", "");
    assert_reads((handmade){2, 1, 8, 2, "tRNS", BYTES("\0\1\0\2\0\3"), BYTES("\0\1\2\3\1\2\4")}, "1 2 3 0|1 2 4 255",
                 "");
}

Test(png, what_is_left_out_or_made_up_is_told) {
    need_png();
    assert_reads((handmade){2, 1, 8, 3, "PLTE", BYTES("\7\6\5"), BYTES("\0\0\1")}, "7 6 5|0 0 0", "beyond the palette");
    assert_reads((handmade){1, 1, 8, 0, "acTL", BYTES("\0\0\0\2\0\0\0\0"), BYTES("\0\7")}, "7", "animated");
    assert_reads((handmade){1, 1, 8, 0, .lines = BYTES("\0\7\0\6")}, "7", "more pixels than its header says");
    assert_reads((handmade){1, 3, 8, 0, .lines = BYTES("\0\7\0\6")}, "7|6", "ends after 2 of 3 rows (the zlib stream");
    assert_reads((handmade){1, 3, 8, 0, .lines = BYTES("\0\7\5\6\0\5")}, "7", "a filter that PNG does not define");
    count_right_lines(&usual, test_join(keep_bytes(make_png(&usual)), BYTES("more")), (plymap_options){0});
    ASSERT_HAS(image_warnings, "4 surplus bytes after the last chunk");
}

Test(png, a_cut_or_a_changed_bit_is_refused_and_partial_gives_the_lines_before_it) {
    need_png();
    for (int interlaced = 0; interlaced < 2; interlaced++) {
        image_recipe recipe = usual;
        recipe.interlaced = interlaced;
        test_bytes file = keep_bytes(make_png(&recipe));
        test_bytes start = {file.data, file.size * 3 / 4};
        ASSERT_FAILS(test_check("cut.png", start, NULL), PLYMAP_ERROR_FORMAT,
                     "rows (the file is cut short: it ends at");
        uint64_t before_cut = count_right_lines(&recipe, start, (plymap_options){.partial = true});
        cr_assert(before_cut >= (interlaced ? 13 : 20) && before_cut < 24, "%lu", before_cut);
        ASSERT_HAS(image_warnings, "the rest is missing");
        ((uint8_t *)file.data)[start.size] ^= 4;
        ASSERT_FAILS(test_check("changed.png", file, NULL), PLYMAP_ERROR_FORMAT,
                     interlaced ? "is damaged: its size is wrong" : "is damaged: its checksum is wrong");
        uint64_t before_change = count_right_lines(&recipe, file, (plymap_options){.partial = true});
        cr_assert(before_change <= before_cut && before_change + 8 >= before_cut, "%lu", before_change);
    }
}

Test(png, opening_reads_only_the_header_and_checks_its_sizes) {
    need_png();
    plymap_file *file;
    test_bytes lines = BYTES("\0\0");
    test_bytes short_of_lines = png_of((handmade){200, 200, 8, 0, .lines = lines});
    ASSERT_OK(plymap_open_memory(short_of_lines.data, short_of_lines.size, NULL, &file, &test_error));
    ASSERT_FAILS(plymap_check(file, &test_error), PLYMAP_ERROR_FORMAT, "ends after 0 of 40,000 rows");
    plymap_close(file);
    ASSERT_FAILS(test_check("a.png", png_of((handmade){9000, 9000, 8, 0, .lines = lines}), NULL), PLYMAP_ERROR_FORMAT,
                 "bytes cannot hold the header's 9,000 lines of 9,000 pixels");
    ASSERT_FAILS(test_check("b.png", png_of((handmade){INT32_MAX, 1, 16, 6, .lines = lines}),
                            &(plymap_options){.partial = true}),
                 PLYMAP_ERROR_LIMIT, "--max-line-bytes");
    ASSERT_FAILS(test_check("c.png", keep_bytes(make_png(&usual)), &(plymap_options){.max_decoded_bytes = 1799}),
                 PLYMAP_ERROR_LIMIT, "--max-decoded-bytes");
}
