/* Finds an element's colours by their names, and their scale by their values. */
#include "model/colors.h"

#include "base/arithmetic.h"
#include "model/cast.h"
#include "model/conventions.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* The least word whose top byte, alpha, is set: as a number, and as the bits of a real32. */
static const double first_alpha_number = 0x1p24;
static const double first_alpha_real = 0x1p-125;

double pm_full_by_type(plymap_type type) {
    return pm_type_is_real(type) ? 1 : type == PLYMAP_NAT16 ? UINT16_MAX : UINT8_MAX;
}

static plymap_type type_of(const pm_colors *colors, const plymap_element *element, size_t channel) {
    return element->properties[colors->properties[channel]].type;
}

/* ---- Names ---- */

size_t pm_find_alpha(const plymap_element *element, bool *premultiplied) {
    size_t alpha = pm_find_scalar(element, "alpha diffuse_alpha color.a color.w scalar_alpha");
    size_t prealpha = alpha == SIZE_MAX ? pm_find_scalar(element, "prealpha") : SIZE_MAX;
    *premultiplied = prealpha != SIZE_MAX;
    return *premultiplied ? prealpha : alpha;
}

static bool is_one_kind(const pm_colors *colors, const plymap_element *element) {
    double full = pm_full_by_type(type_of(colors, element, 0));
    return full == pm_full_by_type(type_of(colors, element, 1)) && full == pm_full_by_type(type_of(colors, element, 2));
}

static bool are_scalars(const pm_colors *colors, const plymap_element *element) {
    bool scalars = true;
    for (size_t i = 0; i < 3; i++)
        scalars &= element->properties[colors->properties[i]].kind == PLYMAP_SCALAR;
    return scalars;
}

static bool propose_named(const plymap_element *element, bool is_table, pm_colors *colors) {
    static const struct {
        const char *names[3];
        pm_color_form form;
        pm_color_proof proof;
        const char *alpha; /* a name that means opacity only beside these */
    } usual[] = {
        {.names = {"red", "green", "blue"}, .form = PM_COLOR_CHANNELS},
        {.names = {"diffuse_red", "diffuse_green", "diffuse_blue"}, .form = PM_COLOR_CHANNELS},
        {.names = {"color.r", "color.g", "color.b"}, .form = PM_COLOR_CHANNELS},
        {.names = {"color.x", "color.y", "color.z"}, .form = PM_COLOR_CHANNELS},
        {.names = {"f_dc_0", "f_dc_1", "f_dc_2"}, .form = PM_COLOR_HARMONICS},
        {.names = {"scalar_red", "scalar_green", "scalar_blue"}, .form = PM_COLOR_CHANNELS},
        {.names = {"r", "g", "b"}, .form = PM_COLOR_CHANNELS, .proof = PM_PROOF_NOT_NEGATIVE, .alpha = "a"},
        {.names = {"scalar_r", "scalar_g", "scalar_b"}, .form = PM_COLOR_CHANNELS, .proof = PM_PROOF_NOT_NEGATIVE},
    };
    for (size_t i = 0; i < PM_LENGTH(usual); i++) {
        /* In a table, a column of reals that happen to be whole has become one of integers. */
        if (!pm_find_triple(element, usual[i].names, colors->properties) ||
            !(is_table || usual[i].form == PM_COLOR_HARMONICS || is_one_kind(colors, element)) ||
            (usual[i].proof && !are_scalars(colors, element)))
            continue;
        colors->form = usual[i].form;
        colors->proof = usual[i].proof;
        size_t alpha = usual[i].alpha ? pm_find_scalar(element, usual[i].alpha) : SIZE_MAX;
        if (colors->properties[PM_ALPHA] == SIZE_MAX && alpha == colors->properties[2] + 1)
            colors->properties[PM_ALPHA] = alpha;
        return true;
    }
    return false;
}

