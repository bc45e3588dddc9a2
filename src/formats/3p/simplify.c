/* Collapses a mesh's edges for as long as its topology allows, the least visible first.
 *
 * A collapse merges a vertex into a neighbour, which does not move, so the reverse splits restore the mesh exactly. Its
 * cost is the squared distance of that neighbour from the planes of all triangles that the two have stood for, which a
 * quadric sums up, plus a penalty for triangles that turn over.
 *
 * A vertex waits in the queue at a lower bound of its cost. Only when it comes first are its collapses checked and
 * priced in full; it is then removed, put back at its true cost, or dropped until its surroundings change. */
#include "formats/3p/simplify.h"

#include "base/arithmetic.h"
#include "base/tuning.h"
#include "formats/3p/queue.h"

#include <math.h>
#include <stdlib.h>

enum { STEPS_PER_REPORT = PM_TUNED(65536, 16), STEPS_PER_PREFETCH = 16, PREFETCHED_VERTICES = 1 + 4 + 16 };

/* When two rings merge, they lose the ends of the edge, and one copy each of the left and the right vertex. */
enum { LOST_NEIGHBOURS = 4 };

/* These break ties: on a flat surface short edges go first, and at one position the vertices that have merged least. */
static const double distance_weight = 1e-4;
static const double vertex_weight = 1e-36;

typedef struct simplifier {
    pm_rings *rings;
    const pm_vector *positions;
    pm_quadric *quadrics;
    double *own_costs;  /* each quadric at its own vertex */
    bool *near_dropped; /* whether a vertex was ever next to one that was dropped */
    pm_queue queue;
} simplifier;

/* A vertex next to a non-manifold one must not be split either. */
static plymap_status link_rings(pm_rings *rings, uint32_t vertex_count, uint32_t cell_count, plymap_error *error) {
    bool *non_manifold = pm_allocate_scattered(vertex_count, sizeof *non_manifold);
    if (!non_manifold)
        return pm_fail_memory(error);
    pm_rings_link(rings, cell_count, non_manifold);
    for (uint32_t corner = 0; corner < 3 * cell_count; corner++) {
        if (non_manifold[rings->corners[corner].vertex]) {
            rings->entries[rings->corners[pm_corner_before(corner)].vertex] = 0;
            rings->entries[rings->corners[pm_corner_after(corner)].vertex] = 0;
        }
    }
    free(non_manifold);
    return PLYMAP_OK;
}

static void start_quadric(simplifier *s, uint32_t vertex, const pm_ring *ring) {
    pm_quadric *quadric = &s->quadrics[vertex];
    pm_vector centre = s->positions[vertex];
    double total_area = 0;
    for (unsigned i = 0, previous = ring->size - 1; i < ring->size; previous = i++) {
        pm_vector normal =
            pm_triangle_normal(centre, s->positions[ring->neighbours[i]], s->positions[ring->neighbours[previous]]);
        double area = sqrt(pm_dot(normal, normal));
        pm_quadric plane = pm_plane_quadric(normal, centre);
        pm_quadric_add(quadric, &plane, area > 0 ? 1 / area : 0);
        total_area += area;
    }
    pm_quadric point = pm_point_quadric(centre);
    pm_quadric_add(quadric, &point, distance_weight * total_area);
    quadric->factors[PM_QUADRIC_CONSTANT] += vertex_weight;
    s->own_costs[vertex] = vertex_weight;
}

/* The error of merging `removed` into `kept`; infinite if that one must stay as it is. */
static float merge_cost(const simplifier *s, uint32_t removed, uint32_t kept) {
    if (!s->rings->entries[kept])
        return INFINITY;
    return (float)(pm_quadric_at(&s->quadrics[removed], s->positions[kept]) + s->own_costs[kept]);
}

