/* Decides which properties of an element make its picture, and how their values become levels. */
#include "query/channels.h"

#include "model/conventions.h"
#include "query/program.h"
#include "query/stats.h"

#include <math.h>

static size_t find_named(const plymap_element *element, const char *const *names) {
    for (; *names; names++)
        for (size_t i = 0; i < element->property_count; i++)
            if (element->properties[i].kind == PLYMAP_SCALAR &&
                pm_span_is(pm_span_of(element->properties[i].name), *names))
                return i;
    return SIZE_MAX;
}

static void add_source(pm_channels *channels, const plymap_element *element, size_t property) {
    plymap_type type = element->properties[property].type;
    channels->sources[channels->count++] = (pm_channel){property, type, .scale = pm_channel_scale(type)};
}

static void add_alpha(pm_channels *channels, const plymap_element *element) {
    size_t alpha = find_named(element, (const char *[]){"alpha", "diffuse_alpha", "color.a", "color.w", NULL});
    if (alpha == SIZE_MAX) {
        alpha = find_named(element, (const char *[]){"prealpha", NULL});
        channels->premultiplied = alpha != SIZE_MAX;
    }
    if (alpha != SIZE_MAX)
        add_source(channels, element, alpha);
}

static bool add_colors(pm_channels *channels, const plymap_element *element) {
    size_t properties[3];
    double scale, offset;
    if (plymap_find_color(element, properties, &scale, &offset, NULL) != PLYMAP_OK)
        return false;
    for (size_t i = 0; i < 3; i++) {
        add_source(channels, element, properties[i]);
        channels->sources[i].offset = offset;
        channels->sources[i].scale = scale;
    }
    return true;
}

static plymap_status find_shown(const plymap_element *element, const char *name, size_t *property,
                                plymap_error *error) {
    if (name)
        PM_TRY(plymap_find_property(element, name, property, error));
    else if (element->property_count == 1)
        *property = 0;
    else
        return pm_fail_argument(error, "element \"%s\" has no colour or grey channels; name the one property to show",
                                element->name);
    const plymap_property *shown = &element->properties[*property];
    if (shown->kind != PLYMAP_SCALAR)
        return pm_fail_argument(error, "property \"%s\" is %s; only a number can be shown as a colour", shown->name,
                                shown->encoding);
    return PLYMAP_OK;
}

static plymap_status find_sources(pm_channels *channels, const plymap_element *element,
                                  const plymap_image_options *options, plymap_error *error) {
    if (!options->property && add_colors(channels, element)) {
        if (options->scale)
            return pm_fail_argument(
                error, "element \"%s\" is in colour; name the one property that the range or colour map is for",
                element->name);
        channels->color_count = 3;
        add_alpha(channels, element);
        return PLYMAP_OK;
    }
    size_t property =
        options->property ? SIZE_MAX : find_named(element, (const char *[]){"grey", "gray", "luminance", NULL});
    bool grey = property != SIZE_MAX;
    if (!grey)
        PM_TRY(find_shown(element, options->property, &property, error));
    add_source(channels, element, property);
    channels->color_count = 1;
    plymap_type type = channels->sources[0].type;
    channels->scaled =
        options->scale || !(type == PLYMAP_NAT8 || type == PLYMAP_NAT16 || (grey && pm_type_is_real(type)));
    if (grey)
        add_alpha(channels, element);
    return PLYMAP_OK;
}

plymap_status pm_channels_choose(pm_channels *channels, const plymap_element *element,
                                 const plymap_image_options *options, plymap_image *image, plymap_error *error) {
    *channels = (pm_channels){0};
    PM_TRY(find_sources(channels, element, options, error));
    image->grey = channels->color_count == 1;
    image->has_alpha = false;
    image->source_bits = 8;
    for (size_t i = 0; i < channels->count; i++)
        image->source_bits = pm_type_size(channels->sources[i].type) > 1 ? 16 : image->source_bits;
    if (channels->scaled) {
        PM_TRY(pm_palette_open(&channels->palette, options->scale, error));
        pm_palette_describe(&channels->palette, pm_type_is_real(channels->sources[0].type), &image->grey,
                            &image->has_alpha);
        image->source_bits = options->scale && options->scale->cmap ? 8 : image->source_bits;
    }
    image->has_alpha |= channels->count > channels->color_count;
    return PLYMAP_OK;
}

plymap_status pm_channels_set_range(pm_channels *channels, const plymap_element *element, plymap_error *error) {
    double *range = channels->palette.range;
    if (channels->palette.has_range) {
        /* As in an expression, so that a real32 of 0.1 lies in a range that ends at 0.1. */
        for (size_t i = 0; i < 2; i++) {
            double rounded = pm_round_literal(channels->sources[0].type, range[i]);
            range[i] = isfinite(rounded) ? rounded : range[i];
        }
    } else if (channels->scaled) {
        pm_measure measure;
        PM_TRY(pm_property_measure(element, channels->sources[0].property, &measure, error));
        if (measure.extent.count > 0 && measure.finite_low <= measure.finite_high) {
            range[0] = measure.finite_low;
            range[1] = measure.finite_high;
        }
    }
    return PLYMAP_OK;
}