static bool propose_packed(const plymap_element *element, pm_colors *colors) {
    size_t packed = pm_find_scalar(element, "rgba rgb");
    size_t size = packed == SIZE_MAX ? 0 : pm_type_size(element->properties[packed].type);
    if (size != sizeof(uint32_t) && size != sizeof(uint64_t))
        return false;
    bool has_alpha = pm_span_is(pm_span_of(element->properties[packed].name), "rgba");
    *colors = (pm_colors){.form = PM_COLOR_PACKED_NUMBER,
                          .properties = {packed, packed, packed, has_alpha ? packed : SIZE_MAX}};
    return true;
}

/* Without a header, the columns after the position are var0, var1 and so on. */
static bool propose_last_columns(const plymap_element *element, pm_colors *colors) {
    size_t count = element->property_count;
    if (count < 6)
        return false;
    const char *first = element->properties[count - 3].name;
    if (strncmp(first, "var", 3) != 0)
        return false;
    size_t number = strtoul(first + 3, NULL, 10);
    for (size_t i = 0; i < 3; i++) {
        char name[32];
        (void)snprintf(name, sizeof name, "var%zu", number + i);
        colors->properties[i] = count - 3 + i;
        if (strcmp(element->properties[count - 3 + i].name, name) != 0)
            return false;
    }
    colors->form = PM_COLOR_CHANNELS;
    colors->proof = PM_PROOF_BYTES;
    return pm_element_property(element, "var0") != SIZE_MAX && are_scalars(colors, element);
}

plymap_status pm_propose_colors(const plymap_element *element, const char *const mapped[3], bool is_table,
                                pm_colors *colors, plymap_error *error) {
    *colors = (pm_colors){.form = PM_COLOR_CHANNELS};
    colors->properties[PM_ALPHA] = pm_find_alpha(element, &colors->premultiplied);
    for (size_t i = 0; mapped[0] && i < 3; i++) {
        PM_TRY(pm_find_property(element, mapped[i], &colors->properties[i], error));
        if (element->properties[colors->properties[i]].kind != PLYMAP_SCALAR)
            return pm_fail(error, PLYMAP_ERROR_NOT_FOUND, "\"%s\" is not one number, so it cannot be a colour",
                           mapped[i]);
        if (colors->properties[i] == colors->properties[PM_ALPHA])
            colors->properties[PM_ALPHA] = SIZE_MAX;
    }
    colors->premultiplied &= colors->properties[PM_ALPHA] != SIZE_MAX;
    if (!mapped[0] && !propose_named(element, is_table, colors) && !propose_packed(element, colors) &&
        !(is_table && propose_last_columns(element, colors)))
        colors->form = PM_COLOR_NONE;
    return PLYMAP_OK;
}

/* ---- Values ---- */

bool pm_colors_need_sample(const pm_colors *colors, const plymap_element *element, double color_max) {
    if (colors->form != PM_COLOR_CHANNELS)
        return pm_colors_are_packed(colors);
    bool needed = colors->proof == PM_PROOF_BYTES;
    bool is_settled = color_max > 0 && colors->proof == PM_PROOF_NONE;
    for (size_t i = is_settled ? PM_ALPHA : 0; i < PM_CHANNELS && colors->properties[i] != SIZE_MAX; i++)
        needed |= type_of(colors, element, i) != PLYMAP_NAT8;
    return needed;
}

void pm_color_sample_add(pm_color_sample *sample, double value) {
    enum { BRIGHT = 8 }; /* few values of a high dynamic range get there, and most bytes do */
    if (!isfinite(value)) {
        sample->has_missing = true;
        return;
    }
    sample->highest = fmax(sample->highest, value);
    sample->lit_count += value > 0;
    sample->bright_count += value > BRIGHT;
    sample->has_negative |= value < 0;
    sample->has_fraction |= value != floor(value);
}

static double full_by_values(const pm_color_sample *sample, bool is_real, double if_black) {
    if (sample->lit_count == 0)
        return if_black;
    bool counts_levels = sample->has_fraction ? sample->bright_count > sample->lit_count / 2 : sample->highest > 1;
    if (is_real && !counts_levels)
        return 1;
    return sample->highest < UINT8_MAX + 1 ? UINT8_MAX : UINT16_MAX;
}

