/* ply2's reference writer, on x86, stores x87 80-bit numbers where the specification has IEEE binary128. */
#pragma once

#include "formats/format.h"

/* Copies a binary body, and turns each real128 from the one into the other. That is exact. */
plymap_status pm_x87_decode(pm_reader *reader, pm_sink *sink, plymap_error *error);

/* Warns if a sample of an element's real128 values looks like x87 numbers. */
plymap_status pm_x87_glance(const pm_packed_body *body, const plymap_element *element, uint64_t begin,
                            pm_warnings *warnings, plymap_error *error);
