/* Tests points and rectangles against polygons.
 *
 * A point is inside if a ray from it towards +x crosses an odd number of edges. The area's height is cut into strips,
 * each with a list of the edges that reach into it, so a point meets only a few of them. Which side of an edge a point
 * lies on is decided exactly: in doubles where their error bound allows, else from the exact products. */
#include "query/area.h"

#include <math.h>
#include <stdlib.h>

/* Long edges stand in many lists. Strips are made wider until the lists have at most this many entries for an edge. */
enum { ENTRIES_PER_EDGE = 16 };

struct pm_area {
    pm_area_edge *edges;
    size_t edge_count;
    double min[2];
    double max[2];
    size_t strip_count;
    double strip_scale;
    size_t *starts;  /* of each strip's list in `entries`, and then their end */
    size_t *entries; /* edge numbers, which ascend in each list */
};

/* ---- Strips ---- */

/* Halves cannot overflow. What matters is only that a greater y never has an earlier strip. */
static size_t strip_of(const pm_area *area, double y) {
    return pm_min((size_t)((y / 2 - area->min[1] / 2) * area->strip_scale), area->strip_count - 1);
}

static size_t first_strip(const pm_area *area, const pm_area_edge *edge) {
    return strip_of(area, fmin(edge->from[1], edge->to[1]));
}

static size_t last_strip(const pm_area *area, const pm_area_edge *edge) {
    return strip_of(area, fmax(edge->from[1], edge->to[1]));
}

/* Returns the number of entries. */
static size_t choose_strips(pm_area *area) {
    for (area->strip_count = 2 * area->edge_count + 1;; area->strip_count /= 2) {
        double scale = (double)area->strip_count / (area->max[1] / 2 - area->min[1] / 2);
        area->strip_scale = isfinite(scale) ? scale : 0;
        size_t entries = 0;
        for (size_t i = 0; i < area->edge_count; i++)
            entries += last_strip(area, &area->edges[i]) - first_strip(area, &area->edges[i]) + 1;
        if (entries <= ENTRIES_PER_EDGE * area->edge_count)
            return entries;
    }
}

static plymap_status list_edges(pm_area *area, plymap_error *error) {
    area->entries = malloc((choose_strips(area) + 1) * sizeof *area->entries);
    area->starts = calloc(area->strip_count + 1, sizeof *area->starts);
    if (!area->entries || !area->starts)
        return pm_fail_memory(error);
    for (size_t i = 0; i < area->edge_count; i++)
        for (size_t strip = first_strip(area, &area->edges[i]); strip <= last_strip(area, &area->edges[i]); strip++)
            area->starts[strip]++;
    for (size_t strip = 0; strip < area->strip_count; strip++)
        area->starts[strip + 1] += area->starts[strip];
    for (size_t i = area->edge_count; i-- > 0;)
        for (size_t strip = first_strip(area, &area->edges[i]); strip <= last_strip(area, &area->edges[i]); strip++)
            area->entries[--area->starts[strip]] = i;
    return PLYMAP_OK;
}

plymap_status pm_area_create(pm_buffer *edges, pm_area **area, plymap_error *error) {
    pm_area *self = *area = malloc(sizeof *self);
    if (!self)
        return pm_fail_memory(error);
    *self = (pm_area){.edges = (pm_area_edge *)edges->data,
                      .edge_count = edges->size / sizeof(pm_area_edge),
                      .min = {INFINITY, INFINITY},
                      .max = {-INFINITY, -INFINITY}};
    *edges = (pm_buffer){0};
    for (size_t i = 0; i < self->edge_count; i++)
        for (int axis = 0; axis < 2; axis++) {
            self->min[axis] = fmin(self->min[axis], self->edges[i].from[axis]);
            self->max[axis] = fmax(self->max[axis], self->edges[i].from[axis]);
        }
    return list_edges(self, error);
}

void pm_area_free(pm_area *area) {
    if (!area)
        return;
    free(area->edges);
    free(area->starts);
    free(area->entries);
    free(area);
}

/* ---- Points ---- */

/* A real128 holds the product of two doubles exactly. Each product is added to a list of parts that do not overlap, the
 * smallest first, and what an addition rounds off stays in the list. The largest part then has the sign of the sum. */
