/* Lets a filler make bytes in memory, for a backing whose file cannot take them. */
#pragma once

#include "io/filler.h"
#include "io/region.h"

/* Reserves addresses for `size` bytes, and makes the pages of the fill's ranges its target. Only those count against
 * the machine's memory. `*loan` is for munmap, unless it is zeroed. */
plymap_status pm_fill_aim_at_loan(pm_fill *fill, uint64_t size, pm_region *loan, plymap_error *error);

/* Fills a range of whole pages, and puts those in the place of the region's own in one step. So whoever reads there
 * meanwhile sees the same bytes. `reached` is as in a pm_fill. */
plymap_status pm_fill_over_mapping(const pm_filler *filler, pm_region region, pm_byte_range range, const pm_work *work,
                                   uint64_t *reached, plymap_error *error);
