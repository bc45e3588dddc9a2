/* Makes small PNG and TIFF files by hand, with samples that follow from their places. It needs no test framework. */
#pragma once

#include "base/buffer.h"
#include "sweeps/fixtures.h"

typedef struct image_recipe {
    uint32_t width, height;
    uint16_t samples; /* of a pixel: grey, with alpha, RGB, with alpha */
    uint16_t bits;    /* 8 or 16 */
    /* PNG */
    bool interlaced;
    size_t chunk_size; /* 0 for one IDAT chunk */
    /* TIFF */
    uint32_t pages; /* 0 for one */
    uint32_t tile_side;
    uint32_t strip_lines; /* 0 for one strip */
    bool planar, deflated;
} image_recipe;

/* The sample at a place. `line` counts through all pages. */
uint16_t image_sample(const image_recipe *recipe, uint64_t line, uint32_t column, unsigned channel);

/* The caller frees the bytes. A PNG's lines take the five filters in turn. A TIFF's directories precede their pieces.
 */
pm_buffer make_png(const image_recipe *recipe);
pm_buffer make_tiff(const image_recipe *recipe);

/* Appends a PNG chunk with its size and its CRC. */
void add_png_chunk(pm_buffer *file, const char *type, const void *data, size_t size);

/* As fixture_at, for the formats of images that the build has. */
const fixture *image_fixture_at(size_t index);
