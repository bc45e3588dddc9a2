/* A triangle mesh that knows the ring of neighbours around each vertex, and splits vertices in constant time.
 *
 * Triangle f has the corners 3f to 3f + 2. The corners at one vertex are linked in a circular list, in the order of
 * their triangles around it: for each triangle (s, a, b), `a` follows `b` in the ring of `s`. A vertex on a border, or
 * where the surface is not a manifold, has no ring, and can be neither split nor collapsed.
 *
 * A split cuts a ring at two neighbours, gives one side to a new vertex, and fills the gap with two triangles. A
 * collapse is the reverse. Both relink only the corners next to the cut. */
#pragma once

#include "base/work.h"

enum {
    PM_MAX_RING = 128,              /* a split names a neighbour in seven bits */
    PM_MAX_CELLS = UINT32_MAX / 3U, /* so that corners have 32-bit numbers */
};

typedef struct pm_corner {
    uint32_t vertex;
    uint32_t next; /* the next corner around `vertex`, if that has a ring */
} pm_corner;

typedef struct pm_rings {
    pm_corner *corners;
    uint32_t *entries; /* for each vertex, one more than any of its corners; 0 where it has no ring */
} pm_rings;

/* corners[i] belongs to the triangle between neighbours[i] and the next neighbour. */
typedef struct pm_ring {
    unsigned size;
    uint32_t corners[PM_MAX_RING];
    uint32_t neighbours[PM_MAX_RING];
} pm_ring;

static inline uint32_t pm_corner_after(uint32_t corner) {
    return corner % 3 == 2 ? corner - 2 : corner + 1;
}

static inline uint32_t pm_corner_before(uint32_t corner) {
    return corner % 3 == 0 ? corner + 2 : corner - 1;
}

static inline uint64_t pm_rings_bytes(uint64_t vertex_count, uint64_t cell_count) {
    return vertex_count * sizeof(uint32_t) + 3 * cell_count * sizeof(pm_corner);
}

/* As calloc, for an array that may be empty and is visited in no order, so that it gains from huge pages. */
void *pm_allocate_scattered(size_t count, size_t item_size);

/* Makes room for a mesh of these counts, in which no vertex has a ring. Free it after a failure too. */
plymap_status pm_rings_create(pm_rings *rings, uint32_t vertex_count, uint32_t cell_count, plymap_error *error);
void pm_rings_free(pm_rings *rings);

/* Links the first `cell_count` triangles, whose vertices the caller has set. A vertex gets a ring if its triangles
 * are one closed fan of one winding, and at most PM_MAX_RING. `non_manifold` may be NULL; it is set for each vertex
 * whose triangles are not even an open fan. */
void pm_rings_link(pm_rings *rings, uint32_t cell_count, bool *non_manifold);

/* Gives the ring of `vertex` from any neighbour on. Returns false if there is none, or it has grown too long. */
bool pm_rings_walk(const pm_rings *rings, uint32_t vertex, pm_ring *ring);

/* Likewise for the vertex of `corner`, from that corner on. */
bool pm_rings_walk_from(const pm_rings *rings, uint32_t corner, pm_ring *ring);

/* A walk waits for memory at every corner. This fetches the rings of several vertices side by side, ahead of their
 * walks. It overwrites `vertices`. */
void pm_rings_prefetch(const pm_rings *rings, uint32_t *vertices, size_t count);

/* The place of the smallest neighbour, from which a split counts. */
unsigned pm_ring_start(const uint32_t *neighbours, unsigned size);

/* Splits the vertex s of `ring`. `t` takes its triangles from neighbours[left] on to neighbours[right], which differ.
 * The triangles `cell` and `cell + 1` become (left, s, t) and (right, t, s). */
void pm_rings_split(pm_rings *rings, const pm_ring *ring, unsigned left, unsigned right, uint32_t t, uint32_t cell);

/* Undoes a split. Both rings start in its left triangle: that of `s` at the left vertex, and that of `t` at `s`. */
void pm_rings_collapse(pm_rings *rings, const pm_ring *s, const pm_ring *t);

/* Winds a triangle against its neighbours, which leaves its vertices without rings. */
void pm_rings_flip(pm_rings *rings, uint32_t cell);
