/* Compares a node table with every point, on all cores. */
#include "spatial/table_fit.h"

#include "access/file.h"
#include "spatial/patches.h"

typedef struct fit_job {
    const plymap_octree *octree;
    atomic_uint_fast64_t sum;
} fit_job;

/* The points of one node, in order. */
typedef struct node_fit {
    const plymap_octree *octree;
    pm_zone node;
    pm_zone patch; /* that has the last point that was seen */
    uint64_t sum;
} node_fit;

static pm_zone patch_of(pm_zone zone, uint64_t point) {
    for (pm_zone halves[2]; pm_zone_split(&zone, halves);)
        zone = halves[point >= halves[1].first_point];
    return zone;
}

static plymap_status fail_misplaced(const plymap_octree *octree, uint64_t row, plymap_error *error) {
    return pm_fail(error, PLYMAP_ERROR_FORMAT, "row %s of element \"%s\" does not lie where it says", PM_COUNT(row),
                   octree->element->name);
}

static plymap_status compare_points(void *context, pm_position_batch *batch, plymap_error *error) {
    node_fit *self = context;
    const plymap_octree_info *info = &self->octree->info;
    for (size_t i = 0; i < batch->count; i++) {
        uint64_t point = self->node.first_point + batch->done + i;
        if (point >= self->patch.first_point + self->patch.point_count)
            self->patch = patch_of(self->node, point);
        const double *position = batch->values + 3 * i;
        bool is_inside = true;
        for (int axis = 0; axis < 3; axis++)
            is_inside &= position[axis] >= self->patch.min[axis] && position[axis] <= self->patch.max[axis] &&
                         position[axis] >= info->min[axis] && position[axis] <= info->max[axis];
        if (!is_inside)
            return fail_misplaced(self->octree, point, error);
    }
    self->sum += pm_position_sum(batch->values, batch->count, 0);
    return PLYMAP_OK;
}

static plymap_status compare_node(void *context, uint64_t node, unsigned worker, plymap_error *error) {
    fit_job *job = context;
    (void)worker;
    node_fit self = {.octree = job->octree};
    PM_TRY(pm_node_zone(job->octree, node, &self.node, error));
    PM_TRY(pm_visit_positions(&job->octree->positions, NULL, self.node.first_point, self.node.point_count,
                              compare_points, &self, error));
    job->sum += self.sum;
    return PLYMAP_OK;
}

static plymap_status compare_left_out(void *context, pm_position_batch *batch, plymap_error *error) {
    const plymap_octree *octree = ((const fit_job *)context)->octree;
    for (size_t i = 0; i < batch->count; i++)
        if (pm_all_finite(batch->values + 3 * i, 3))
            return fail_misplaced(octree, octree->info.point_count + batch->done + i, error);
    return PLYMAP_OK;
}

plymap_status pm_table_fits(const plymap_octree *octree, uint64_t point_sum, plymap_error *error) {
    enum { POINTS_PER_THREAD = PM_TUNED(1 << 17, 200) };
    const plymap_octree_info *info = &octree->info;
    fit_job job = {.octree = octree};
    pm_work work = pm_work_begin(&octree->element->file->options);
    unsigned threads = pm_work_threads(&work, info->point_count / POINTS_PER_THREAD);
    PM_TRY(pm_positions_prepare(&octree->positions, error));
    PM_TRY(pm_parallel_for(&work, threads, "checking", info->node_count, compare_node, &job, error));
    PM_TRY(
        pm_visit_positions(&octree->positions, NULL, info->point_count, info->left_out, compare_left_out, &job, error));
    return job.sum == point_sum ? PLYMAP_OK : pm_fail_moved(error);
}
