/* Gives the rows of a query by their distance from a point.
 *
 * A page is the nearest rows after those of the last page, so the heap is bounded however many are wanted. Once a page
 * is full, its farthest row becomes the program's own bound on the distance, so that a scan tests rows at full speed
 * and passes on few. A page is filled in the first of these ways that does not come to cost as much as the last:
 * 1. An octree's patches are taken from near to far, and tested in batches that double, to be fetched together.
 * 2. Summaries, or the members of a dataset, are searched within a ball that grows until it holds a page.
 * 3. All rows within the radius are searched, by their cheapest plan. */
#include "search/near.h"

#include "search/near_walk.h"
#include "search/row_set.h"
#include "spatial/octree.h"

#include <math.h>

enum { PAGE_ROWS = PM_TUNED(3 << 20, 150), MOST_BATCH_POINTS = PM_TUNED(1 << 20, 100) };

static void bound_distance(pm_near_search *self, double most_square) {
    pm_conditions *conditions = self->conditions;
    if (!self->is_direct)
        return;
    pm_program_set(&conditions->program, conditions->least_square, self->has_last ? self->last.square : 0);
    pm_program_set(&conditions->program, conditions->most_square, most_square);
}

static void empty_page(pm_near_search *self, uint64_t capacity, double most_square) {
    pm_ranking_reset(&self->page, capacity, most_square);
    self->next = 0;
    bound_distance(self, most_square);
}

static plymap_status rank_source(pm_near_search *self, plymap_error *error) {
    pm_point_batch *batch = self->batch;
    self->source->rewind(self->source);
    do {
        PM_TRY(self->source->next(self->source, batch, error));
        for (size_t i = 0; i < batch->count; i++) {
            pm_neighbour found = {pm_squared_distance(batch->positions[i], self->point), batch->rows[i]};
            if (pm_is_nearer(found, self->page.bar) && (!self->has_last || pm_is_nearer(self->last, found)))
                PM_TRY(pm_ranking_add(&self->page, found, error));
        }
        bound_distance(self, self->page.bar.square);
    } while (batch->count > 0);
    return PLYMAP_OK;
}

/* ---- Through the octree ---- */

typedef struct patch_search {
    pm_near_search *near;
    double most_square; /* -1 once it is given up */
    uint64_t batch_points;
    uint64_t allowance;
} patch_search;

static plymap_status rank_listed(patch_search *self, plymap_error *error) {
    pm_row_planner *planner = self->near->planner;
    PM_TRY(pm_sort_numbers(&planner->matcher->listed, planner->stop, error));
    PM_TRY(rank_source(self->near, error));
    planner->matcher->listed.size = 0;
    self->most_square = self->near->page.bar.square;
    self->batch_points = pm_min(2 * self->batch_points + 64, MOST_BATCH_POINTS);
    return PLYMAP_OK;
}

static plymap_status add_patch(void *context, const pm_zone *patch, plymap_error *error) {
    patch_search *self = context;
    pm_row_planner *planner = self->near->planner;
    pm_buffer *listed = &planner->matcher->listed;
    if (patch->point_count > self->allowance) {
        self->most_square = -1;
        return PLYMAP_OK;
    }
    self->allowance -= patch->point_count;
    PM_TRY(pm_plan_list_points(planner, patch->first_point, patch->point_count, listed, error));
    return listed->size / sizeof(uint64_t) >= self->batch_points ? rank_listed(self, error) : PLYMAP_OK;
}

static uint64_t allowance_of(const pm_near_search *self) {
    const pm_row_planner *planner = self->planner;
    return self->is_direct && planner->octree ? pm_plan_allowance(planner, planner->stop - planner->first) : 0;
}

