/* Encodes pixels as PNG. Threads may encode at once, each to its own stream. */
#pragma once

#include "cli/failure.h"

#include <plymap/image.h>

/* Gives the next line of pixels, as plymap_read_image lays them out. The encoder overwrites them. */
typedef plymap_status (*pm_cli_line_fn)(void *state, void **rgba, plymap_error *error);

/* Writes `bits` (8 or 16) a channel, and only the channels that `image->grey` and `image->has_alpha` call for. */
plymap_status pm_cli_png_lines(FILE *out, const plymap_image *image, unsigned bits, pm_cli_line_fn next_line,
                               void *state, plymap_error *error);

/* As pm_cli_png_lines, for a whole image of 8 bits in one buffer, which is overwritten. */
plymap_status pm_cli_png_pixels(FILE *out, const plymap_image *image, void *rgba, plymap_error *error);
