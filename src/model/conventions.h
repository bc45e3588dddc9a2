/* Names that mean the same in many files: positions, colours and VCG's flags. */
#pragma once

#include "model/schema.h"

/* `mapped` holds the user's three names, or NULLs for the conventional ones. */
plymap_status pm_find_position(const plymap_element *element, const char *const mapped[3], size_t properties[3],
                               plymap_error *error);
