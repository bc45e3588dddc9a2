/* Opens a query, with the octree's help where there is one. */
#include "query/query.h"
#include "spatial/patches.h"

static plymap_status list_ranges(const plymap_octree *octree, const pm_buffer *ranges, pm_buffer *rows,
                                 plymap_error *error) {
    for (size_t i = 0; i < ranges->size / sizeof(pm_point_range); i++) {
        pm_point_range range = ((const pm_point_range *)ranges->data)[i];
        size_t size = range.point_count * sizeof(uint64_t);
        PM_TRY(pm_buffer_reserve(rows, size, error));
        PM_TRY(
            pm_octree_rows(octree, range.first_point, range.point_count, (uint64_t *)(rows->data + rows->size), error));
        rows->size += size;
    }
    return PLYMAP_OK;
}

/* A pm_candidates_fn: the rows of the patches that meet the box. */
static plymap_status find_candidates(const plymap_element *element, const double box[6], uint64_t most, pm_buffer *rows,
                                     bool *found, plymap_error *error) {
    plymap_octree *octree;
    PM_TRY(pm_octree_find(element, &octree, error));
    uint64_t count = 0;
    pm_buffer ranges = {0};
    plymap_status status = octree ? pm_octree_ranges(octree, box, most, &ranges, &count, error) : PLYMAP_OK;
    *found = octree && status == PLYMAP_OK && count <= most;
    if (*found)
        status = list_ranges(octree, &ranges, rows, error);
    pm_buffer_free(&ranges);
    plymap_octree_close(octree);
    return status;
}

plymap_status plymap_query_open(const plymap_element *element, const plymap_query_options *options,
                                plymap_query **query, plymap_error *error) {
    return pm_query_open(element, options, find_candidates, query, error);
}