static int exact_side(const double a[2], const double b[2], double x, double y) {
    pm_real128 parts[] = {(pm_real128)a[0] * b[1], (pm_real128)-a[1] * b[0], (pm_real128)b[0] * y,
                          (pm_real128)-b[1] * x,   (pm_real128)a[1] * x,     (pm_real128)-a[0] * y};
    for (size_t added = 1; added < PM_LENGTH(parts); added++)
        for (size_t i = 0; i < added; i++) {
            pm_real128 sum = parts[added] + parts[i];
            pm_real128 taken = sum - parts[added];
            parts[i] = (parts[added] - (sum - taken)) + (parts[i] - taken);
            parts[added] = sum;
        }
    for (size_t i = PM_LENGTH(parts); i-- > 0;)
        if (parts[i] != 0)
            return parts[i] > 0 ? 1 : -1;
    return 0;
}

/* 1 if the point lies to the left of the edge's line, -1 to its right, and 0 on it. */
static int side_of(const pm_area_edge *edge, double x, double y) {
    double left = (edge->to[0] - edge->from[0]) * (y - edge->from[1]);
    double right = (edge->to[1] - edge->from[1]) * (x - edge->from[0]);
    double doubt = (fabs(left) + fabs(right)) * 0x1p-50 + 0x1p-1000;
    if (PM_LIKELY(fabs(left - right) > doubt))
        return left > right ? 1 : -1;
    return exact_side(edge->from, edge->to, x, y);
}

/* Whether both ends of the edge lie below `low`, or both above `high`. */
static bool is_apart(const pm_area_edge *edge, int axis, double low, double high) {
    return (edge->from[axis] < low && edge->to[axis] < low) || (edge->from[axis] > high && edge->to[axis] > high);
}

bool pm_area_holds(const pm_area *area, double x, double y) {
    if (!(x >= area->min[0] && x <= area->max[0] && y >= area->min[1] && y <= area->max[1]))
        return false;
    size_t strip = strip_of(area, y);
    size_t part = 0;
    bool is_inside = false;
    for (size_t i = area->starts[strip]; i < area->starts[strip + 1]; i++) {
        const pm_area_edge *edge = &area->edges[area->entries[i]];
        if (edge->part != part && is_inside)
            return true;
        part = edge->part;
        if (is_apart(edge, 1, y, y))
            continue;
        int side = side_of(edge, x, y);
        if (side == 0 && !is_apart(edge, 0, x, x))
            return true;
        bool ends_above = edge->to[1] > y;
        is_inside ^= ends_above != (edge->from[1] > y) && ends_above == (side > 0);
    }
    return is_inside;
}

void pm_area_test(const pm_area *area, const double *x, const double *y, size_t bundles, pm_truths *truths) {
    for (size_t bundle = 0; bundle < bundles; bundle++, x += PM_BUNDLE, y += PM_BUNDLE) {
        pm_truths in_bounds = 0;
        for (unsigned i = 0; i < PM_BUNDLE; i++)
            in_bounds |= (pm_truths)((x[i] >= area->min[0]) & (x[i] <= area->max[0]) & (y[i] >= area->min[1]) &
                                     (y[i] <= area->max[1]))
                         << i;
        for (truths[bundle] = 0; in_bounds; in_bounds &= in_bounds - 1) {
            int i = __builtin_ctz(in_bounds);
            truths[bundle] |= (pm_truths)pm_area_holds(area, x[i], y[i]) << i;
        }
    }
}

/* ---- Rectangles ---- */

static bool touches(const pm_area_edge *edge, const double min[2], const double max[2]) {
    if (is_apart(edge, 0, min[0], max[0]) || is_apart(edge, 1, min[1], max[1]))
        return false;
    int sides = 0;
    for (unsigned corner = 0; corner < 4; corner++)
        sides += side_of(edge, corner & 1 ? max[0] : min[0], corner & 2 ? max[1] : min[1]);
    return abs(sides) < 4;
}

/* A rectangle that no edge touches lies wholly inside or wholly outside. */
pm_range pm_area_range(const pm_area *area, const pm_range *x, const pm_range *y) {
    double min[] = {fmax(x->low.real, area->min[0]), fmax(y->low.real, area->min[1])};
    double max[] = {fmin(x->high.real, area->max[0]), fmin(y->high.real, area->max[1])};
    if (min[0] > max[0] || min[1] > max[1])
        return pm_integer_range(0, 0);
    size_t stop = area->starts[strip_of(area, max[1]) + 1];
    for (size_t i = area->starts[strip_of(area, min[1])]; i < stop; i++)
        if (touches(&area->edges[area->entries[i]], min, max))
            return pm_integer_range(0, 1);
    bool is_inside = pm_area_holds(area, min[0], min[1]);
    return pm_integer_range(is_inside && !x->nan && !y->nan, is_inside);
}
