/* A triangle mesh that knows the ring of neighbours around each vertex, and splits vertices in constant time. */
#include "formats/3p/rings.h"

#include "base/arithmetic.h"
#include "base/tuning.h"
#include "io/paging.h"

#include <stdlib.h>

enum { PREFETCHED_CORNERS = 8 };

void *pm_allocate_scattered(size_t count, size_t item_size) {
    void *items = calloc(count + 1, item_size);
    if (items)
        pm_expect_writes(items, count * item_size);
    return items;
}

plymap_status pm_rings_create(pm_rings *rings, uint32_t vertex_count, uint32_t cell_count, plymap_error *error) {
    rings->corners = pm_allocate_scattered(3 * (size_t)cell_count, sizeof *rings->corners);
    rings->entries = pm_allocate_scattered(vertex_count, sizeof *rings->entries);
    return rings->corners && rings->entries ? PLYMAP_OK : pm_fail_memory(error);
}

void pm_rings_free(pm_rings *rings) {
    free(rings->corners);
    free(rings->entries);
    *rings = (pm_rings){0};
}

/* One triangle of a vertex, which leads from one neighbour to the next. */
typedef struct fan_triangle {
    uint32_t corner;
    uint32_t from;
    uint32_t to;
} fan_triangle;

static void swap_triangles(fan_triangle *a, fan_triangle *b) {
    fan_triangle kept = *a;
    *a = *b;
    *b = kept;
}

/* Returns whether the triangles are one fan, open or closed, and puts them in its order if so. */
static bool order_fan(fan_triangle *fan, unsigned count, uint32_t vertex) {
    unsigned start = 0;
    for (unsigned i = 0; i < count; i++) {
        if (fan[i].from == vertex || fan[i].from == fan[i].to)
            return false;
        bool follows = false;
        for (unsigned j = 0; j < count; j++) {
            if (j != i && (fan[j].from == fan[i].from || fan[j].to == fan[i].to))
                return false;
            follows |= fan[j].to == fan[i].from;
        }
        start = follows ? start : i;
    }
    swap_triangles(&fan[0], &fan[start]);
    for (unsigned i = 1; i < count; i++) {
        unsigned next = i;
        while (next < count && fan[next].from != fan[i - 1].to)
            next++;
        if (next == count)
            return false;
        swap_triangles(&fan[i], &fan[next]);
    }
    return true;
}

/* Turns the chain of a vertex's corners into its ring. Returns whether they are a fan. */
static bool link_vertex(pm_rings *rings, uint32_t vertex) {
    pm_corner *corners = rings->corners;
    fan_triangle fan[PM_MAX_RING];
    unsigned count = 0;
    uint32_t entry = rings->entries[vertex];
    rings->entries[vertex] = 0;
    do {
        uint32_t corner = entry - 1;
        fan[count++] = (fan_triangle){.corner = corner,
                                      .from = corners[pm_corner_before(corner)].vertex,
                                      .to = corners[pm_corner_after(corner)].vertex};
        entry = corners[corner].next;
    } while (entry && count < PM_MAX_RING);
    if (entry || !order_fan(fan, count, vertex))
        return false;
    if (fan[count - 1].to == fan[0].from) {
        for (unsigned i = 0; i < count; i++)
            corners[fan[i].corner].next = fan[i + 1 < count ? i + 1 : 0].corner;
        rings->entries[vertex] = fan[0].corner + 1;
    }
    return true;
}

/* This goes by corners, so vertices that no triangle uses cost nothing. Each chain starts at its vertex's last
 * corner, where the second loop meets that vertex for the last time. */
void pm_rings_link(pm_rings *rings, uint32_t cell_count, bool *non_manifold) {
    for (uint32_t corner = 0; corner < 3 * cell_count; corner++) {
        uint32_t *entry = &rings->entries[rings->corners[corner].vertex];
        rings->corners[corner].next = *entry;
        *entry = corner + 1;
    }
    for (uint32_t corner = 0; corner < 3 * cell_count; corner++) {
        uint32_t vertex = rings->corners[corner].vertex;
        if (rings->entries[vertex] == corner + 1 && !link_vertex(rings, vertex) && non_manifold)
            non_manifold[vertex] = true;
    }
}

