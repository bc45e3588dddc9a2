/* What the two 3p writers share: both print a progressive mesh, which is made from rows or parsed from a 3p file. */
#pragma once

#include "formats/3p/progressive.h"
#include "formats/write/encoder.h"

/* Fills a zeroed `mesh` from the target's vertices and faces. The caller frees it after a failure too. */
plymap_status pm_3p_encode(const pm_target *target, const pm_rows *elements, pm_progressive *mesh, plymap_error *error);

/* The header that these write claims the splits that the mesh has. */
plymap_status pm_3pb_print(const pm_progressive *mesh, pm_buffered_writer *buffered, plymap_error *error);
plymap_status pm_3pj_print(const pm_progressive *mesh, pm_buffered_writer *buffered, plymap_error *error);
