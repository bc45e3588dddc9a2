/* Finds the nearest points of an octree to each of many points, on all cores.
 *
 * The points are taken in rounds, and sorted along a Z-order curve, so that a worker's next one needs mostly the
 * patches of its last. Each worker keeps the rows and positions of recent patches, and forgets them all when its room
 * is full. */
#include "access/copy.h"
#include "access/reach.h"
#include "query/conditions.h"
#include "search/near_walk.h"
#include "search/ranking.h"
#include "search/row_set.h"
#include "spatial/octree.h"

#include <math.h>
#include <stdlib.h>

enum {
    INDEX_BITS = PM_TUNED(20, 6), /* of a point within its round */
    CURVE_LEVELS = 13,
    ITEM_POINTS = PM_TUNED(512, 8),
    PIECE_POINTS = PM_TUNED(1024, 8), /* a larger patch is read in pieces */
    HELD_POINTS = PM_TUNED(1 << 16, 64),
    ROWS_PER_POINT = PM_TUNED(4096, 16), /* with so many points, a search touches most pages */
    SLOT_BITS = PM_TUNED(12, 3)
};

typedef struct held_piece {
    uint64_t first_point;
    uint32_t at;
    uint32_t count; /* 0 in a free slot */
} held_piece;

typedef struct neighbour_worker {
    const struct neighbour_job *job;
    const double *point;
    pm_ranking ranking;
    size_t held_count;
    held_piece slots[1 << SLOT_BITS];
    uint64_t rows[HELD_POINTS];
    double positions[HELD_POINTS][3];
} neighbour_worker;

typedef struct neighbour_job {
    const plymap_octree *octree;
    const double *points;
    size_t point_count;
    size_t k;
    double most_square;
    uint64_t *rows;
    double *distances;
    pm_work work;
    size_t first;    /* of the round */
    pm_buffer order; /* for each of its points: the place on the curve, and then the index */
    neighbour_worker *workers[PM_MAX_THREADS];
} neighbour_job;

/* ---- One point ---- */

/* Asking whether a patch is cold costs as much as reading it warm, and gains nothing where most pages will be needed.
 */
static plymap_status read_positions(const neighbour_job *job, const uint64_t *rows, size_t count,
                                    double (*positions)[3], plymap_error *error) {
    const plymap_element *element = job->octree->element;
    const pm_layout *layout = pm_whole_layout(element);
    plymap_column columns[3];
    pm_position_columns(&job->octree->positions, positions[0], count, columns);
    if (layout && job->point_count >= element->row_count / ROWS_PER_POINT)
        return pm_copy_listed(layout, rows, count, columns, 3, error);
    return plymap_gather(element, rows, count, columns, 3, error);
}

static plymap_status hold_piece(neighbour_worker *self, uint64_t first_point, size_t count, size_t *at,
                                plymap_error *error) {
    const plymap_octree *octree = self->job->octree;
    held_piece *slot = &self->slots[first_point * 0x9e3779b97f4a7c15 >> (64 - SLOT_BITS)];
    if (slot->first_point != first_point || slot->count != count) {
        if (self->held_count + count > HELD_POINTS) {
            memset(self->slots, 0, sizeof self->slots);
            self->held_count = 0;
        }
        uint64_t *rows = self->rows + self->held_count;
        PM_TRY(pm_octree_rows(octree, first_point, count, rows, error));
        PM_TRY(read_positions(self->job, rows, count, self->positions + self->held_count, error));
        *slot = (held_piece){first_point, (uint32_t)self->held_count, (uint32_t)count};
        self->held_count += count;
    }
    *at = slot->at;
    return PLYMAP_OK;
}

static plymap_status rank_patch(void *context, const pm_zone *patch, plymap_error *error) {
    neighbour_worker *self = context;
    const double point[] = {self->point[0], self->point[1], self->point[2]};
    for (uint64_t done = 0; done < patch->point_count; done += PIECE_POINTS) {
        size_t count = pm_min(PIECE_POINTS, patch->point_count - done);
        size_t at;
        PM_TRY(hold_piece(self, patch->first_point + done, count, &at, error));
        for (size_t i = at; i < at + count; i++) {
            pm_neighbour found = {pm_squared_distance(self->positions[i], point), self->rows[i]};
            if (PM_UNLIKELY(found.square <= self->ranking.bar.square) && pm_is_nearer(found, self->ranking.bar))
                PM_TRY(pm_ranking_add(&self->ranking, found, error));
        }
    }
    return PLYMAP_OK;
}

