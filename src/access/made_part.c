/* Reaches computed rows by making them in the part's own buffer.
 *
 * Where the reader wants only scalars, the part's rows hold just those. The selected rows are sorted, and each stretch
 * of consecutive ones is a run of the layout, so the buffer has no gaps however far apart they lie. Otherwise a part is
 * one stretch of whole rows, which is surveyed like any body. */
#include "access/made.h"
#include "access/part.h"
#include "access/reach.h"
#include "access/row_span.h"
#include "io/fill_ranges.h"
#include "layout/scan.h"

#include <stdlib.h>

enum {
    PIECE_BYTES = PM_TUNED(PM_KIB(256), 60),
    MOST_ROWS = PM_TUNED(1 << 22, 300),
    MOST_STRETCHES = PM_TUNED(1 << 17, 9),
    NEAR_ROWS = 4 /* rows that lie no further apart are made with those between them */
};

static bool is_wanted(const pm_reach *reach, size_t property) {
    return !reach->wants || reach->wants(reach->reader, property);
}

/* Lists the rows of as many positions as make about `most_rows`, as ascending ranges of row numbers. */
static plymap_status list_rows(pm_reach *reach, const pm_selection *rows, uint64_t begin, uint64_t *end,
                               uint64_t most_rows, plymap_error *error) {
    pm_buffer *ranges = &reach->part->ranges;
    bool ascends = true;
    uint64_t at = begin;
    ranges->size = 0;
    for (uint64_t listed = 0, stop = 0;
         at < *end && listed < most_rows && ranges->size < MOST_STRETCHES * sizeof(pm_byte_range);) {
        pm_row_span span = pm_selection_span(rows, at, *end, NEAR_ROWS, pm_max(most_rows - listed, reach->least_rows));
        pm_byte_range range = {span.first, span.last + 1};
        PM_TRY(pm_ranges_add(ranges, range, error));
        ascends &= range.begin >= stop;
        stop = range.end;
        listed += range.end - range.begin;
        at += span.count;
    }
    if (!ascends)
        ranges->size = sizeof(pm_byte_range) *
                       pm_ranges_merge((pm_byte_range *)ranges->data, ranges->size / sizeof(pm_byte_range));
    *end = at;
    return PLYMAP_OK;
}

/* ---- Scalars ---- */

typedef struct making {
    const pm_row_maker *maker;
    pm_row_request all;
    uint64_t stride;
    uint64_t piece_rows;
    bool is_shared; /* among threads */
} making;

static plymap_status make_piece(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    const making *self = context;
    uint64_t first = item * self->piece_rows;
    pm_row_request piece = self->all;
    piece.row_count = pm_min(self->piece_rows, piece.row_count - first);
    piece.first_row = piece.listed ? piece.listed[first] : piece.first_row + first;
    bool is_range = !piece.listed || piece.listed[first + piece.row_count - 1] - piece.first_row < piece.row_count;
    piece.listed = is_range ? NULL : piece.listed + first;
    plymap_column *columns = malloc(piece.column_count * sizeof *columns);
    if (!columns)
        return pm_fail_memory(error);
    for (size_t i = 0; i < piece.column_count; i++) {
        columns[i] = piece.columns[i];
        columns[i].data = (uint8_t *)columns[i].data + first * self->stride;
        columns[i].size = (piece.row_count - 1) * self->stride + pm_type_size(columns[i].type);
    }
    piece.columns = columns;
    pm_confinement before = pm_work_confine(worker > 0 ? PM_ALONE_AND_SILENT : self->is_shared ? PM_ALONE : PM_FREE);
    plymap_status status = self->maker->read(self->maker->context, &piece, error);
    pm_work_release(before);
    free(columns);
    return status;
}

