/* Opens an element's octree from the first origin that has one. */
#include "access/file.h"
#include "access/unpacked.h"
#include "spatial/node_table.h"
#include "spatial/stored.h"

#include <stdlib.h>

static plymap_status find_positions(const plymap_element *element, uint64_t frame, pm_positions *positions,
                                    plymap_error *error) {
    plymap_slice rows = {0, (int64_t)element->row_count, 1};
    if (frame != PLYMAP_ALL_FRAMES)
        PM_TRY(plymap_frame_rows(element, frame, &rows, error));
    *positions = (pm_positions){
        .element = element, .first_row = (uint64_t)rows.start, .row_count = (uint64_t)(rows.stop - rows.start)};
    return plymap_find_position(element, positions->properties, error);
}

static plymap_status load(plymap_octree *octree, bool build, plymap_error *error) {
    PM_TRY(pm_node_table_open(octree, error));
    return octree->origin ? PLYMAP_OK : pm_stored_open(octree, build, error);
}

static plymap_status open_octree(const plymap_element *element, uint64_t frame, bool build, plymap_octree **opened,
                                 plymap_error *error) {
    *opened = NULL;
    plymap_octree *octree = calloc(1, sizeof *octree);
    if (!octree)
        return pm_fail_memory(error);
    octree->element = element;
    plymap_status status = find_positions(element, frame, &octree->positions, error);
    if (status == PLYMAP_OK)
        status = build ? pm_file_result(element->file, load(octree, true, error), error) : load(octree, false, error);
    if (status == PLYMAP_OK && octree->origin)
        *opened = octree;
    else
        plymap_octree_close(octree);
    return status;
}

plymap_status plymap_octree_open(const plymap_element *element, uint64_t frame, plymap_octree **octree,
                                 plymap_error *error) {
    *octree = NULL;
    PM_TRY(pm_element_unpacked(element, &element, error));
    return open_octree(element, frame, true, octree, error);
}

plymap_status pm_octree_find(const plymap_element *element, plymap_octree **octree, plymap_error *error) {
    return open_octree(element, PLYMAP_ALL_FRAMES, false, octree, error);
}
