/* Turns values into colours, through a range and a colour map. */
#pragma once

#include "model/colors.h"

#include <plymap/image.h>

/* Red, green, blue and alpha, from 0 to 1. */
typedef struct pm_color {
    double channels[4];
} pm_color;

typedef struct pm_palette {
    pm_color *colors;
    size_t count;
    pm_color below;
    pm_color above;
    pm_color missing;
    bool has_below;
    bool has_above;
    bool blend;
    bool has_range; /* the scale gave one */
    double range[2];
} pm_palette;

/* `scale` may be NULL. The palette must be freed even after a failure. */
plymap_status pm_palette_open(pm_palette *palette, const plymap_color_scale *scale, plymap_error *error);
void pm_palette_free(pm_palette *palette);

pm_color pm_palette_color(const pm_palette *palette, double value);

/* Tells whether all colours that values can take are grey, and whether any lets light through. */
void pm_palette_describe(const pm_palette *palette, bool with_nan, bool *grey, bool *has_alpha);