/* Gives each wanted property its place in a row, and a column. */
static plymap_status place_columns(const pm_reach *reach, making *self, plymap_error *error) {
    const plymap_element *element = reach->element;
    pm_layout *layout = &reach->part->layout;
    uint64_t *offsets = pm_arena_allocate(&layout->arena, 2 * element->property_count * sizeof *offsets);
    plymap_column *columns = pm_arena_allocate(&layout->arena, element->property_count * sizeof *columns);
    if (!offsets || !columns)
        return pm_fail_memory(error);
    uint64_t *counts = offsets + element->property_count;
    for (size_t i = 0; i < element->property_count; i++) {
        if (!is_wanted(reach, i))
            continue;
        offsets[i] = self->stride;
        counts[i] = 1;
        columns[self->all.column_count++] = (plymap_column){.property = i, .type = element->properties[i].type};
        self->stride += pm_type_size(element->properties[i].type);
    }
    layout->item_offsets = offsets;
    layout->item_counts = counts;
    layout->stride = self->stride;
    self->all.columns = columns;
    return PLYMAP_OK;
}

/* Makes each range a run, and lists their rows if there are several. */
static plymap_status place_rows(pm_row_part *part, making *self, plymap_error *error) {
    const pm_byte_range *ranges = (const pm_byte_range *)part->ranges.data;
    size_t count = part->ranges.size / sizeof *ranges;
    pm_layout *layout = &part->layout;
    pm_run *runs = pm_arena_allocate(&layout->arena, count * sizeof *runs);
    if (!runs)
        return pm_fail_memory(error);
    for (size_t i = 0; i < count; i++) {
        runs[i] = (pm_run){ranges[i].begin, self->all.row_count * self->stride};
        self->all.row_count += ranges[i].end - ranges[i].begin;
    }
    layout->runs = runs;
    layout->run_count = count;
    layout->first_row = self->all.first_row = ranges[0].begin;
    layout->row_count = ranges[count - 1].end - ranges[0].begin;
    layout->end = self->all.row_count * self->stride;
    PM_TRY(pm_buffer_reserve(&part->rows, layout->end + 1, error));
    layout->body = (pm_region){.data = part->rows.data, .size = layout->end};
    for (size_t i = 0; i < self->all.column_count; i++) {
        plymap_column *column = (plymap_column *)&self->all.columns[i];
        column->data = part->rows.data + layout->item_offsets[column->property];
        column->stride = self->stride;
    }
    if (count == 1)
        return PLYMAP_OK;
    uint64_t *listed = pm_arena_allocate(&layout->arena, self->all.row_count * sizeof *listed);
    self->all.listed = listed;
    for (size_t i = 0; listed && i < count; i++)
        for (uint64_t row = ranges[i].begin; row < ranges[i].end; row++)
            *listed++ = row;
    return listed ? PLYMAP_OK : pm_fail_memory(error);
}

static plymap_status make_scalars(pm_reach *reach, const pm_selection *rows, uint64_t begin, uint64_t *end,
                                  plymap_error *error) {
    const plymap_file *file = reach->element->file;
    making self = {.maker = &file->made->maker, .all.element = reach->element};
    PM_TRY(place_columns(reach, &self, error));
    /* A power of two, so that the parts of a scan end where its groups do. */
    uint64_t row_size = pm_max(self.stride, 1) + (rows->listed || rows->box.rank > 1 ? sizeof(uint64_t) : 0);
    uint64_t most_rows = 1;
    while (2 * most_rows * row_size <= pm_min(reach->bytes, PM_LOAN_BYTES) && most_rows < MOST_ROWS)
        most_rows *= 2;
    PM_TRY(list_rows(reach, rows, begin, end, most_rows, error));
    PM_TRY(place_rows(reach->part, &self, error));
    self.piece_rows = pm_min(pm_divide_up(PIECE_BYTES, row_size), PM_MADE_PIECE_ROWS);
    uint64_t pieces = self.all.column_count ? pm_divide_up(self.all.row_count, self.piece_rows) : 0;
    if (self.maker->prefetch && pieces != 1) {
        plymap_status status = self.maker->prefetch(self.maker->context, &self.all, error);
        PM_TRY(pm_is_obstacle(status) ? PLYMAP_OK : status);
    }
    pm_work work = pm_work_begin(&file->options);
    unsigned threads = pm_work_threads(&work, pieces);
    self.is_shared = threads > 1;
    return pm_parallel_for(&work, threads, NULL, pieces, make_piece, &self, error);
}

/* ---- Whole rows with arrays or strings ---- */

