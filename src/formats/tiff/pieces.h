/* Decodes the strips and tiles of a TIFF's pages side by side, in bounded memory. */
#pragma once

#include "formats/tiff/page.h"

/* Refuses a page whose pieces would take too much memory. */
plymap_status pm_tiff_check_pieces(const pm_reader *reader, const pm_tiff_page *page, plymap_error *error);

/* Writes the packed rows of pages that agree, and that lie in the order of their directories. `source` is mapped. */
plymap_status pm_tiff_decode_pages(pm_reader *reader, pm_tiff_source *source, const pm_tiff_page *pages,
                                   size_t page_count, pm_sink *sink, plymap_error *error);
