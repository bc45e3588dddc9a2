/* Reads positions: straight from an element that is whole, and else through the copying calls. */
#include "spatial/positions.h"

#include "access/copy.h"
#include "access/lazy_body.h"

#include <stdlib.h>

/* The same hash as pm_hash, which is quicker where it is compiled for one length. */
#define XXH_INLINE_ALL
#include <xxhash.h>

/* A batch stays in the processor's cache, unless each is a request to a decoder or a server. */
enum { WHOLE_BATCH = 512, REQUESTED_BATCH = PM_TUNED(1 << 17, 70) };

plymap_status pm_positions_prepare(const pm_positions *positions, plymap_error *error) {
    const pm_layout *layout;
    return pm_passes_in_parts(positions->element->file) ? PLYMAP_OK
                                                        : pm_element_layout(positions->element, &layout, error);
}

void pm_position_columns(const pm_positions *positions, double *values, size_t count, plymap_column columns[3]) {
    for (size_t axis = 0; axis < 3; axis++)
        columns[axis] = (plymap_column){.property = positions->properties[axis],
                                        .type = PLYMAP_REAL64,
                                        .data = values + axis,
                                        .size = (3 * count - axis) * sizeof(double),
                                        .stride = 3 * sizeof(double)};
}

/* `rows` has room for the batch's row numbers. */
static plymap_status read_batch(const pm_positions *positions, const pm_point *points, uint64_t first, uint64_t *rows,
                                const pm_position_batch *batch, plymap_error *error) {
    const plymap_element *element = positions->element;
    const pm_layout *layout = pm_whole_layout(element);
    size_t count = batch->count;
    plymap_column columns[3];
    pm_position_columns(positions, batch->values, count, columns);
    first = points ? points->row : first;
    bool is_range = true;
    for (size_t i = 0; points && i < count; i++) {
        rows[i] = positions->first_row + points[i].row;
        is_range &= points[i].row == first + i;
    }
    first += positions->first_row;
    if (layout)
        return is_range ? pm_copy_rows(layout, first, count, columns, 3, error)
                        : pm_copy_listed(layout, rows, count, columns, 3, error);
    pm_confinement before = pm_work_confine(PM_ALONE_AND_SILENT);
    plymap_status status = is_range ? plymap_read_rows(element, first, count, columns, 3, error)
                                    : plymap_gather(element, rows, count, columns, 3, error);
    pm_work_release(before);
    return status;
}

plymap_status pm_visit_positions(const pm_positions *positions, const pm_point *points, uint64_t first, uint64_t count,
                                 pm_position_fn visit, void *context, plymap_error *error) {
    size_t most = pm_min(pm_whole_layout(positions->element) ? WHOLE_BATCH : REQUESTED_BATCH, pm_max(count, 1));
    double *values = malloc(most * (3 * sizeof(double) + sizeof(uint64_t)));
    plymap_status status = values ? PLYMAP_OK : pm_fail_memory(error);
    for (uint64_t done = 0; status == PLYMAP_OK && done < count; done += most) {
        pm_position_batch batch = {.values = values, .count = pm_min(most, count - done), .done = done};
        uint64_t *rows = (uint64_t *)(values + 3 * most);
        status = read_batch(positions, points ? points + done : NULL, first + done, rows, &batch, error);
        if (status == PLYMAP_OK)
            status = visit(context, &batch, error);
    }
    free(values);
    return status;
}

/* Adding 0 turns -0 into 0. */
uint64_t pm_position_sum(const double *values, size_t count, uint64_t seed) {
    uint64_t sum = 0;
    for (const double *position = values; position < values + 3 * count; position += 3) {
        const double plain[3] = {position[0] + 0.0, position[1] + 0.0, position[2] + 0.0};
        sum += XXH3_64bits_withSeed(plain, sizeof plain, seed);
    }
    return sum;
}
