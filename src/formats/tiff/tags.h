/* The tags of a TIFF that become its metadata. */
#pragma once

#include "formats/tiff/page.h"

enum { PM_TIFF_GDAL_NODATA = 42113 };

/* Returns a tag of the handle's directory, or nothing if that has no such text. */
pm_span pm_tiff_text(const pm_tiff_handle *handle, uint32_t tag);

/* Adds the metadata of the handle's directory, which `page` describes. */
plymap_status pm_tiff_add_meta(const pm_tiff_handle *handle, const pm_tiff_page *page, pm_reader *reader,
                               plymap_error *error);

/* Names the tags of the handle's directory that are neither metadata nor about how its pixels are stored. */
plymap_status pm_tiff_list_unread(const pm_tiff_handle *handle, pm_buffer *names, plymap_error *error);
