/* Undoes PNG's filters. A pixel depends on the one before it, so a vector holds the bytes of just one. Its further
 * lanes hold rubbish, which the next pixel overwrites. */
#include "formats/png/unfilter.h"

#include "base/arithmetic.h"

#include <string.h>

enum { FILTER_NONE, FILTER_SUB, FILTER_UP, FILTER_AVERAGE, FILTER_PAETH };

typedef uint8_t pixel_bytes __attribute__((vector_size(PM_PNG_SPARE_BYTES)));
typedef int16_t pixel_lanes __attribute__((vector_size(2 * PM_PNG_SPARE_BYTES)));

PM_INLINE pixel_lanes load(const uint8_t *from) {
    pixel_bytes bytes;
    memcpy(&bytes, from, sizeof bytes);
    return __builtin_convertvector(bytes, pixel_lanes);
}

PM_INLINE void store(uint8_t *to, pixel_lanes lanes) {
    pixel_bytes bytes = __builtin_convertvector(lanes, pixel_bytes);
    memcpy(to, &bytes, sizeof bytes);
}

PM_INLINE pixel_lanes choose(pixel_lanes mask, pixel_lanes if_set, pixel_lanes otherwise) {
    return (mask & if_set) | (~mask & otherwise);
}

PM_INLINE pixel_lanes magnitude(pixel_lanes value) {
    pixel_lanes sign = value >> 15;
    return (value ^ sign) - sign;
}

/* The neighbour that is nearest to left + up - corner, and of equals the earliest. */
PM_INLINE pixel_lanes paeth(pixel_lanes left, pixel_lanes up, pixel_lanes corner) {
    pixel_lanes to_left = magnitude(up - corner);
    pixel_lanes to_up = magnitude(left - corner);
    pixel_lanes to_corner = magnitude(left + (up - corner - corner));
    return choose((to_left > to_up) | (to_left > to_corner), choose(to_up > to_corner, corner, up), left);
}

PM_INLINE void undo(int filter, uint8_t *line, const uint8_t *differences, const uint8_t *above, size_t size,
                    size_t pixel_size) {
    pixel_lanes left = {0};
    pixel_lanes corner = {0};
    for (size_t at = 0; at < size; at += pixel_size) {
        pixel_lanes up = load(above + at);
        pixel_lanes guess = filter == FILTER_SUB       ? left
                            : filter == FILTER_AVERAGE ? (left + up) >> 1
                                                       : paeth(left, up, corner);
        left = (load(differences + at) + guess) & UINT8_MAX;
        corner = up;
        store(line + at, left);
    }
}

bool pm_png_unfilter(uint8_t *line, const uint8_t *stored, const uint8_t *above, size_t size, size_t pixel_size) {
    const uint8_t *differences = stored + 1;
    switch (stored[0]) {
    case FILTER_NONE:
        memcpy(line, differences, size);
        return true;
    case FILTER_SUB:
        undo(FILTER_SUB, line, differences, above, size, pixel_size);
        return true;
    case FILTER_UP:
        for (size_t at = 0; at < size; at++)
            line[at] = (uint8_t)(differences[at] + above[at]);
        return true;
    case FILTER_AVERAGE:
        undo(FILTER_AVERAGE, line, differences, above, size, pixel_size);
        return true;
    case FILTER_PAETH:
        undo(FILTER_PAETH, line, differences, above, size, pixel_size);
        return true;
    default:
        return false;
    }
}