/* Quadrics do not see a triangle turn over, so each that does costs as if all of it moved the length of the edge. */
static float fold_cost(const simplifier *s, uint32_t removed, const pm_ring *ring, uint32_t kept) {
    pm_vector from = s->positions[removed];
    pm_vector to = s->positions[kept];
    double area = 0;
    for (unsigned i = 0, previous = ring->size - 1; i < ring->size; previous = i++) {
        pm_vector a = s->positions[ring->neighbours[i]];
        pm_vector b = s->positions[ring->neighbours[previous]];
        pm_vector before = pm_triangle_normal(from, a, b);
        if (pm_dot(before, pm_triangle_normal(to, a, b)) < 0)
            area += sqrt(pm_dot(before, before));
    }
    pm_vector edge = pm_vector_between(from, to);
    return (float)(area * pm_dot(edge, edge));
}

/* The topology stays if the ends of the edge share only their left and right neighbours, and are no tetrahedron. */
static bool can_collapse(const simplifier *s, const pm_ring *removed, unsigned place) {
    pm_ring kept;
    if (!pm_rings_walk_from(s->rings, pm_corner_before(removed->corners[place]), &kept))
        return false;
    unsigned merged_size = kept.size + removed->size - LOST_NEIGHBOURS;
    if (merged_size < 3 || merged_size > PM_MAX_SPLIT_RING)
        return false;
    for (unsigned i = 3; i < kept.size; i++)
        for (unsigned j = 0; j < removed->size; j++)
            if (kept.neighbours[i] == removed->neighbours[j])
                return false;
    return true;
}

/* Returns the cost of the cheapest way to remove `vertex`, or infinity. `*corner` is its own in the left triangle. */
static float choose_collapse(const simplifier *s, uint32_t vertex, uint32_t *corner) {
    pm_ring ring;
    float costs[PM_MAX_SPLIT_RING + 1];
    if (!pm_rings_walk(s->rings, vertex, &ring) || ring.size < 3 || ring.size > PM_MAX_SPLIT_RING + 1)
        return INFINITY;
    for (unsigned i = 0; i < ring.size; i++)
        costs[i] = merge_cost(s, vertex, ring.neighbours[i]);
    for (float best = INFINITY;;) {
        unsigned cheapest = 0;
        for (unsigned i = 1; i < ring.size; i++)
            cheapest = costs[i] < costs[cheapest] ? i : cheapest;
        if (costs[cheapest] >= best)
            return best;
        float cost = costs[cheapest] + fold_cost(s, vertex, &ring, ring.neighbours[cheapest]);
        costs[cheapest] = INFINITY;
        if (cost < best && can_collapse(s, &ring, cheapest)) {
            best = cost;
            *corner = ring.corners[cheapest];
        }
    }
}

static void offer(simplifier *s, uint32_t removed, uint32_t kept) {
    if (s->rings->entries[removed] && s->rings->entries[kept])
        pm_queue_offer(&s->queue, removed, merge_cost(s, removed, kept));
}

/* `vertex` lost a neighbour, so it may now have few enough to take in a vertex that was dropped from the queue. */
static void wake_neighbours(simplifier *s, uint32_t vertex) {
    pm_ring ring;
    if (s->near_dropped[vertex] && pm_rings_walk(s->rings, vertex, &ring))
        for (unsigned i = 0; i < ring.size; i++)
            if (!s->queue.places[ring.neighbours[i]])
                offer(s, ring.neighbours[i], vertex);
}

static void note_dropped(simplifier *s, uint32_t vertex) {
    pm_ring ring;
    if (pm_rings_walk(s->rings, vertex, &ring))
        for (unsigned i = 0; i < ring.size; i++)
            s->near_dropped[ring.neighbours[i]] = true;
}