static void settle_packed(pm_colors *colors, plymap_type type, const pm_color_sample *sample) {
    /* Some programs print the word as an integer, and then declare it a real. */
    bool is_number = !pm_type_is_real(type) ||
                     (!sample->has_fraction && !sample->has_missing && !sample->has_negative && sample->highest >= 1 &&
                      sample->highest <= (type == PLYMAP_REAL32 ? 0x1p24 : UINT32_MAX));
    bool alpha_is_set = sample->has_negative || sample->has_missing ||
                        sample->highest >= (is_number ? first_alpha_number : first_alpha_real);
    colors->form = is_number ? PM_COLOR_PACKED_NUMBER : PM_COLOR_PACKED_BITS;
    colors->full = UINT8_MAX;
    colors->alpha_full = alpha_is_set && colors->properties[PM_ALPHA] != SIZE_MAX ? UINT8_MAX : 0;
}

/* Integers count levels as the colours beside them do. Reals often run to 1 even beside bytes. */
static double full_alpha(const pm_colors *colors, const plymap_element *element, const pm_color_sample *sample) {
    plymap_type type = type_of(colors, element, PM_ALPHA);
    bool is_real = pm_type_is_real(type);
    if (colors->full == 1 && (is_real || (type == PLYMAP_INT64 && sample->highest <= 1)))
        return 1;
    double own = full_by_values(sample, is_real, pm_full_by_type(type));
    bool is_alike = type == type_of(colors, element, 0) && type != PLYMAP_NAT8;
    return is_alike && own > 1 && sample->highest <= colors->full ? colors->full : own;
}

void pm_settle_colors(pm_colors *colors, const plymap_element *element, const pm_color_sample samples[2],
                      double color_max) {
    const pm_color_sample *sample = &samples[0];
    bool are_bytes = !sample->has_fraction && !sample->has_missing && sample->highest > 1 && sample->highest <= 255;
    if ((colors->proof && sample->has_negative) || (colors->proof == PM_PROOF_BYTES && !are_bytes))
        colors->form = PM_COLOR_NONE;
    if (colors->form == PM_COLOR_NONE)
        return;
    plymap_type type = type_of(colors, element, 0);
    if (pm_colors_are_packed(colors)) {
        settle_packed(colors, type, sample);
        return;
    }
    bool is_real = false;
    for (size_t i = 0; i < 3; i++)
        is_real |= pm_type_is_real(type_of(colors, element, i));
    if (colors->form == PM_COLOR_HARMONICS) {
        colors->offset = 0.5;
        colors->full = 2 * sqrt(M_PI); /* one over the spherical harmonic of degree 0 */
    } else {
        colors->full = color_max > 0 ? color_max : full_by_values(sample, is_real, is_real ? 1 : pm_full_by_type(type));
    }
    if (colors->properties[PM_ALPHA] != SIZE_MAX)
        colors->alpha_full = full_alpha(colors, element, &samples[1]);
}

double pm_channel_value(const pm_colors *colors, size_t channel, const void *item, plymap_type type, bool big) {
    uint32_t word;
    if (colors->form == PM_COLOR_PACKED_BITS && type == PLYMAP_REAL32) {
        memcpy(&word, item, sizeof word); /* no arithmetic may touch it, since an opaque red is a NaN */
        word = big ? __builtin_bswap32(word) : word;
    } else {
        double value = pm_load_real(item, type, big);
        if (!pm_colors_are_packed(colors))
            return value;
        if (colors->form == PM_COLOR_PACKED_BITS)
            memcpy(&word, &(float){(float)value}, sizeof word);
        else if (value >= INT32_MIN && value <= UINT32_MAX)
            word = (uint32_t)(int64_t)value;
        else
            return NAN;
    }
    return (uint8_t)(word >> (channel == PM_ALPHA ? 24 : 16 - 8 * channel));
}
