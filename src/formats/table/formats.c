/* The four table formats. */
#include "formats/table/detect.h"

static plymap_status decode(pm_reader *reader, pm_sink *sink, plymap_error *error) {
    (void)sink;
    return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "%s files cannot be decoded", reader->schema->format);
}

const pm_format pm_csv_format = {.name = "csv", .extension = ".csv", .detect = pm_detect_csv, .decode = decode};
const pm_format pm_speck_format = {.name = "speck", .extension = ".speck", .detect = pm_detect_speck, .decode = decode};
const pm_format pm_label_format = {.name = "label", .extension = ".label", .detect = pm_detect_label, .decode = decode};
const pm_format pm_cmap_format = {.name = "cmap", .extension = ".cmap", .detect = pm_detect_cmap, .decode = decode};
