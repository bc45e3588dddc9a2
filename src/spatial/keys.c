/* Places rows in a cube: turns their positions into integer keys. */
#include "spatial/keys.h"

#include "base/hash.h"

#include <math.h>

enum { KEYS_AT_ONCE = PM_TUNED(64, 5) };

/* Between these, no product of a coordinate and a cube's scale overflows or loses a bit. */
static const double largest_coordinate = 0x1p1000;
static const double smallest_size = 0x1p-960;

/* Drops the positions that are not finite, and their `points` unless that is NULL. */
static void keep_finite(pm_position_batch *in, pm_point *points) {
    if (pm_all_finite(in->values, 3 * in->count))
        return;
    size_t kept = 0;
    for (size_t i = 0; i < in->count; i++) {
        if (!pm_all_finite(in->values + 3 * i, 3))
            continue;
        memmove(in->values + 3 * kept, in->values + 3 * i, 3 * sizeof(double));
        if (points)
            points[kept] = points[i];
        kept++;
    }
    in->count = kept;
}

static void widen(pm_bounds *bounds, const pm_position_batch *in) {
    pm_bounds wide = *bounds;
    for (size_t i = 0; i < in->count; i++)
        for (int axis = 0; axis < 3; axis++) {
            double value = in->values[3 * i + axis];
            wide.min[axis] = wide.min[axis] < value ? wide.min[axis] : value;
            wide.max[axis] = wide.max[axis] > value ? wide.max[axis] : value;
        }
    *bounds = wide;
}

