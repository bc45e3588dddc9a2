/* Decides which properties of an element make its picture, and how their values become levels. */
#pragma once

#include "query/palette.h"

/* A level from 0 to 1 is `offset + scale * value`. */
typedef struct pm_channel {
    size_t property;
    plymap_type type;
    double scale;
    double offset;
} pm_channel;

typedef struct pm_channels {
    pm_channel sources[4]; /* one or three for the colour, and then alpha if there is one */
    pm_colors colors;      /* of the form PM_COLOR_NONE unless they are what is shown */
    size_t color_count;
    size_t count;
    bool premultiplied;
    bool scaled; /* the one colour source goes through the palette */
    pm_palette palette;
} pm_channels;

/* Also fills all of `image` but its size. The palette must be freed even after a failure. */
plymap_status pm_channels_choose(pm_channels *channels, const plymap_element *element,
                                 const plymap_image_options *options, plymap_image *image, plymap_error *error);

/* Settles the palette's range. Where the caller gave none, that takes the element's statistics. */
plymap_status pm_channels_set_range(pm_channels *channels, const plymap_element *element, plymap_error *error);