bool pm_rings_walk(const pm_rings *rings, uint32_t vertex, pm_ring *ring) {
    return rings->entries[vertex] && pm_rings_walk_from(rings, rings->entries[vertex] - 1, ring);
}

bool pm_rings_walk_from(const pm_rings *rings, uint32_t corner, pm_ring *ring) {
    uint32_t first = corner;
    unsigned size = 0;
    do {
        ring->corners[size] = corner;
        ring->neighbours[size++] = rings->corners[pm_corner_before(corner)].vertex;
        corner = rings->corners[corner].next;
    } while (corner != first && size < PM_MAX_RING);
    ring->size = size;
    return corner == first;
}

/* Where a vertex has no ring, this strays among other corners, which does no harm. */
void pm_rings_prefetch(const pm_rings *rings, uint32_t *vertices, size_t count) {
    uint32_t *corners = vertices;
    for (int step = 0; step < PREFETCHED_CORNERS; step++) {
        for (size_t i = 0; i < count; i++) {
            corners[i] = step ? rings->corners[corners[i]].next : (uint32_t)pm_max(rings->entries[vertices[i]], 1) - 1;
            __builtin_prefetch(&rings->corners[corners[i]]);
            __builtin_prefetch(&rings->corners[corners[i]] + (corners[i] % 3 ? -1 : 2));
        }
    }
}

unsigned pm_ring_start(const uint32_t *neighbours, unsigned size) {
    unsigned start = 0;
    for (unsigned i = 1; i < size; i++)
        start = neighbours[i] < neighbours[start] ? i : start;
    return start;
}

static void insert_corner(pm_corner *corners, uint32_t after, uint32_t added) {
    corners[added] = corners[after];
    corners[after].next = added;
}

void pm_rings_split(pm_rings *rings, const pm_ring *ring, unsigned left, unsigned right, uint32_t t, uint32_t cell) {
    pm_corner *corners = rings->corners;
    PM_ASSERT(left != right && left < ring->size && right < ring->size);
    uint32_t s = corners[ring->corners[0]].vertex;
    uint32_t left_face = 3 * cell;
    uint32_t right_face = left_face + 3;
    for (unsigned i = left; i != right; i = i + 1 < ring->size ? i + 1 : 0)
        corners[ring->corners[i]].vertex = t;
    insert_corner(corners, pm_corner_before(ring->corners[left]), left_face);
    insert_corner(corners, pm_corner_before(ring->corners[right]), right_face);

    corners[ring->corners[(left ? left : ring->size) - 1]].next = left_face + 1;
    corners[left_face + 1] = (pm_corner){s, right_face + 2};
    corners[right_face + 2] = (pm_corner){s, ring->corners[right]};
    rings->entries[s] = left_face + 1 + 1;

    corners[ring->corners[(right ? right : ring->size) - 1]].next = right_face + 1;
    corners[right_face + 1] = (pm_corner){t, left_face + 2};
    corners[left_face + 2] = (pm_corner){t, ring->corners[left]};
    rings->entries[t] = right_face + 1 + 1;
}

static void remove_corner(pm_rings *rings, uint32_t before, uint32_t removed) {
    rings->corners[before].next = rings->corners[removed].next;
    uint32_t *entry = &rings->entries[rings->corners[removed].vertex];
    *entry = *entry ? before + 1 : 0;
}

void pm_rings_collapse(pm_rings *rings, const pm_ring *s, const pm_ring *t) {
    pm_corner *corners = rings->corners;
    for (unsigned i = 1; i + 1 < t->size; i++)
        corners[t->corners[i]].vertex = t->neighbours[0];
    remove_corner(rings, pm_corner_before(t->corners[1]), pm_corner_before(s->corners[0]));
    remove_corner(rings, pm_corner_before(s->corners[2]), pm_corner_after(s->corners[1]));
    corners[s->corners[s->size - 1]].next = t->corners[1];
    corners[t->corners[t->size - 2]].next = s->corners[2];
    rings->entries[t->neighbours[0]] = t->corners[1] + 1;
    rings->entries[s->neighbours[1]] = 0;
}

void pm_rings_flip(pm_rings *rings, uint32_t cell) {
    pm_corner *corners = &rings->corners[3 * cell];
    pm_corner kept = corners[1];
    corners[1] = corners[2];
    corners[2] = kept;
    for (int i = 0; i < 3; i++)
        rings->entries[corners[i].vertex] = 0;
}
