/* Compares a file with what it claims to be, and warns of missing parts and of indices out of range. */
#pragma once

#include "formats/format.h"

/* For ply2: each of its types, and that its strings are UTF-8. */
plymap_status pm_check_types(const pm_schema *schema, const pm_layout *const *layouts, const pm_work *work,
                             pm_warnings *warnings, plymap_error *error);

/* For PLY: that faces and strips name vertices that exist, and that faces have three or more. */
plymap_status pm_check_faces(const pm_schema *schema, const pm_layout *const *layouts, const pm_work *work,
                             pm_warnings *warnings, plymap_error *error);
