/* Cuts a polygon into triangles: as a fan where that covers it, and else by clipping ears.
 *
 * The polygon is seen along the axis nearest to its normal. An ear is a convex corner whose triangle holds no corner
 * that is not convex. Clipping one changes only whether its two neighbours are ears, so those rejoin a queue of
 * candidates. The corners are also sorted along the longer side, so that a test looks only at those beside the ear.
 * A polygon that crosses itself may run out of ears; what is left of it is then fanned. */
#include "model/polygon.h"

#include "base/arithmetic.h"

#include <math.h>
#include <stdlib.h>

typedef struct outline_corner {
    double u, v;
    size_t before, after;
    size_t next_candidate;
    bool is_candidate;
    bool is_clipped;
} outline_corner;

typedef struct sorted_corner {
    double u;
    size_t corner;
} sorted_corner;

typedef struct outline {
    outline_corner *corners; /* counter-clockwise */
    sorted_corner *sorted;
    size_t count;
    size_t left;
    size_t any; /* a corner that is not clipped */
    size_t first_candidate, last_candidate;
    size_t (*next_triangle)[3];
} outline;

/* ---- The fan ---- */

/* Twice the area vector of the fan's triangle that ends at corner `last`. */
PM_INLINE void fan_normal(const double (*corners)[3], size_t last, double normal[3]) {
    double a[3], b[3];
    for (size_t i = 0; i < 3; i++) {
        a[i] = corners[last - 1][i] - corners[0][i];
        b[i] = corners[last][i] - corners[0][i];
    }
    normal[0] = a[1] * b[2] - a[2] * b[1];
    normal[1] = a[2] * b[0] - a[0] * b[2];
    normal[2] = a[0] * b[1] - a[1] * b[0];
}

/* A fan covers its polygon unless a triangle faces backwards, by more than rounding does to a straight side. */
static bool fan_covers(const double (*corners)[3], size_t count, double normal[3]) {
    double part[3];
    normal[0] = normal[1] = normal[2] = 0;
    for (size_t last = 2; last < count; last++) {
        fan_normal(corners, last, part);
        for (size_t i = 0; i < 3; i++)
            normal[i] += part[i];
    }
    double size = fabs(normal[0]) + fabs(normal[1]) + fabs(normal[2]);
    if (!isnormal(size))
        return true;
    const double forwards[3] = {normal[0] / size, normal[1] / size, normal[2] / size};
    double backwards = 0;
    for (size_t last = 2; last < count; last++) {
        fan_normal(corners, last, part);
        double area = forwards[0] * part[0] + forwards[1] * part[1] + forwards[2] * part[2];
        backwards -= area < 0 ? area : 0;
    }
    return backwards <= 1e-6 * size;
}

/* A polygon that is thicker than half the side of a square of its area lies in no plane, and so has no inside. */
static bool is_crumpled(const double (*corners)[3], size_t count, const double normal[3]) {
    double twice_area = hypot(hypot(normal[0], normal[1]), normal[2]);
    double low = 0, high = 0;
    for (size_t corner = 1; corner < count; corner++) {
        double height = 0;
        for (size_t i = 0; i < 3; i++)
            height += (corners[corner][i] - corners[0][i]) * (normal[i] / twice_area);
        low = fmin(low, height);
        high = fmax(high, height);
    }
    return high - low > sqrt(twice_area / 2) / 2;
}

/* ---- Ears ---- */

static double turn(const outline_corner *a, const outline_corner *b, const outline_corner *c) {
    return (b->u - a->u) * (c->v - a->v) - (b->v - a->v) * (c->u - a->u);
}

static double turn_at(const outline *self, const outline_corner *corner) {
    return turn(&self->corners[corner->before], corner, &self->corners[corner->after]);
}

static bool coincide(const outline_corner *a, const outline_corner *b) {
    return a->u == b->u && a->v == b->v;
}

