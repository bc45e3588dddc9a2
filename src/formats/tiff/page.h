/* What one directory of a TIFF says about its pixels. A piece is a strip or a tile. */
#pragma once

#include "formats/pixels/pixels.h"
#include "formats/tiff/library.h"

typedef enum pm_tiff_coding {
    PM_TIFF_PLAIN,  /* libtiff gives the values as they are wanted */
    PM_TIFF_PACKED, /* they have a width that no type has */
    PM_TIFF_LEVELS, /* grey that is stretched to a byte, or counts from white */
    PM_TIFF_PALETTE
} pm_tiff_coding;

typedef struct pm_tiff_page {
    uint64_t offset; /* of its directory */
    pm_pixel_shape shape;
    pm_tiff_coding coding;
    uint16_t photometric;
    uint16_t bits;
    uint16_t palette_shift; /* makes a level of the palette one of the type */
    uint16_t plane_count;   /* each has pieces of its own */
    uint16_t plane_samples; /* of a pixel, in one plane */
    bool is_tiled;
    uint32_t piece_width;
    uint32_t piece_height;
    uint64_t piece_line_size; /* as libtiff gives it */
} pm_tiff_page;

/* Describes the handle's directory and readies it for decoding, or refuses it by name. */
plymap_status pm_tiff_page_read(const pm_tiff_handle *handle, pm_tiff_page *page, plymap_error *error);

/* Returns where the page's pixels lie in the file if they are packed rows there, in one run, and else 0. */
uint64_t pm_tiff_find_packed_rows(const pm_tiff_handle *handle, const pm_tiff_page *page);

/* Whether two pages can be slices of one volume. */
bool pm_tiff_pages_agree(const pm_tiff_page *first, const pm_tiff_page *second);