pm_bounds pm_bounds_empty(void) {
    return (pm_bounds){{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};
}

void pm_bounds_join(pm_bounds *bounds, const pm_bounds *other) {
    for (int axis = 0; axis < 3; axis++) {
        bounds->min[axis] = fmin(bounds->min[axis], other->min[axis]);
        bounds->max[axis] = fmax(bounds->max[axis], other->max[axis]);
    }
}

bool pm_bounds_is_point(const pm_bounds *bounds) {
    return bounds->min[0] == bounds->max[0] && bounds->min[1] == bounds->max[1] && bounds->min[2] == bounds->max[2];
}

typedef struct measuring {
    pm_bounds *bounds;
    uint64_t *digest;
} measuring;

static plymap_status measure_batch(void *context, pm_position_batch *in, plymap_error *error) {
    const measuring *self = context;
    (void)error;
    keep_finite(in, NULL);
    widen(self->bounds, in);
    if (self->digest)
        *self->digest += pm_position_sum(in->values, in->count, 0);
    return PLYMAP_OK;
}

plymap_status pm_bounds_add_rows(const pm_positions *positions, uint64_t first, uint64_t count, pm_bounds *bounds,
                                 uint64_t *digest, plymap_error *error) {
    return pm_visit_positions(positions, NULL, first, count, measure_batch, &(measuring){bounds, digest}, error);
}

/* Puts a cube of its size on the grid just below `bounds`, and returns whether it holds them. */
static bool cube_fits(pm_cube *cube, const pm_bounds *bounds) {
    double unit = cube->size / (1 << PM_GRID_LEVELS);
    bool fits = true;
    for (int axis = 0; axis < 3; axis++) {
        double rest = fmod(bounds->min[axis], unit);
        cube->min[axis] = bounds->min[axis] - rest - (rest < 0 ? unit : 0);
        fits &= bounds->max[axis] - cube->min[axis] < cube->size;
    }
    return fits;
}

plymap_status pm_branch_root(const pm_bounds *bounds, pm_branch *branch, plymap_error *error) {
    double extent = 0;
    for (int axis = 0; axis < 3; axis++) {
        if (fmax(-bounds->min[axis], bounds->max[axis]) > largest_coordinate)
            return pm_fail(error, PLYMAP_ERROR_RANGE, "a position's %c is past 1e301, which no octree can span",
                           "xyz"[axis]);
        extent = fmax(extent, bounds->max[axis] - bounds->min[axis]);
    }
    *branch = (pm_branch){.cube.size = extent > 0 ? ldexp(1, ilogb(fmax(extent, smallest_size))) : 1};
    while (!cube_fits(&branch->cube, bounds))
        branch->cube.size *= 2;
    return PLYMAP_OK;
}

pm_branch pm_branch_child(const pm_branch *branch, unsigned octant) {
    PM_ASSERT(branch->key_levels > 0);
    pm_branch child = *branch;
    child.level++;
    child.key_levels--;
    if (!branch->stacked) {
        child.cube.size /= 2;
        for (int axis = 0; axis < 3; axis++)
            child.cube.min[axis] += octant >> (2 - axis) & 1 ? child.cube.size : 0;
    }
    return child;
}

bool pm_branch_renew_keys(pm_branch *branch) {
    if (branch->key_levels >= PM_GRID_LEVELS)
        return false;
    branch->key_levels = PM_KEY_LEVELS;
    branch->stacked = branch->coincide || branch->cube.size < smallest_size;
    return true;
}

/* Gives each coordinate's cell along its axis, in the low bits of a double. Adding `rounder` leaves the nearest whole
 * number there, which may be the next cell, and the exact comparison undoes that. A value lies outside the cube only if
 * the source has changed. `corner` repeats the cube's for each position, so that the compiler vectorises the loop. */
static void find_cells(const double *restrict values, const double *restrict corner, double step, size_t count,
                       double *restrict cells) {
    const double rounder = 0x1.8p52;
    const double scale = 1 / step;
    for (size_t i = 0; i < count; i++) {
        double nearest = (values[i] - corner[i]) * scale + rounder;
        bool is_past = corner[i] + (nearest - rounder) * step > values[i];
        cells[i] = nearest + (is_past ? -1.0 : 0.0);
    }
}

static uint64_t key_of(const double cells[3]) {
    uint64_t key = 0;
    for (int axis = 0; axis < 3; axis++) {
        uint64_t bits;
        memcpy(&bits, &cells[axis], sizeof bits);
        key = key << PM_KEY_FIELD | (bits & ((1U << PM_KEY_LEVELS) - 1));
    }
    return key;
}

typedef struct keying {
    const pm_branch *branch;
    pm_point *points;
    size_t kept;
    pm_bounds *bounds;
    double corner[3 * KEYS_AT_ONCE];
} keying;

static plymap_status key_batch(void *context, pm_position_batch *in, plymap_error *error) {
    keying *self = context;
    (void)error;
    const double step = self->branch->cube.size / (1 << PM_KEY_LEVELS);
    pm_point *from = self->points + in->done;
    pm_point *to = self->points + self->kept;
    keep_finite(in, from);
    if (self->branch->level > 0)
        widen(self->bounds, in);
    for (size_t first = 0; first < in->count; first += KEYS_AT_ONCE) {
        double cells[3 * KEYS_AT_ONCE];
        size_t count = pm_min(KEYS_AT_ONCE, in->count - first);
        find_cells(in->values + 3 * first, self->corner, step, 3 * count, cells);
        for (size_t i = 0; i < count; i++)
            to[first + i] = (pm_point){key_of(cells + 3 * i), from[first + i].row};
    }
    self->kept += in->count;
    return PLYMAP_OK;
}

plymap_status pm_make_keys(const pm_positions *positions, const pm_branch *branch, pm_point *points, size_t *count,
                           pm_bounds *bounds, plymap_error *error) {
    if (branch->stacked) {
        for (size_t i = 0; i < *count; i++)
            points[i].key = pm_hash(&points[i].row, sizeof points[i].row, branch->level);
        return PLYMAP_OK;
    }
    keying self = {.branch = branch, .points = points, .bounds = bounds};
    for (size_t i = 0; i < PM_LENGTH(self.corner); i++)
        self.corner[i] = branch->cube.min[i % 3];
    PM_TRY(pm_visit_positions(positions, points, 0, *count, key_batch, &self, error));
    *count = self.kept;
    return PLYMAP_OK;
}
