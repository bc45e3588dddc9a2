/* Undoes PNG's filters, which store each byte as its difference from a guess by its neighbours. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Each of the buffers needs this much room after the line. */
enum { PM_PNG_SPARE_BYTES = 8 };

/* `stored` is the filter's number and then `size` bytes, in whole pixels of `pixel_size`, which is from 1 to 8. `above`
 * is the line before, or zeros, and may end where `line` starts. Returns false for a filter that does not exist. */
bool pm_png_unfilter(uint8_t *line, const uint8_t *stored, const uint8_t *above, size_t size, size_t pixel_size);
