/* Decides which properties of an element make its picture, and how their values become levels. */
#include "query/channels.h"

#include "access/colors.h"
#include "access/file.h"
#include "model/conventions.h"
#include "query/program.h"
#include "query/stats.h"

#include <math.h>

static void add_source(pm_channels *channels, const plymap_element *element, size_t property, double full) {
    plymap_type type = element->properties[property].type;
    channels->sources[channels->count++] = (pm_channel){property, type, .scale = 1 / full};
}

static void add_by_type(pm_channels *channels, const plymap_element *element, size_t property) {
    if (property != SIZE_MAX)
        add_source(channels, element, property, pm_full_by_type(element->properties[property].type));
}

static void add_colors(pm_channels *channels, const plymap_element *element) {
    const pm_colors *colors = &channels->colors;
    for (size_t i = 0; i < 3; i++) {
        add_source(channels, element, colors->properties[i], colors->full);
        channels->sources[i].offset = colors->offset;
    }
    channels->color_count = 3;
    channels->premultiplied = colors->premultiplied;
    if (colors->alpha_full > 0)
        add_source(channels, element, colors->properties[PM_ALPHA], colors->alpha_full);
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
    plymap_status found =
        options->property ? PLYMAP_ERROR_NOT_FOUND : pm_element_colors(element, &channels->colors, error);
    if (found == PLYMAP_OK && options->scale)
        return pm_fail_argument(
            error, "element \"%s\" is in colour; name the one property that the range or colour map is for",
            element->name);
    if (found == PLYMAP_OK)
        add_colors(channels, element);
    bool were_named = !options->property && element->file->options.color[0];
    if (found != PLYMAP_ERROR_NOT_FOUND || were_named)
        return found;
    size_t property = options->property ? SIZE_MAX : pm_find_scalar(element, "grey gray luminance");
    bool grey = property != SIZE_MAX;
    if (!grey)
        PM_TRY(find_shown(element, options->property, &property, error));
    add_by_type(channels, element, property);
    channels->color_count = 1;
    plymap_type type = channels->sources[0].type;
    channels->scaled =
        options->scale || !(type == PLYMAP_NAT8 || type == PLYMAP_NAT16 || (grey && pm_type_is_real(type)));
    if (grey)
        add_by_type(channels, element, pm_find_alpha(element, &channels->premultiplied));
    return PLYMAP_OK;
}

plymap_status pm_channels_choose(pm_channels *channels, const plymap_element *element,
                                 const plymap_image_options *options, plymap_image *image, plymap_error *error) {
    *channels = (pm_channels){0};
    PM_TRY(find_sources(channels, element, options, error));
    image->grey = channels->color_count == 1;
    image->has_alpha = false;
    image->source_bits = 8;
    for (size_t i = 0; i < channels->count && !pm_colors_are_packed(&channels->colors); i++)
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