static size_t first_from(const outline *self, double u) {
    size_t low = 0;
    for (size_t high = self->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (self->sorted[middle].u < u)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* A corner without area goes at once if it is repeated or a spike, and on a straight side only if `flat_too`. */
static bool is_ear(const outline *self, const outline_corner *b, bool flat_too) {
    const outline_corner *a = &self->corners[b->before];
    const outline_corner *c = &self->corners[b->after];
    double area = turn(a, b, c);
    if (area <= 0)
        return area == 0 && (flat_too || (b->u - a->u) * (c->u - b->u) + (b->v - a->v) * (c->v - b->v) <= 0);
    double most = fmax(a->u, fmax(b->u, c->u));
    for (size_t i = first_from(self, fmin(a->u, fmin(b->u, c->u))); i < self->count && self->sorted[i].u <= most; i++) {
        const outline_corner *p = &self->corners[self->sorted[i].corner];
        if (p->is_clipped || coincide(p, a) || coincide(p, b) || coincide(p, c))
            continue;
        if (turn(a, b, p) >= 0 && turn(b, c, p) >= 0 && turn(c, a, p) >= 0 && turn_at(self, p) <= 0)
            return false;
    }
    return true;
}

static void add_candidate(outline *self, size_t corner) {
    if (self->corners[corner].is_candidate)
        return;
    self->corners[corner].is_candidate = true;
    self->corners[corner].next_candidate = SIZE_MAX;
    if (self->first_candidate == SIZE_MAX)
        self->first_candidate = corner;
    else
        self->corners[self->last_candidate].next_candidate = corner;
    self->last_candidate = corner;
}

static void clip(outline *self, size_t corner) {
    outline_corner *ear = &self->corners[corner];
    memcpy(self->next_triangle++, (size_t[]){ear->before, corner, ear->after}, sizeof *self->next_triangle);
    self->corners[ear->before].after = ear->after;
    self->corners[ear->after].before = ear->before;
    ear->is_clipped = true;
    self->any = ear->before;
    self->left--;
}

static void clip_ears(outline *self, bool flat_too) {
    for (size_t i = 0, corner = self->any; i < self->left; i++, corner = self->corners[corner].after)
        add_candidate(self, corner);
    while (self->left > 3 && self->first_candidate != SIZE_MAX) {
        size_t corner = self->first_candidate;
        outline_corner *candidate = &self->corners[corner];
        self->first_candidate = candidate->next_candidate;
        candidate->is_candidate = false;
        if (is_ear(self, candidate, flat_too)) {
            clip(self, corner);
            add_candidate(self, candidate->before);
            add_candidate(self, candidate->after);
        }
    }
}

static int compare_corners(const void *first, const void *second) {
    const sorted_corner *a = first;
    const sorted_corner *b = second;
    return a->u != b->u ? (a->u > b->u) - (a->u < b->u) : (a->corner > b->corner) - (a->corner < b->corner);
}

static double extent(const double (*corners)[3], size_t count, size_t axis) {
    double low = corners[0][axis], high = low;
    for (size_t i = 1; i < count; i++) {
        low = fmin(low, corners[i][axis]);
        high = fmax(high, corners[i][axis]);
    }
    return high - low;
}

static void project(outline *self, const double (*corners)[3], const double normal[3]) {
    size_t count = self->count;
    size_t up = fabs(normal[0]) > fabs(normal[1]) ? 0 : 1;
    up = fabs(normal[up]) > fabs(normal[2]) ? up : 2;
    bool swapped = extent(corners, count, (up + 1) % 3) < extent(corners, count, (up + 2) % 3);
    size_t u = (up + 1 + swapped) % 3, v = (up + 2 - swapped) % 3;
    double sign = (normal[up] < 0) != swapped ? -1 : 1;
    for (size_t i = 0; i < count; i++) {
        self->corners[i] = (outline_corner){
            .u = corners[i][u], .v = sign * corners[i][v], .before = (i + count - 1) % count, .after = (i + 1) % count};
        self->sorted[i] = (sorted_corner){corners[i][u], i};
    }
    qsort(self->sorted, count, sizeof *self->sorted, compare_corners);
}

plymap_status pm_cut_polygon(const double (*corners)[3], size_t count, pm_buffer *scratch,
                             const size_t (**triangles)[3], plymap_error *error) {
    enum { ROUNDS = 4 }; /* a polygon that does not touch itself needs one */
    PM_ASSERT(count >= 3);
    double normal[3];
    bool fanned = count == 3 || fan_covers(corners, count, normal) || is_crumpled(corners, count, normal);
    size_t corner_size = sizeof **triangles + (fanned ? 0 : sizeof(outline_corner) + sizeof(sorted_corner));
    PM_TRY(pm_buffer_reserve(scratch, pm_multiply_saturated(count, corner_size), error));
    size_t(*out)[3] = (size_t(*)[3])scratch->data;
    *triangles = (const size_t(*)[3])out;
    if (fanned) {
        for (size_t last = 2; last < count; last++)
            memcpy(out++, (size_t[]){0, last - 1, last}, sizeof *out);
        return PLYMAP_OK;
    }
    outline self = {.corners = (outline_corner *)(out + count),
                    .count = count,
                    .left = count,
                    .first_candidate = SIZE_MAX,
                    .next_triangle = out};
    self.sorted = (sorted_corner *)(self.corners + count);
    project(&self, corners, normal);
    for (size_t round = 0; round < ROUNDS && self.left > 3; round++)
        clip_ears(&self, round > 0);
    while (self.left > 2)
        clip(&self, self.corners[self.any].after);
    return PLYMAP_OK;
}
