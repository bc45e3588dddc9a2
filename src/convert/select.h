/* Writes chosen rows of an open element. */
#pragma once

#include "convert/writer.h"

/* Writes all rows of a batcher that has just started, as those of the route from `first_row` on. */
plymap_status pm_writer_copy_batches(plymap_writer *writer, const pm_route *route, pm_batcher *batcher,
                                     uint64_t first_row, plymap_error *error);