/* Where many points coincide, each search meets them all, so a point that repeats keeps the last answer. */
static plymap_status search_point(neighbour_worker *self, const double point[3], plymap_error *error) {
    const double *last = self->point;
    if (last && last[0] == point[0] && last[1] == point[1] && last[2] == point[2])
        return PLYMAP_OK;
    self->point = point;
    pm_ranking_reset(&self->ranking, self->job->k, self->job->most_square);
    pm_near_walk walk = {.octree = self->job->octree,
                         .point = point,
                         .most_square = &self->ranking.bar.square,
                         .visit = rank_patch,
                         .context = self};
    plymap_status status = pm_all_finite(point, 3) ? pm_walk_near(&walk, error) : PLYMAP_OK;
    pm_ranking_sort(&self->ranking);
    return status;
}

static void store_answer(const neighbour_job *job, const pm_ranking *ranking, size_t index) {
    const pm_neighbour nothing = {INFINITY, job->octree->element->row_count};
    for (size_t i = 0; i < job->k; i++) {
        pm_neighbour found = i < pm_ranking_count(ranking) ? ((const pm_neighbour *)ranking->kept.data)[i] : nothing;
        job->rows[index * job->k + i] = found.row;
        if (job->distances)
            job->distances[index * job->k + i] = sqrt(found.square);
    }
}

/* ---- Many ---- */

static plymap_status search_item(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    neighbour_job *job = context;
    const uint64_t *order = (const uint64_t *)job->order.data;
    neighbour_worker *self = job->workers[worker];
    if (!self) {
        if (!(self = job->workers[worker] = malloc(sizeof *self)))
            return pm_fail_memory(error);
        memset(self, 0, offsetof(neighbour_worker, rows));
        self->job = job;
    }
    size_t first = item * ITEM_POINTS;
    PM_TRY(pm_progress(&job->work, "searching", job->first + first, job->point_count, error));
    size_t stop = pm_min(first + ITEM_POINTS, job->order.size / sizeof *order);
    plymap_status status = PLYMAP_OK;
    pm_confinement before = pm_work_confine(PM_ALONE_AND_SILENT);
    for (size_t i = first; status == PLYMAP_OK && i < stop; i++) {
        size_t index = job->first + order[i] % (1U << INDEX_BITS);
        status = search_point(self, job->points + 3 * index, error);
        store_answer(job, &self->ranking, index);
    }
    pm_work_release(before);
    return status;
}

static uint64_t place_on_curve(const plymap_node *root, const double point[3]) {
    uint64_t place = 0;
    for (unsigned axis = 0; axis < 3; axis++) {
        double share = (point[axis] - root->min[axis]) / root->size;
        uint64_t cell = share >= 0 && share < 1 ? (uint64_t)(share * (1 << CURVE_LEVELS)) : 0;
        for (unsigned level = 0; level < CURVE_LEVELS; level++)
            place |= (cell >> level & 1) << (3 * level + axis);
    }
    return place;
}

static plymap_status search_round(neighbour_job *job, plymap_error *error) {
    size_t count = pm_min(job->point_count - job->first, 1U << INDEX_BITS);
    job->order.size = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t key = place_on_curve(job->octree->nodes, job->points + 3 * (job->first + i)) << INDEX_BITS | i;
        PM_TRY(pm_buffer_append(&job->order, &key, sizeof key, error));
    }
    PM_TRY(pm_sort_numbers(&job->order, (UINT64_C(1) << (3 * CURVE_LEVELS + INDEX_BITS)) - 1, error));
    uint64_t items = pm_divide_up(count, ITEM_POINTS);
    return pm_parallel_for(&job->work, pm_work_threads(&job->work, items), NULL, items, search_item, job, error);
}

static plymap_status search_all(neighbour_job *job, double radius, plymap_error *error) {
    if (!(radius >= 0))
        return pm_fail_argument(error, "a radius must be at least 0");
    job->most_square = pm_squared_reach(radius);
    PM_TRY(pm_element_start(job->octree->element, error));
    for (; job->k > 0 && job->first < job->point_count; job->first += 1U << INDEX_BITS)
        PM_TRY(search_round(job, error));
    return PLYMAP_OK;
}

/* NOLINTBEGIN(readability-non-const-parameter): the job writes through them. */
plymap_status plymap_octree_nearest(const plymap_octree *octree, const double *points, size_t point_count, size_t k,
                                    double radius, uint64_t *rows, double *distances, plymap_error *error) {
    const plymap_file *file = octree->element->file;
    neighbour_job job = {.octree = octree,
                         .points = points,
                         .point_count = point_count,
                         .k = k,
                         .rows = rows,
                         .distances = distances,
                         .work = pm_work_begin(&file->options)};
    plymap_status status = search_all(&job, radius, error);
    for (size_t i = 0; i < PM_MAX_THREADS; i++) {
        if (job.workers[i])
            pm_buffer_free(&job.workers[i]->ranking.kept);
        free(job.workers[i]);
    }
    pm_buffer_free(&job.order);
    return pm_file_result(file, status, error);
}
/* NOLINTEND(readability-non-const-parameter) */
