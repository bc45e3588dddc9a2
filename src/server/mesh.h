/* Sorts a mesh's triangles and edges into patches of neighbours, so that the page can load those near its camera.
 *
 * A grid of cells lies over the bulk of the vertices. A counting sort puts the pieces, triangles or edges, in the
 * Morton order of their first vertex's cell. That list is halved along the cells' borders until each part is a patch.
 */
#pragma once

#include "base/buffer.h"
#include "server/roles.h"
#include "server/scratch.h"

enum { PM_PATCH_PIECES = PM_TUNED(1 << 15, 1 << 11) };

/* In place of the face of a triangle that comes from a strip. */
#define PM_NO_FACE UINT32_MAX

/* The triangles, or the edges. The arrays hold uint32_t. */
typedef struct pm_pieces {
    size_t corner_count; /* of each: 3 or 2 */
    size_t count;
    pm_scratch vertices; /* of each piece */
    pm_scratch rows;     /* each triangle's face; none where every piece is the row of its own number */
    pm_scratch order;    /* the pieces, patch by patch; those of one face stay together */
} pm_pieces;

typedef struct pm_mesh_patch {
    const pm_pieces *pieces;
    size_t first; /* in their order */
    size_t count;
    double min[3];
    double max[3];
} pm_mesh_patch;

/* A zeroed one is empty. */
typedef struct pm_mesh {
    pm_roles roles;
    pm_pieces triangles;
    pm_pieces edges;
    pm_buffer patches; /* of pm_mesh_patch */
} pm_mesh;

/* Fills an empty mesh, which is empty again after a failure. Nearly all vertices lie between `low` and `high`. */
plymap_status pm_mesh_build(pm_mesh *mesh, const plymap_file *file, const pm_roles *roles, const double low[3],
                            const double high[3], plymap_error *error);

void pm_mesh_free(pm_mesh *mesh);

static inline uint32_t pm_piece_row(const pm_pieces *pieces, uint32_t piece) {
    return pieces->rows.data ? ((const uint32_t *)pieces->rows.data)[piece] : piece;
}

static inline const uint32_t *pm_piece_vertices(const pm_pieces *pieces, uint32_t piece) {
    return (const uint32_t *)pieces->vertices.data + piece * pieces->corner_count;
}
