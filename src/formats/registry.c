/* The table of formats. Where two are equally likely, the earlier one wins. */
#include "base/arithmetic.h"
#include "formats/write/encoder.h"

static const struct {
    const pm_format *format;
    const pm_encoder *encoder;
} formats[] = {
    {&pm_ply2_format, &pm_ply2_encoder},   {&pm_ply_format, &pm_ply_encoder},   {&pm_pcache_format, &pm_pcache_encoder},
    {&pm_3pb_format, &pm_3pb_encoder},     {&pm_3pj_format, &pm_3pj_encoder},   {&pm_speck_format, &pm_speck_encoder},
    {&pm_label_format, &pm_label_encoder}, {&pm_cmap_format, &pm_cmap_encoder}, {&pm_csv_format, &pm_csv_encoder},
};

const pm_format *pm_format_at(size_t index) {
    return index < PM_LENGTH(formats) ? formats[index].format : NULL;
}

const pm_encoder *pm_format_encoder(const pm_format *format) {
    size_t index = 0;
    while (formats[index].format != format)
        index++;
    return formats[index].encoder;
}
