/* Collapses a mesh's edges for as long as its topology allows, the least visible first. */
#pragma once

#include "base/buffer.h"
#include "formats/3p/quadric.h"
#include "formats/3p/rings.h"

/* No vertex with more neighbours may be split. */
enum { PM_MAX_SPLIT_RING = 15 };

/* What the split that undoes a collapse needs to know. */
typedef struct pm_collapse {
    uint32_t kept;
    uint32_t removed;
    uint32_t cells[2];                /* the left one and the right one */
    uint32_t ring[PM_MAX_SPLIT_RING]; /* of the kept vertex afterwards, from the left vertex on */
    uint16_t ring_size;
    uint16_t right;
} pm_collapse;

/* `rings` has its triangles, not yet linked. The positions are finite, and near enough to 0 not to overflow. Appends a
 * pm_collapse for each step. Vertices never move, and the triangles that remain are left in `rings`. */
plymap_status pm_simplify(pm_rings *rings, const pm_vector *positions, uint32_t vertex_count, uint32_t cell_count,
                          const pm_work *work, pm_buffer *collapses, plymap_error *error);
