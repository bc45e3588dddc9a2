/* Keeps a given number of points, spread evenly in space.
 *
 * Grids whose edges are powers of two nest in one another. The sample has the first point of every cube of the finest
 * grid that has too few of them, and is filled up by lot from the first points of the next finer grid. Where even the
 * finest has too few, since points coincide, the lots are drawn among the rest.
 *
 * One pass counts three grids at once: bricks, their octants and their cubes (search/cube_set.h). A pass ends early
 * where the bricks alone are enough. Passes look for an edge at which the size lies between bricks and cubes, and a
 * last one gives the points. All of this depends only on the source's points and their order. */
#include "search/sample.h"

#include "base/hash.h"
#include "spatial/keys.h"

#include <float.h>
#include <math.h>

enum { FINEST = DBL_MIN_EXP - DBL_MANT_DIG, COARSEST = DBL_MAX_EXP - 1, GUESS_POINTS = PM_TUNED(1 << 16, 20) };

static void restart(pm_sampler *self) {
    pm_cube_set_clear(&self->cubes);
    self->source->rewind(self->source);
}

/* ---- Choosing the grid ---- */

/* As if the first points showed the whole extent, and lay on a surface. A wrong guess only costs passes. */
static plymap_status guess_exponent(pm_sampler *self, pm_point_batch *batch, int *exponent, plymap_error *error) {
    pm_bounds bounds = pm_bounds_empty();
    restart(self);
    for (size_t seen = 0; seen < GUESS_POINTS;) {
        PM_TRY(self->source->next(self->source, batch, error));
        if (batch->count == 0)
            break;
        for (size_t i = 0; i < batch->count && seen < GUESS_POINTS; i++, seen++) {
            const double *at = batch->positions[i];
            pm_bounds_join(&bounds, &(pm_bounds){{at[0], at[1], at[2]}, {at[0], at[1], at[2]}});
        }
    }
    double extent = 0;
    for (size_t axis = 0; axis < 3; axis++)
        extent = fmax(extent, bounds.max[axis] / 2 - bounds.min[axis] / 2);
    double edge = extent / sqrt((double)self->size);
    *exponent = edge > 0 ? ilogb(edge) : 0;
    return PLYMAP_OK;
}

/* Counts the points by their novelty, until there are `most_bricks`. */
static plymap_status count_grid(pm_sampler *self, int exponent, uint64_t most_bricks, pm_point_batch *batch,
                                uint64_t counts[PM_NOVELTIES], plymap_error *error) {
    pm_cube_key keys[PM_KEYS_AT_ONCE];
    double edge = ldexp(1, exponent);
    memset(counts, 0, PM_NOVELTIES * sizeof *counts);
    restart(self);
    do {
        PM_TRY(self->source->next(self->source, batch, error));
        for (size_t i = 0; i < batch->count && counts[PM_NEW_BRICK] < most_bricks; i++) {
            pm_novelty novelty;
            if (i % PM_KEYS_AT_ONCE == 0)
                pm_cube_keys(&self->cubes, edge, batch->positions[i], batch->count - i, keys);
            PM_TRY(pm_cube_set_add(&self->cubes, &keys[i % PM_KEYS_AT_ONCE], &novelty, error));
            counts[novelty]++;
        }
    } while (batch->count > 0 && counts[PM_NEW_BRICK] < most_bricks);
    return PLYMAP_OK;
}

/* Steps grow until the answer is enclosed, and then halve what is left. Eight cubes meet at the origin however large
 * they are, so for a size of at most 8 the bricks must be more than that to prove a grid too fine. */
static plymap_status choose_grid(pm_sampler *self, pm_point_batch *batch, plymap_error *error) {
    int exponent;
    int too_fine = FINEST - 1;
    int too_coarse = COARSEST + 1;
    uint64_t most_bricks = pm_max(self->size, 9);
    PM_TRY(guess_exponent(self, batch, &exponent, error));
    for (int step = 2; too_fine + 1 < too_coarse; step += step / 2) {
        uint64_t counts[PM_NOVELTIES];
        PM_TRY(count_grid(self, exponent, exponent == COARSEST ? UINT64_MAX : most_bricks, batch, counts, error));
        if (counts[PM_NEW_BRICK] >= most_bricks && exponent < COARSEST) {
            too_fine = exponent;
        } else {
            uint64_t cubes = counts[PM_NEW_BRICK] + counts[PM_NEW_OCTANT] + counts[PM_NEW_CUBE];
            memcpy(self->counts, counts, sizeof counts);
            too_coarse = exponent;
            if (cubes >= self->size || cubes + counts[PM_NOTHING_NEW] <= self->size)
                break;
        }
        exponent += exponent == too_fine ? step : -step;
        if (exponent <= too_fine || exponent >= too_coarse)
            exponent = too_fine + (too_coarse - too_fine) / 2;
    }
    self->edge = ldexp(1, too_coarse);
    return PLYMAP_OK;
}

/* ---- Giving the points ---- */

static void rewind_sampled(pm_point_stream *stream) {
    pm_sampler *self = (pm_sampler *)stream;
    uint64_t left = self->size;
    for (size_t novelty = 0; novelty < PM_NOVELTIES; novelty++) {
        self->coming[novelty] = self->counts[novelty];
        self->wanted[novelty] = pm_min(left, self->counts[novelty]);
        left -= self->wanted[novelty];
    }
    restart(self);
}

/* Taking a point with the chance wanted / coming takes exactly as many as are wanted, each as likely as any other. */
static bool wins_lot(pm_sampler *self, pm_novelty novelty, uint64_t row) {
    uint64_t *wanted = &self->wanted[novelty];
    if (*wanted == 0)
        return false;
    uint64_t lot = (uint64_t)((pm_nat128)pm_hash(&row, sizeof row, 0) * self->coming[novelty]-- >> 64);
    bool wins = lot < *wanted;
    *wanted -= wins;
    return wins;
}

static bool wants_more(const pm_sampler *self) {
    uint64_t wanted = 0;
    for (size_t novelty = 0; novelty < PM_NOVELTIES; novelty++)
        wanted += self->wanted[novelty];
    return wanted > 0;
}

static plymap_status next_sampled(pm_point_stream *stream, pm_point_batch *batch, plymap_error *error) {
    pm_sampler *self = (pm_sampler *)stream;
    pm_cube_key keys[PM_KEYS_AT_ONCE];
    size_t kept = 0;
    if (self->edge == 0) {
        PM_TRY(choose_grid(self, batch, error));
        rewind_sampled(stream);
    }
    while (kept == 0 && wants_more(self)) {
        PM_TRY(self->source->next(self->source, batch, error));
        if (batch->count == 0)
            break;
        for (size_t i = 0; i < batch->count; i++) {
            pm_novelty novelty;
            if (i % PM_KEYS_AT_ONCE == 0)
                pm_cube_keys(&self->cubes, self->edge, batch->positions[i], batch->count - i, keys);
            PM_TRY(pm_cube_set_add(&self->cubes, &keys[i % PM_KEYS_AT_ONCE], &novelty, error));
            if (wins_lot(self, novelty, batch->rows[i]))
                pm_keep_point(batch, i, &kept);
        }
    }
    batch->count = kept;
    return PLYMAP_OK;
}

void pm_sampler_begin(pm_sampler *sampler, pm_point_stream *source, uint64_t size) {
    *sampler = (pm_sampler){.stream = {next_sampled, rewind_sampled}, .source = source, .size = size};
}

void pm_sampler_free(pm_sampler *sampler) {
    pm_cube_set_free(&sampler->cubes);
}