static plymap_status rank_patches(pm_near_search *self, bool *is_done, plymap_error *error) {
    pm_row_planner *planner = self->planner;
    patch_search search = {.near = self,
                           .most_square = self->page.bar.square,
                           .batch_points = pm_min(self->page.capacity, MOST_BATCH_POINTS),
                           .allowance = allowance_of(self)};
    pm_near_walk walk = {.octree = planner->octree,
                         .point = self->point,
                         .most_square = &search.most_square,
                         .judge = &planner->judge,
                         .visit = add_patch,
                         .context = &search};
    planner->matcher->ranges.size = planner->matcher->listed.size = 0;
    plymap_status status = pm_walk_near(&walk, error);
    if (pm_plan_drops_octree(planner, status))
        return PLYMAP_OK;
    *is_done = search.most_square >= 0;
    return status == PLYMAP_OK && *is_done ? rank_listed(&search, error) : status;
}

/* Otherwise the radius alone bounds the search, or so many rows are wanted that a scan is quicker. */
static bool walks_octree(const pm_near_search *self, uint64_t wanted) {
    return wanted != UINT64_MAX && pm_min(wanted, PAGE_ROWS) <= allowance_of(self) / 2;
}

/* ---- Through summaries or members ---- */

/* A ball that grows. Its squared radius is 2 to the `exponent`. */
typedef struct growing_ball {
    int exponent;
    uint64_t budget; /* of rows to read; 0 at first */
    bool is_useful;  /* it is small beside the radius and the element */
} growing_ball;

static plymap_status count_in_ball(pm_near_search *self, int exponent, uint64_t most, uint64_t *rows,
                                   plymap_error *error) {
    bound_distance(self, ldexp(1, exponent));
    PM_TRY(pm_plan_scan(self->planner, error));
    return pm_plan_count_rows(self->planner, most, rows, error);
}

/* Raises the budget, and finds about the largest ball whose plan keeps to it. That reads no rows. */
static plymap_status grow_ball(pm_near_search *self, uint64_t wanted, growing_ball *ball, plymap_error *error) {
    enum { FIRST_EXPONENT = -40, LAST_EXPONENT = 64, LEAST_BUDGET = 8 * PM_BLOCK_ROWS };
    uint64_t most = (self->planner->stop - self->planner->first) / 2;
    uint64_t rows;
    ball->is_useful = self->is_direct && wanted < most / 8 && pm_plan_can_narrow(self->planner);
    if (ball->is_useful && ball->budget == 0) {
        PM_TRY(count_in_ball(self, FIRST_EXPONENT, most, &rows, error));
        *ball = (growing_ball){.exponent = FIRST_EXPONENT, .budget = pm_max(rows, wanted), .is_useful = true};
    }
    ball->budget = pm_max(3 * ball->budget, LEAST_BUDGET);
    ball->is_useful &= ball->budget <= most;
    for (int step = 8; ball->is_useful && step >= 2;) {
        PM_TRY(count_in_ball(self, ball->exponent + step, ball->budget, &rows, error));
        if (rows <= ball->budget)
            ball->exponent += step;
        else
            step /= 2;
        ball->is_useful = ball->exponent < LAST_EXPONENT && ldexp(1, ball->exponent) < self->conditions->squared_radius;
    }
    return PLYMAP_OK;
}

static plymap_status rank_balls(pm_near_search *self, uint64_t capacity, bool *is_done, plymap_error *error) {
    growing_ball ball = {0};
    PM_TRY(grow_ball(self, capacity, &ball, error));
    while (ball.is_useful) {
        empty_page(self, capacity, ldexp(1, ball.exponent));
        PM_TRY(pm_plan_scan(self->planner, error));
        PM_TRY(rank_source(self, error));
        if ((*is_done = pm_ranking_count(&self->page) >= capacity))
            break;
        PM_TRY(grow_ball(self, capacity, &ball, error));
    }
    return PLYMAP_OK;
}

/* ---- Pages ---- */

