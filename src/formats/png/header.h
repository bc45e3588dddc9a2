/* Reads the chunks of a PNG that come before its pixels, through libpng. */
#pragma once

#include "formats/pixels/pixels.h"

enum { PM_PNG_MOST_COLORS = 256 };

typedef struct pm_png_header {
    pm_pixel_shape shape;
    unsigned bits;    /* of a stored sample */
    unsigned samples; /* of a stored pixel */
    bool is_interlaced;
    /* A palette, or grey of up to 8 bits that is stretched or has a transparent level: the pixel for each sample. */
    unsigned table_count; /* 0 for other images */
    uint8_t table[4 * PM_PNG_MOST_COLORS];
    bool has_key; /* without a table: the one stored pixel that is transparent */
    uint8_t key[3 * sizeof(uint16_t)];
} pm_png_header;

/* Reads from the start of the stream up to the first IDAT chunk. If it `describes`, it also fills the schema. */
plymap_status pm_png_read_header(pm_reader *reader, bool describes, pm_png_header *header, plymap_error *error);