static plymap_status make_varying(pm_reach *reach, const pm_selection *rows, uint64_t begin, uint64_t *end,
                                  plymap_error *error) {
    const plymap_element *element = reach->element;
    const pm_row_maker *maker = &element->file->made->maker;
    pm_row_part *part = reach->part;
    pm_layout *layout = &part->layout;
    uint64_t bytes = pm_min(reach->bytes, PM_LOAN_BYTES);
    uint64_t least = pm_min(pm_max(reach->least_rows, 1), *end - begin);
    pm_selection_line(rows, begin, &layout->first_row, &(int64_t){0});
    uint64_t stop =
        pm_near_rows_stop(rows, begin, *end, layout->first_row, pm_max(bytes / element->least_row_size, least));
    least = pm_min(least, stop - layout->first_row);
    for (layout->row_count = 0; layout->row_count < least;) {
        uint64_t first = pm_layout_stop(layout);
        uint64_t count;
        pm_row_request request = {.element = element, .first_row = first, .row_count = stop - first};
        PM_TRY(maker->append(maker->context, &request, bytes, &part->rows, &count, error));
        PM_ASSERT(count > 0 && count <= request.row_count);
        layout->row_count += count;
    }
    layout->end = part->rows.size;
    layout->body = (pm_region){.data = part->rows.data, .size = part->rows.size};
    *end = pm_positions_within(rows, begin, *end, layout->first_row, pm_layout_stop(layout));
    pm_work work = pm_work_begin(&element->file->options);
    pm_survey survey;
    pm_region index;
    PM_TRY(pm_sink_create(UINT64_MAX, &part->index, error));
    PM_TRY(pm_survey_varying(layout, &work, part->index, &survey, error));
    PM_ASSERT(survey.row_count == layout->row_count && survey.end == part->rows.size);
    PM_TRY(pm_sink_map(part->index, &index, error));
    return pm_layout_finish(layout, &survey, index, error);
}

static bool wants_only_scalars(const pm_reach *reach) {
    const plymap_element *element = reach->element;
    for (size_t i = 0; element->varies && i < element->property_count; i++)
        if (element->properties[i].kind != PLYMAP_SCALAR && is_wanted(reach, i))
            return false;
    return true;
}

/* Stored rows that are all in memory serve as they are, and the reader computes each column where it needs it. */
static plymap_status lend_stored(pm_reach *reach, bool *is_lent, plymap_error *error) {
    const pm_made *made = reach->element->file->made;
    const plymap_element *stored = made->stored->schema.elements[0];
    PM_TRY(pm_element_start(stored, error));
    const pm_layout *whole = pm_whole_layout(stored);
    if (!(*is_lent = whole && whole->run_count == 1))
        return PLYMAP_OK;
    pm_layout *layout = &reach->part->layout;
    *layout = *whole;
    layout->schema = &reach->element->file->schema;
    layout->element = reach->element;
    layout->item_offsets = layout->item_counts = NULL;
    layout->record_fields = made->maker.record_fields;
    layout->arena = (pm_arena){0};
    return PLYMAP_OK;
}

static plymap_status make_part(pm_reach *reach, const pm_selection *rows, uint64_t begin, uint64_t *end,
                               plymap_error *error) {
    const plymap_element *element = reach->element;
    PM_TRY(pm_row_part_reset(reach, error));
    reach->layout = &reach->part->layout;
    bool is_lent = false;
    if (reach->can_compute && element->file->made->maker.record_fields && !rows->listed && wants_only_scalars(reach))
        PM_TRY(lend_stored(reach, &is_lent, error));
    if (is_lent)
        return PLYMAP_OK;
    PM_TRY(
        pm_layout_begin(&reach->part->layout, &element->file->schema, element, (pm_region){0}, PM_DECODED, 0, error));
    return (wants_only_scalars(reach) ? make_scalars : make_varying)(reach, rows, begin, end, error);
}

/* A part that meets damage is halved until it ends before that. */
plymap_status pm_reach_made(pm_reach *reach, const pm_selection *rows, uint64_t begin, uint64_t *end,
                            plymap_error *error) {
    uint64_t least = pm_max(reach->least_rows, 1);
    plymap_status status;
    while (pm_is_obstacle(status = make_part(reach, rows, begin, end, error)) && *end - begin > least)
        *end = begin + pm_max((*end - begin) / 2, least);
    return pm_made_result(reach->element->file, status, error);
}
