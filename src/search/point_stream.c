/* Reads the positions of a query's matches. */
#include "search/point_stream.h"

static plymap_status next_matches(pm_point_stream *stream, pm_point_batch *batch, plymap_error *error) {
    pm_match_stream *self = (pm_match_stream *)stream;
    PM_TRY(pm_matcher_next(self->matcher, UINT64_MAX, batch->rows, PM_STREAM_POINTS, &batch->count, error));
    if (batch->count == 0)
        return PLYMAP_OK;
    const plymap_element *element = self->positions.element;
    plymap_column columns[3];
    pm_position_columns(&self->positions, batch->positions[0], batch->count, columns);
    /* A range that goes on from the last is left to the kernel's read-ahead, which a few rows should not start. */
    if (batch->count == PM_STREAM_POINTS && batch->rows[batch->count - 1] - batch->rows[0] < batch->count)
        return plymap_read_rows(element, batch->rows[0], batch->count, columns, 3, error);
    return plymap_gather(element, batch->rows, batch->count, columns, 3, error);
}

static void rewind_matches(pm_point_stream *stream) {
    pm_matcher_rewind(((pm_match_stream *)stream)->matcher);
}

plymap_status pm_match_stream_begin(pm_match_stream *matches, pm_matcher *matcher, plymap_error *error) {
    *matches = (pm_match_stream){.stream = {next_matches, rewind_matches}, .matcher = matcher};
    matches->positions.element = matcher->scan.reach.element;
    return plymap_find_position(matches->positions.element, matches->positions.properties, error);
}
