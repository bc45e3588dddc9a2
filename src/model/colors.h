/* Which properties hold an element's colours, and which value is full intensity.
 *
 * The names propose the colours. A sample of their values then settles the scale, or shows that they are no colours. */
#pragma once

#include "model/schema.h"

enum { PM_ALPHA = 3, PM_CHANNELS = 4 };

typedef enum pm_color_form {
    PM_COLOR_NONE,
    PM_COLOR_CHANNELS,     /* a property for each channel */
    PM_COLOR_HARMONICS,    /* likewise, as a Gaussian splat's coefficients, which may pass either end */
    PM_COLOR_PACKED_BITS,  /* 0xAARRGGBB, as the bits of one real32 */
    PM_COLOR_PACKED_NUMBER /* the same word, as the value of one property */
} pm_color_form;

/* What the values must show, where the names alone could mean something else. */
typedef enum pm_color_proof { PM_PROOF_NONE, PM_PROOF_NOT_NEGATIVE, PM_PROOF_BYTES } pm_color_proof;

typedef struct pm_colors {
    pm_color_form form;
    pm_color_proof proof;
    size_t properties[PM_CHANNELS]; /* alpha is SIZE_MAX if there is none; a packed colour repeats its property */
    bool premultiplied;
    double full;       /* a channel from 0 to 1 is `offset + value / full` */
    double alpha_full; /* 0 where alpha is absent, or is a packed byte that nothing has set */
    double offset;
} pm_colors;

/* What some values of a channel are like. A zeroed one has seen none. */
typedef struct pm_color_sample {
    double highest; /* of the finite values, or 0 */
    uint64_t lit_count;
    uint64_t bright_count; /* of those above 0, the ones that are far above 1 */
    bool has_negative;
    bool has_fraction;
    bool has_missing; /* NaN or infinity */
} pm_color_sample;

/* `mapped` holds the user's three names, or NULLs. `is_table` says that plymap inferred the types. Only a mistake in
 * `mapped` is an error: otherwise the form is PM_COLOR_NONE where there are no colours. */
plymap_status pm_propose_colors(const plymap_element *element, const char *const mapped[3], bool is_table,
                                pm_colors *colors, plymap_error *error);

/* Whether the values can change what pm_settle_colors makes of a proposal. */
bool pm_colors_need_sample(const pm_colors *colors, const plymap_element *element, double color_max);

void pm_color_sample_add(pm_color_sample *sample, double value);

/* `samples` are of the three colours together, and of alpha. `color_max` is the user's full intensity, or 0. */
void pm_settle_colors(pm_colors *colors, const plymap_element *element, const pm_color_sample samples[2],
                      double color_max);

static inline bool pm_colors_are_packed(const pm_colors *colors) {
    return colors->form >= PM_COLOR_PACKED_BITS;
}

/* One channel of a stored scalar, before `full` and `offset` apply. It is NaN for a number that is no packed colour. */
double pm_channel_value(const pm_colors *colors, size_t channel, const void *item, plymap_type type, bool big);

/* Full intensity by the type alone: 1 for a real, 65,535 for a nat16, and 255 for any other integer. */
double pm_full_by_type(plymap_type type);

/* The nearest number from 0 to 1; NaN is 0. */
static inline double pm_clamp_unit(double value) {
    return value > 0 ? (value < 1 ? value : 1) : 0;
}

/* Returns the property that holds opacity, or SIZE_MAX. */
size_t pm_find_alpha(const plymap_element *element, bool *premultiplied);
