/* The table of formats. Where two are equally likely, the earlier one wins. */
#include "formats/format.h"

static const pm_format *const formats[] = {
    &pm_ply2_format,  &pm_ply_format,   &pm_pcache_format, &pm_3pb_format, &pm_3pj_format,
    &pm_speck_format, &pm_label_format, &pm_cmap_format,   &pm_csv_format,
};

const pm_format *pm_format_at(size_t index) {
    return index < PM_LENGTH(formats) ? formats[index] : NULL;
}
