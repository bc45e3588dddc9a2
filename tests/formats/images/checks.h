/* Compares what plymap reads of an image with its recipe. */
#pragma once

#include "formats/images/makers.h"
#include "support/support.h"

/* Frees `made`, and returns a copy that lives until the test ends, and may be changed. */
test_bytes keep_bytes(pm_buffer made);

/* Opens the bytes, asserts that every row which the file has is the recipe's, and returns how many lines those are. */
uint64_t count_right_lines(const image_recipe *recipe, test_bytes bytes, plymap_options options);

/* The warnings of that file. */
extern const char *image_warnings;

/* A recipe of any size up to `most` each way, with any samples. */
image_recipe random_recipe(uint64_t *seed, uint32_t most);