static plymap_status fill_page(pm_near_search *self, uint64_t wanted, plymap_error *error) {
    uint64_t capacity = pm_min(wanted, PAGE_ROWS);
    bool is_done = false;
    empty_page(self, capacity, self->conditions->squared_radius);
    if (walks_octree(self, wanted))
        PM_TRY(rank_patches(self, &is_done, error));
    double most_square = self->page.bar.square;
    if (!is_done && wanted != UINT64_MAX)
        PM_TRY(rank_balls(self, capacity, &is_done, error));
    if (!is_done) {
        empty_page(self, capacity, most_square);
        PM_TRY(pm_plan_cheapest(self->planner, error));
        PM_TRY(rank_source(self, error));
    }
    const pm_neighbour *sorted = pm_ranking_sort(&self->page);
    self->has_last = pm_ranking_count(&self->page) == capacity;
    self->has_ended = !self->has_last;
    self->last = self->has_last ? sorted[capacity - 1] : self->last;
    return PLYMAP_OK;
}

plymap_status pm_near_next(pm_near_search *search, uint64_t wanted, uint64_t *rows, size_t capacity, size_t *count,
                           plymap_error *error) {
    if (search->next == pm_ranking_count(&search->page) && !search->has_ended && wanted > 0) {
        plymap_status status = fill_page(search, wanted, error);
        search->page.kept.size = status == PLYMAP_OK ? search->page.kept.size : 0;
        PM_TRY(status);
    }
    *count = pm_min(pm_min(capacity, wanted), pm_ranking_count(&search->page) - search->next);
    for (size_t i = 0; i < *count; i++)
        rows[i] = ((const pm_neighbour *)search->page.kept.data)[search->next++].row;
    return PLYMAP_OK;
}

void pm_near_free(pm_near_search *search) {
    pm_buffer_free(&search->page.kept);
}

/* ---- Explaining ---- */

typedef struct radius_guess {
    const double *point;
    uint64_t wanted;
    double most_square;
    double square;
} radius_guess;

/* As if points were everywhere as dense as in the first patch. */
static plymap_status guess_radius(void *context, const pm_zone *patch, plymap_error *error) {
    radius_guess *self = context;
    (void)error;
    double half_diagonal = sqrt(pm_squared_distance(patch->min, patch->max)) / 2;
    double radius = sqrt(pm_squared_gap(self->point, patch->min, patch->max)) +
                    half_diagonal * cbrt((double)self->wanted / (double)patch->point_count) / 2;
    self->square = fmin(self->square, radius * radius);
    self->most_square = -1;
    return PLYMAP_OK;
}

static plymap_status plan_walk(pm_near_search *self, uint64_t wanted, plymap_error *error) {
    double square = self->conditions->squared_radius;
    radius_guess guess = {.point = self->point, .wanted = wanted, .most_square = square, .square = square};
    pm_near_walk walk = {.octree = self->planner->octree,
                         .point = self->point,
                         .most_square = &guess.most_square,
                         .judge = &self->planner->judge,
                         .visit = guess_radius,
                         .context = &guess};
    plymap_status status = pm_walk_near(&walk, error);
    PM_TRY(pm_plan_drops_octree(self->planner, status) ? PLYMAP_OK : status);
    bound_distance(self, guess.square);
    return pm_plan_octree(self->planner, error);
}

static plymap_status plan_first_ball(pm_near_search *self, uint64_t wanted, plymap_error *error) {
    growing_ball ball = {0};
    PM_TRY(wanted != UINT64_MAX ? grow_ball(self, pm_min(wanted, PAGE_ROWS), &ball, error) : PLYMAP_OK);
    bound_distance(self, ball.is_useful ? ldexp(1, ball.exponent) : self->conditions->squared_radius);
    return (ball.is_useful ? pm_plan_scan : pm_plan_cheapest)(self->planner, error);
}

plymap_status pm_near_describe(pm_near_search *search, uint64_t wanted, plymap_plan *plan, plymap_error *error) {
    plymap_status status = (walks_octree(search, wanted) ? plan_walk : plan_first_ball)(search, wanted, error);
    if (status == PLYMAP_OK)
        status = pm_plan_describe(search->planner, plan, error);
    bound_distance(search, search->conditions->squared_radius);
    return status;
}
