/* Lets what needs positions work on packed splats that were opened without the option `unpack`.
 *
 * Such a file gets a second one on first need, which is unpacked and reads its rows. Row numbers are the same in both,
 * so a query or an octree of the second answers for the first. */
#pragma once

#include "access/file.h"

/* Gives the unpacked rows of packed splats, which live until their file is closed. Any other element gives itself. */
plymap_status pm_element_unpacked(const plymap_element *element, const plymap_element **unpacked, plymap_error *error);
