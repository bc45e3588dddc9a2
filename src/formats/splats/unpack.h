/* Packed Gaussian splats, as SuperSplat writes them to a .compressed.ply: two hooks for the decoders of PLY and ply2.
 */
#pragma once

#include "formats/row_maker.h"

bool pm_splats_are_to_be_unpacked(const pm_schema *stored, const plymap_options *options);

plymap_status pm_splats_unpack(pm_derivation *derivation, plymap_error *error);
