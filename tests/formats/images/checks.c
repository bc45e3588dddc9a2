/* Compares what plymap reads of an image with its recipe. */
#include "formats/images/checks.h"

#include <stdlib.h>

const char *image_warnings;

test_bytes keep_bytes(pm_buffer made) {
    test_bytes kept = test_join((test_bytes){made.data, made.size}, BYTES(""));
    pm_buffer_free(&made);
    return kept;
}

uint64_t count_right_lines(const image_recipe *recipe, test_bytes bytes, plymap_options options) {
    plymap_file *file;
    options.struct_size = sizeof options;
    ASSERT_OK(plymap_open_memory(bytes.data, bytes.size, &options, &file, &test_error));
    const plymap_element *element = test_element(file, recipe->pages > 1 ? "voxel" : "pixel");
    uint64_t count = plymap_row_count(element);
    uint16_t *values = malloc(count * sizeof *values + 1);
    cr_assert(plymap_property_count(element) == recipe->samples && count % recipe->width == 0);
    for (unsigned channel = 0; channel < recipe->samples; channel++) {
        plymap_column column = {.property = channel, .type = PLYMAP_NAT16, .data = values, .size = 2 * count};
        ASSERT_OK(plymap_read_rows(element, 0, count, &column, 1, &test_error));
        uint64_t row = 0;
        while (row < count && values[row] == image_sample(recipe, row / recipe->width, row % recipe->width, channel))
            row++;
        cr_assert_eq(row, count, "row %lu, channel %u of %u by %u", row, channel, recipe->width, recipe->height);
    }
    ASSERT_OK(plymap_check(file, &test_error));
    image_warnings = test_warnings(file);
    plymap_close(file);
    free(values);
    return count / recipe->width;
}

image_recipe random_recipe(uint64_t *seed, uint32_t most) {
    image_recipe recipe = {.width = 1 + test_random(seed) % most};
    recipe.height = 1 + test_random(seed) % most;
    recipe.samples = 1 + test_random(seed) % 4;
    recipe.bits = 8 << test_random(seed) % 2;
    return recipe;
}
