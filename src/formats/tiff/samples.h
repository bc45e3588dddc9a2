/* Turns the lines that libtiff gives into packed rows. */
#pragma once

#include "formats/tiff/page.h"

/* Fills `table` with the pixel for each sample, if the handle's page has a palette or levels. */
plymap_status pm_tiff_tabulate(const pm_tiff_handle *handle, const pm_tiff_page *page, pm_buffer *table,
                               plymap_error *error);

/* Writes one plane's share of `count` pixels. */
void pm_tiff_convert(const pm_tiff_page *page, const pm_buffer *table, size_t plane, uint8_t *pixels,
                     const uint8_t *samples, size_t count);

/* Fills lines with what a piece holds that is not stored: zeros, or the value that GDAL names for missing data. */
void pm_tiff_fill_missing(const pm_tiff_handle *handle, const pm_tiff_page *page, uint8_t *samples, size_t size);
