/* The point records of a LAS file: the fields of each point format, and the extra bytes after them. */
#pragma once

#include "formats/row_maker.h"

/* The metadata by which the stored schema says what its records mean. */
#define PM_LAS_POINT_FORMAT "las.point_format"
#define PM_LAS_SCALES "las.scales"
#define PM_LAS_OFFSETS "las.offsets"
#define PM_LAS_EXTRA_BYTES "las.vlr.LASF_Spec.4"

/* The bytes of a point without extra ones, or 0 for a format that does not exist. */
size_t pm_las_point_size(unsigned format);

/* The decoder's `derive`. */
plymap_status pm_las_derive(pm_derivation *derivation, plymap_error *error);
