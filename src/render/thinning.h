/* Chooses a bounded number of rows that show the whole of a cloud. */
#pragma once

#include "base/buffer.h"

/* Appends at most `budget` row numbers (uint64_t). With an octree, they are its coarsest levels. Otherwise they are
 * spread over all rows, or over those of the fullest frame. It builds no index. */
plymap_status pm_thin_for_picture(const plymap_element *element, uint64_t budget, pm_buffer *rows, plymap_error *error);
