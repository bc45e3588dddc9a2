/* Reads the positions of a query's matches. */
#include "search/point_stream.h"

static bool are_consecutive(const uint64_t *rows, size_t count) {
    size_t i = 1;
    while (i < count && rows[i] == rows[0] + i)
        i++;
    return i == count;
}

plymap_status pm_read_positions(const plymap_element *element, const size_t position[3], const uint64_t *rows,
                                size_t count, double (*positions)[3], plymap_error *error) {
    plymap_column columns[3];
    for (size_t axis = 0; axis < 3; axis++)
        columns[axis] = (plymap_column){.property = position[axis],
                                        .type = PLYMAP_REAL64,
                                        .data = &positions[0][axis],
                                        .size = count * sizeof *positions - axis * sizeof(double),
                                        .stride = sizeof *positions};
    /* A range that goes on from the last is left to the kernel's read-ahead, which a few rows should not start. */
    if (count == PM_STREAM_POINTS && are_consecutive(rows, count))
        return plymap_read_rows(element, rows[0], count, columns, 3, error);
    return plymap_gather(element, rows, count, columns, 3, error);
}

static plymap_status next_matches(pm_point_stream *stream, pm_point_batch *batch, plymap_error *error) {
    pm_match_stream *self = (pm_match_stream *)stream;
    PM_TRY(pm_matcher_next(self->matcher, UINT64_MAX, batch->rows, PM_STREAM_POINTS, &batch->count, error));
    if (batch->count == 0)
        return PLYMAP_OK;
    return pm_read_positions(self->matcher->scan.reach.element, self->position, batch->rows, batch->count,
                             batch->positions, error);
}

static void rewind_matches(pm_point_stream *stream) {
    pm_matcher_rewind(((pm_match_stream *)stream)->matcher);
}

plymap_status pm_match_stream_begin(pm_match_stream *matches, pm_matcher *matcher, plymap_error *error) {
    *matches = (pm_match_stream){.stream = {next_matches, rewind_matches}, .matcher = matcher};
    return plymap_find_position(matcher->scan.reach.element, matches->position, error);
}
