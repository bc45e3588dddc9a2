/* Cuts polygons and triangle strips into triangles. */
#pragma once

#include "base/buffer.h"

/* Gives `count` - 2 triangles that cover a polygon of three or more corners and keep its winding, each as three corner
 * numbers. They are the fan from corner 0 wherever that covers the polygon, as it does a convex one, and also where the
 * polygon is far from flat or a position is not finite. `*triangles` lies in `scratch`, which may be kept for the next
 * call. */
plymap_status pm_cut_polygon(const double (*corners)[3], size_t count, pm_buffer *scratch,
                             const size_t (**triangles)[3], plymap_error *error);

/* The last two vertices of a strip, and how many it has had. A zeroed one is at its start. */
typedef struct pm_strip {
    uint64_t last[2];
    uint64_t length;
} pm_strip;

/* Adds a vertex, and returns whether that makes a triangle of three different vertices. */
static inline bool pm_strip_add(pm_strip *strip, uint64_t vertex, uint64_t triangle[3]) {
    bool flipped = strip->length % 2 == 1;
    triangle[0] = strip->last[flipped];
    triangle[1] = strip->last[!flipped];
    triangle[2] = vertex;
    *strip = (pm_strip){{strip->last[1], vertex}, strip->length + 1};
    return strip->length > 2 && triangle[0] != triangle[1] && triangle[0] != vertex && triangle[1] != vertex;
}
