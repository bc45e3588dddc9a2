/* Chooses the nodes of an octree that a camera sees, within a budget of points. */
#include "spatial/octree.h"

#include "base/sized.h"

#include <math.h>

typedef struct ranked_node {
    double pixels; /* of its edge, where it is nearest to the camera */
    uint64_t node;
} ranked_node;

typedef struct chooser {
    const plymap_octree *octree;
    plymap_camera camera;
    pm_buffer heap; /* of ranked nodes, the next to choose first */
} chooser;

/* The largest value within the node's cube of `w_factor` times clip w plus `factor` times a clip coordinate. */
static double largest_in_cube(const double *matrix, double w_factor, double factor, int coordinate,
                              const plymap_node *node) {
    double sum = w_factor * matrix[15] + factor * matrix[12 + coordinate];
    for (int axis = 0; axis < 3; axis++) {
        double slope = w_factor * matrix[4 * axis + 3] + factor * matrix[4 * axis + coordinate];
        sum += slope * (node->min[axis] + (slope > 0 ? node->size : 0));
    }
    return sum;
}

static bool is_seen(const plymap_camera *camera, const plymap_node *node) {
    for (int plane = 0; plane < 6; plane++)
        if (largest_in_cube(camera->matrix, 1, plane % 2 ? 1 : -1, plane / 2, node) < 0)
            return false;
    return true;
}

static double edge_pixels(const plymap_camera *camera, const plymap_node *node) {
    const double *matrix = camera->matrix;
    double nearest = -largest_in_cube(matrix, -1, 0, 0, node);
    double zoom = hypot(hypot(matrix[1], matrix[5]), matrix[9]);
    return nearest > 0 ? node->size * zoom * camera->height / 2 / nearest : INFINITY;
}

static bool comes_before(ranked_node a, ranked_node b) {
    return a.pixels != b.pixels ? a.pixels > b.pixels : a.node < b.node;
}

static plymap_status offer(chooser *c, uint64_t index, plymap_error *error) {
    const plymap_node *node = &c->octree->nodes[index];
    if (!is_seen(&c->camera, node))
        return PLYMAP_OK;
    ranked_node added = {edge_pixels(&c->camera, node), index};
    size_t at = c->heap.size / sizeof added;
    PM_TRY(pm_buffer_append(&c->heap, &added, sizeof added, error));
    ranked_node *heap = (ranked_node *)c->heap.data;
    for (; at > 0 && comes_before(added, heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = added;
    return PLYMAP_OK;
}

static ranked_node take_first(chooser *c) {
    ranked_node *heap = (ranked_node *)c->heap.data;
    ranked_node first = heap[0];
    c->heap.size -= sizeof first;
    size_t count = c->heap.size / sizeof first;
    size_t at = 0;
    for (size_t child = 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && comes_before(heap[child + 1], heap[child]);
        if (comes_before(heap[count], heap[child]))
            break;
        heap[at] = heap[child];
    }
    heap[at] = heap[count];
    return first;
}

static plymap_status read_camera(const plymap_camera *given, plymap_camera *camera, plymap_error *error) {
    PM_TRY(pm_copy_sized(camera, sizeof *camera, given, PM_SIZE_UP_TO(plymap_camera, spacing), error));
    for (size_t i = 0; i < PM_LENGTH(camera->matrix); i++)
        if (!isfinite(camera->matrix[i]))
            return pm_fail_argument(error, "item %zu of the camera's matrix is not finite", i);
    if (!(camera->height > 0 && camera->spacing >= 0))
        return pm_fail_argument(error, "the camera's height must be above 0, and its spacing at least 0");
    camera->spacing = camera->spacing > 0 ? camera->spacing : 1;
    return PLYMAP_OK;
}

plymap_status plymap_choose_nodes(const plymap_octree *octree, const plymap_camera *camera, uint64_t budget,
                                  uint64_t *nodes, size_t capacity, size_t *count, plymap_error *error) {
    chooser c = {.octree = octree};
    PM_TRY(read_camera(camera, &c.camera, error));
    plymap_status status = offer(&c, 0, error);
    for (*count = 0; status == PLYMAP_OK && c.heap.size > 0 && *count < capacity;) {
        ranked_node next = take_first(&c);
        const plymap_node *node = &octree->nodes[next.node];
        if (node->point_count > budget)
            break;
        budget -= node->point_count;
        nodes[(*count)++] = next.node;
        bool refine = next.pixels / octree->info.grid > c.camera.spacing;
        for (uint64_t i = 0; refine && status == PLYMAP_OK && i < pm_child_count(node); i++)
            status = offer(&c, node->first_child + i, error);
    }
    pm_buffer_free(&c.heap);
    return status;
}
