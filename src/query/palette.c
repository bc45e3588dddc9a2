/* Turns values into colours, through a range and a colour map. */
#include "query/palette.h"

#include "access/file.h"
#include "base/arithmetic.h"
#include "base/sized.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_COLORS = 1 << 18 };

static bool read_special(const plymap_file *cmap, const char *key, const double tops[4], pm_color *color) {
    const plymap_meta *meta = plymap_find_meta(cmap, key);
    if (!meta || meta->kind != PLYMAP_ARRAY || meta->value.count != 4)
        return false;
    for (size_t i = 0; i < 4; i++)
        color->channels[i] = pm_clamp_unit(plymap_value_real(&meta->value, i) / tops[i]);
    return true;
}

/* The value of full intensity in the channels from `first` up to `end`: 255 where they hold bytes, and else 1. A little
 * more than 1 is an overshoot. */
static double find_top(const pm_palette *palette, size_t first, size_t end) {
    enum { MOST_OVERSHOOT = 2, LEAST_FRACTIONAL_BYTE = 16 };
    double most = 0;
    bool whole = true;
    for (size_t color = 0; color < palette->count; color++) {
        for (size_t i = first; i < end; i++) {
            double value = palette->colors[color].channels[i];
            most = isfinite(value) ? fmax(most, value) : most;
            whole &= value == floor(value);
        }
    }
    return most > MOST_OVERSHOOT && (whole || most >= LEAST_FRACTIONAL_BYTE) ? UINT8_MAX : 1;
}

/* Alpha has a scale of its own, since CSS and a file without alpha put 1 beside bytes. */
static plymap_status scale_colors(pm_palette *palette, const plymap_file *cmap, plymap_error *error) {
    double top = find_top(palette, 0, 3);
    const double tops[4] = {top, top, top, find_top(palette, 3, 4)};
    for (size_t color = 0; color < palette->count; color++)
        for (size_t i = 0; i < 4; i++)
            palette->colors[color].channels[i] = pm_clamp_unit(palette->colors[color].channels[i] / tops[i]);
    palette->has_below = read_special(cmap, "belowRange", tops, &palette->below);
    palette->has_above = read_special(cmap, "aboveRange", tops, &palette->above);
    read_special(cmap, "nan", tops, &palette->missing);
    if (top == 1 && tops[3] == 1)
        return PLYMAP_OK;
    return pm_warn((pm_warnings *)&cmap->warnings, error, "the %s run past 1, and are taken to run from 0 to 255",
                   top == 1 ? "alphas" : "colours");
}

static plymap_status read_cmap(pm_palette *palette, const plymap_file *cmap, plymap_error *error) {
    static const char *const names[] = {"red", "green", "blue", "alpha"};
    const plymap_element *element = pm_schema_element(&cmap->schema, "color");
    if (!element || element->row_count == 0 || element->row_count > MOST_COLORS)
        return pm_fail_argument(error, "%s: a colour map needs an element \"color\" with 1 to %s rows",
                                cmap->options.name, PM_COUNT(MOST_COLORS));
    palette->count = element->row_count;
    palette->colors = malloc(palette->count * sizeof(pm_color));
    if (!palette->colors)
        return pm_fail_memory(error);
    plymap_column columns[4];
    for (size_t i = 0; i < 4; i++) {
        columns[i] = (plymap_column){.type = PLYMAP_REAL64,
                                     .data = &palette->colors->channels[i],
                                     .size = palette->count * sizeof(pm_color) - i * sizeof(double),
                                     .stride = sizeof(pm_color)};
        PM_TRY(plymap_find_property(element, names[i], &columns[i].property, error));
    }
    PM_TRY(plymap_read(element, NULL, columns, 4, error));
    return scale_colors(palette, cmap, error);
}

plymap_status pm_palette_open(pm_palette *palette, const plymap_color_scale *scale, plymap_error *error) {
    static const pm_color ramp[] = {{{0, 0, 0, 1}}, {{1, 1, 1, 1}}};
    *palette = (pm_palette){.range = {0, 1}};
    plymap_color_scale own;
    PM_TRY(pm_copy_sized(&own, sizeof own, scale, PM_SIZE_UP_TO(plymap_color_scale, blend), error));
    palette->has_range = own.range != NULL;
    if (own.range)
        memcpy(palette->range, own.range, sizeof palette->range);
    if (!isfinite(palette->range[0]) || !isfinite(palette->range[1]))
        return pm_fail_argument(error, "both ends of a colour range must be finite");
    palette->blend = own.blend || !own.cmap;
    if (own.cmap)
        return read_cmap(palette, own.cmap, error);
    palette->count = PM_LENGTH(ramp);
    palette->colors = malloc(sizeof ramp);
    if (!palette->colors)
        return pm_fail_memory(error);
    memcpy(palette->colors, ramp, sizeof ramp);
    return PLYMAP_OK;
}

void pm_palette_free(pm_palette *palette) {
    free(palette->colors);
}

/* Where `value`, which lies in the range, stands on a scale from 0 to `steps`. Dividing last keeps the edges of steps
 * exact. */
static double position_of(const double range[2], double value, size_t steps) {
    double shrink = fabs(range[0]) + fabs(range[1]) > 0x1p960 ? 0x1p-64 : 1;
    double span = range[1] * shrink - range[0] * shrink;
    return span == 0 ? 0 : (value * shrink - range[0] * shrink) * (double)steps / span;
}

pm_color pm_palette_color(const pm_palette *palette, double value) {
    bool reversed = palette->range[0] > palette->range[1];
    size_t last = palette->count - 1;
    if (isnan(value))
        return palette->missing;
    if (value < palette->range[reversed])
        return palette->has_below ? palette->below : palette->colors[reversed ? last : 0];
    if (value > palette->range[!reversed])
        return palette->has_above ? palette->above : palette->colors[reversed ? 0 : last];
    double position = position_of(palette->range, value, palette->blend ? last : last + 1);
    size_t step = pm_min((uint64_t)(int64_t)position, last);
    pm_color color = palette->colors[step];
    for (size_t i = 0; palette->blend && step < last && i < 4; i++)
        color.channels[i] += (position - (double)step) * (palette->colors[step + 1].channels[i] - color.channels[i]);
    return color;
}

static void describe(const pm_color *color, bool *grey, bool *has_alpha) {
    *grey &= color->channels[0] == color->channels[1] && color->channels[1] == color->channels[2];
    *has_alpha |= color->channels[3] < 1;
}

void pm_palette_describe(const pm_palette *palette, bool with_nan, bool *grey, bool *has_alpha) {
    *grey = true;
    *has_alpha = false;
    for (size_t i = 0; i < palette->count; i++)
        describe(&palette->colors[i], grey, has_alpha);
    if (palette->has_below)
        describe(&palette->below, grey, has_alpha);
    if (palette->has_above)
        describe(&palette->above, grey, has_alpha);
    if (with_nan)
        describe(&palette->missing, grey, has_alpha);
}

plymap_status plymap_map_colors(const plymap_color_scale *scale, const double *values, size_t count, float *rgba,
                                plymap_error *error) {
    pm_palette palette;
    plymap_status status = pm_palette_open(&palette, scale, error);
    for (size_t i = 0; status == PLYMAP_OK && i < count; i++) {
        pm_color color = pm_palette_color(&palette, values[i]);
        for (size_t channel = 0; channel < 4; channel++)
            rgba[4 * i + channel] = (float)color.channels[channel];
    }
    pm_palette_free(&palette);
    return status;
}