static pm_collapse collapse(simplifier *s, uint32_t corner) {
    pm_ring kept, removed;
    pm_rings_walk_from(s->rings, corner, &removed);
    pm_rings_walk_from(s->rings, pm_corner_before(corner), &kept);
    PM_ASSERT(kept.size + removed.size - LOST_NEIGHBOURS <= PM_MAX_SPLIT_RING);
    pm_rings_collapse(s->rings, &kept, &removed);
    pm_collapse step = {.kept = removed.neighbours[0],
                        .removed = kept.neighbours[1],
                        .cells = {kept.corners[0] / 3, kept.corners[1] / 3},
                        .right = (uint16_t)(removed.size - 2)};
    for (unsigned i = 1; i < removed.size; i++)
        step.ring[step.ring_size++] = removed.neighbours[i];
    for (unsigned i = 3; i < kept.size; i++)
        step.ring[step.ring_size++] = kept.neighbours[i];

    pm_quadric_add(&s->quadrics[step.kept], &s->quadrics[step.removed], 1);
    s->own_costs[step.kept] = pm_quadric_at(&s->quadrics[step.kept], s->positions[step.kept]);
    for (unsigned i = 0; i < step.ring_size; i++) {
        offer(s, step.ring[i], step.kept);
        offer(s, step.kept, step.ring[i]);
    }
    wake_neighbours(s, step.ring[0]);
    wake_neighbours(s, step.ring[step.right]);
    return step;
}

static void fill_queue(simplifier *s, uint32_t vertex_count) {
    pm_ring ring;
    for (uint32_t vertex = 0; vertex < vertex_count; vertex++) {
        if (!pm_rings_walk(s->rings, vertex, &ring))
            continue;
        start_quadric(s, vertex, &ring);
        for (unsigned i = 0; i < ring.size; i++)
            offer(s, vertex, ring.neighbours[i]);
    }
}

/* The top levels of the heap hold most of the vertices that come next. */
static void prefetch_queue(const simplifier *s) {
    uint32_t vertices[PREFETCHED_VERTICES];
    size_t count = pm_min(PREFETCHED_VERTICES, s->queue.count);
    for (size_t i = 0; i < count; i++) {
        vertices[i] = s->queue.heap[i].vertex;
        __builtin_prefetch(&s->quadrics[vertices[i]].factors[0]);
        __builtin_prefetch(&s->quadrics[vertices[i]].factors[PM_QUADRIC_CONSTANT]);
    }
    pm_rings_prefetch(s->rings, vertices, count);
}

static plymap_status drain_queue(simplifier *s, const pm_work *work, pm_buffer *collapses, plymap_error *error) {
    uint64_t total = s->queue.count;
    for (uint64_t steps = 0; s->queue.count > 0; steps++) {
        if (steps % STEPS_PER_REPORT == 0)
            PM_TRY(pm_progress(work, "simplifying", collapses->size / sizeof(pm_collapse), total, error));
        if (steps % STEPS_PER_PREFETCH == 0)
            prefetch_queue(s);
        uint32_t vertex = s->queue.heap[0].vertex;
        uint32_t corner = 0;
        float cost = choose_collapse(s, vertex, &corner);
        if (cost < INFINITY && cost > s->queue.heap[0].cost)
            pm_queue_raise(&s->queue, cost);
        if (s->queue.heap[0].vertex != vertex)
            continue;
        pm_queue_pop(&s->queue);
        if (cost < INFINITY) {
            pm_collapse step = collapse(s, corner);
            PM_TRY(pm_buffer_append(collapses, &step, sizeof step, error));
        } else {
            note_dropped(s, vertex);
        }
    }
    return PLYMAP_OK;
}

plymap_status pm_simplify(pm_rings *rings, const pm_vector *positions, uint32_t vertex_count, uint32_t cell_count,
                          const pm_work *work, pm_buffer *collapses, plymap_error *error) {
    PM_TRY(link_rings(rings, vertex_count, cell_count, error));
    simplifier s = {.rings = rings,
                    .positions = positions,
                    .quadrics = pm_allocate_scattered(vertex_count, sizeof *s.quadrics),
                    .own_costs = pm_allocate_scattered(vertex_count, sizeof *s.own_costs),
                    .near_dropped = pm_allocate_scattered(vertex_count, sizeof *s.near_dropped)};
    plymap_status status = s.quadrics && s.own_costs && s.near_dropped ? pm_queue_create(&s.queue, vertex_count, error)
                                                                       : pm_fail_memory(error);
    if (status == PLYMAP_OK) {
        fill_queue(&s, vertex_count);
        status = drain_queue(&s, work, collapses, error);
    }
    pm_queue_free(&s.queue);
    free(s.quadrics);
    free(s.own_costs);
    free(s.near_dropped);
    return status;
}
