/* Colours for values, and RGBA tiles of images and volumes. The rules at the top of plymap.h hold here too. */
#ifndef PLYMAP_IMAGE_H
#define PLYMAP_IMAGE_H

#include <plymap/plymap.h>

#ifdef __cplusplus
extern "C" {
#endif

/* How values become colours. The range is cut into one equal step for each colour of the map, as OpenSpace does. A
 * value outside it takes the map's `belowRange` or `aboveRange` colour, or else that of the nearer end. NaN takes the
 * `nan` colour, or else is transparent. Zero is the default of every field. */
typedef struct plymap_color_scale {
    size_t struct_size;
    const plymap_file *cmap; /* an open .cmap file; NULL blends from black to white */
    const double *range;     /* the finite values of the first and the last colour, in either order */
    bool blend;              /* interpolate between the colours instead of stepping */
} plymap_color_scale;

/* Writes red, green, blue and alpha, from 0 to 1, for each of `count` values into room for 4 * `count` floats.
 * `scale` may be NULL. The default range is 0 to 1. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_map_colors(const plymap_color_scale *scale, const double *values,
                                                           size_t count, float *rgba, plymap_error *error);

/* Zero is the default of every field: the element's colour channels, else its grey channel, else its only property, at
 * 8 bits. With no `scale`, nat8 and nat16 values keep their level; docs/tiles.md has the rules. */
typedef struct plymap_image_options {
    size_t struct_size;
    unsigned bits;                   /* of each channel in the buffer: 8 (uint8_t) or 16 (native-order uint16_t) */
    const char *property;            /* shows this one property instead of the channels */
    const plymap_color_scale *scale; /* for one property or a grey image; the default range spans the element */
} plymap_image_options;

typedef struct plymap_image {
    uint64_t width;
    uint64_t height;
    unsigned source_bits; /* 8 if that loses nothing of the channels, else 16 */
    bool grey;            /* red, green and blue are equal in every pixel that the element can give */
    bool has_alpha;       /* a pixel may be other than opaque */
} plymap_image;

/* Fills `size` bytes or fewer at `rgba` with the pixels of `box`: four channels each, top row first, with no padding
 * and alpha not premultiplied. A box of more than two dimensions must be one row thick in all but two of them. A NULL
 * `rgba` only fills `image`, and reads no more than plymap_find_color does. `box`, `options` and `image` may be
 * NULL. */
PLYMAP_API PLYMAP_MUST_USE plymap_status plymap_read_image(const plymap_element *element, const plymap_slice *box,
                                                           const plymap_image_options *options, void *rgba, size_t size,
                                                           plymap_image *image, plymap_error *error);

#ifdef __cplusplus
}
#endif

#endif
