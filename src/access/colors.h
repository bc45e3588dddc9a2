/* The colours of an open element, as everything that shows or writes them sees them. */
#pragma once

#include "model/colors.h"

/* Finds the colours by the file's options and a sample of the rows, which is taken once. Where there are none, that is
 * PLYMAP_ERROR_NOT_FOUND. */
plymap_status pm_element_colors(const plymap_element *element, pm_colors *colors, plymap_error *error);

/* Whether the file declares no types, so that plymap inferred them from the text. */
bool pm_types_are_inferred(const plymap_file *file);

/* A packed colour is read as it is stored, into the first of the rows of doubles that take its channels. This spreads
 * `count` of them over the first `channel_count` rows, which are `stride` doubles apart. */
void pm_unpack_colors(const pm_colors *colors, plymap_type type, double *values, size_t stride, size_t channel_count,
                      size_t count);
