/* Keeps the restart points of a source's codec in a sparse entry. */
#include "access/points.h"

static plymap_status read_point(void *context, uint64_t slot, void *data, size_t size, plymap_error *error) {
    const pm_points *self = context;
    return pm_sparse_read(self->sparse, slot * self->slot_size, data, size, error);
}

/* A point that is not stored costs only time. */
static plymap_status write_point(void *context, uint64_t slot, const void *data, size_t size, plymap_error *error) {
    const pm_points *self = context;
    (void)error;
    if (pm_sparse_make_room(self->sparse, size, true))
        (void)pm_sparse_write(self->sparse, slot * self->slot_size, data, size, NULL);
    return PLYMAP_OK;
}

plymap_status pm_points_open(const plymap_file *file, const pm_work *work, pm_points *points, plymap_error *error) {
    if ((points->slot_size = file->start.point_size) == 0)
        return PLYMAP_OK;
    PM_TRY(pm_sparse_open(file->cache, PM_POINTS_ENTRY, work, &points->sparse, error));
    points->store = (pm_point_store){read_point, write_point, points, pm_sparse_seed(points->sparse)};
    return pm_sparse_share(points->sparse);
}
