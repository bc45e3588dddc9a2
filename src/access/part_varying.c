/* Reaches rows of unknown sizes: finds an earlier row whose offset is known, and surveys from there. */
#include "access/body_bytes.h"
#include "access/lazy_layout.h"
#include "access/part.h"
#include "access/prepare.h"
#include "access/reach.h"
#include "layout/scan.h"

enum {
    PART_COST = 8, /* in rows */
    GUESSED_ITEM_BYTES = 16
};

/* ---- Hints: where the last part started, and where it ended. A thread that finds them in use does without. ---- */

static void take_hint(pm_prepared *prepared, uint64_t row, pm_row_start *start) {
    if (atomic_exchange(&prepared->hints_are_busy, true))
        return;
    for (const pm_row_start *hint = prepared->hints; hint < prepared->hints + PM_LENGTH(prepared->hints); hint++)
        if (hint->row <= row && hint->row > start->row)
            *start = *hint;
    prepared->hints_are_busy = false;
}

static plymap_status leave_hints(pm_prepared *prepared, const pm_layout *layout, uint64_t row, plymap_error *error) {
    const uint8_t *address;
    PM_TRY(pm_layout_row(layout, row, &address, error));
    prepared->row_size = pm_divide_up(layout->end - layout->begin, layout->row_count);
    if (atomic_exchange(&prepared->hints_are_busy, true))
        return PLYMAP_OK;
    prepared->hints[0] = (pm_row_start){row, (uint64_t)(address - layout->body.data)};
    prepared->hints[1] = (pm_row_start){layout->first_row + layout->row_count, layout->end};
    prepared->hints_are_busy = false;
    return PLYMAP_OK;
}

static plymap_status find_start(const plymap_element *element, uint64_t row, pm_row_start *start, plymap_error *error) {
    const plymap_file *file = element->file;
    *start = (pm_row_start){0};
    take_hint(pm_prepared_of(element), row, start);
    if (file->is_lazy && row - start->row > PM_NEAR_ROWS) {
        pm_checkpoint found;
        pm_backing *backing;
        PM_TRY(pm_lazy_start(file, &backing, error));
        PM_TRY(pm_lazy_find(file, (pm_row_position){element->index, row}, false, &found, error));
        if (found.next.segment == element->index && found.next.row > start->row)
            *start = (pm_row_start){found.next.row, found.offset};
    }
    if (start->row > 0)
        return PLYMAP_OK;
    atomic_uint_fast64_t *known = &pm_prepared_of(element)->begin;
    if (*known == 0) {
        PM_TRY((file->is_lazy ? pm_lazy_begin : pm_mapped_begin)(element, &start->offset, error));
        *known = start->offset + 1;
    }
    start->offset = *known - 1;
    return PLYMAP_OK;
}

/* ---- Surveying ---- */

/* Gives the body up to where it is there: `size` bytes from `offset`, or fewer in a loan or before an obstacle. */
static plymap_status fill(pm_reach *reach, uint64_t offset, uint64_t *size, uint64_t least, pm_region *body,
                          plymap_error *error) {
    const plymap_file *file = reach->element->file;
    pm_body_bytes bytes;
    *body = (pm_region){0};
    PM_TRY(pm_body_bytes_of(reach->element, &bytes, error));
    uint64_t end = file->is_lazy ? UINT64_MAX : bytes.region.size;
    if (offset >= end)
        return PLYMAP_OK;
    pm_work work = pm_work_begin(&file->options);
    pm_byte_range range = {offset, pm_min(offset + *size, end)};
    pm_demand demand = {.ranges = &range,
                        .range_count = 1,
                        .pins = reach->pins,
                        .ahead_stop = UINT64_MAX,
                        .work = &work,
                        .origin = bytes.origin};
    plymap_status status = pm_backing_require(bytes.backing, &demand, error);
    *body = bytes.region;
    if (status == PLYMAP_OK && demand.refused) {
        *size = pm_min(*size, pm_max(PM_LOAN_BYTES, least));
        range.end = pm_min(offset + *size, end);
        status = pm_backing_lend(bytes.backing, &demand, &reach->part->loan, error);
        *body = reach->part->loan.data ? pm_body_in_loan(&bytes, reach->part->loan) : *body;
    }
    body->size = pm_min(demand.reached, range.end);
    return status;
}

/* Lays out the whole rows of `body` from `start` to `stop`. A row with a negative length ends them too. */
static plymap_status lay_out(pm_row_part *part, const plymap_element *element, pm_region body, pm_row_start start,
                             uint64_t stop, plymap_error *error) {
    const plymap_file *file = element->file;
    pm_layout *layout = &part->layout;
    pm_work work = pm_work_begin(&file->options);
    PM_TRY(pm_layout_begin(layout, &file->schema, element, body, file->is_lazy ? PM_DECODED : file->origin,
                           start.offset, error));
    PM_TRY(pm_sink_create(UINT64_MAX, &part->index, error));
    layout->first_row = start.row;
    layout->row_count = stop - start.row;
    pm_survey survey = {0};
    plymap_status status = pm_survey_varying(layout, &work, part->index, &survey, error);
    PM_TRY(status == PLYMAP_ERROR_FORMAT ? PLYMAP_OK : status);
    layout->row_count = survey.row_count;
    if (survey.row_count == 0)
        return status == PLYMAP_OK ? PLYMAP_OK : PM_NEEDS_WHOLE;
    pm_region index;
    PM_TRY(pm_sink_map(part->index, &index, error));
    return pm_layout_finish(layout, &survey, index, error);
}

/* Makes a part that holds the rows from `row` to `least_stop`, and goes on towards `stop`. */
static plymap_status make_part(pm_reach *reach, uint64_t row, uint64_t least_stop, uint64_t stop, uint64_t row_size,
                               plymap_error *error) {
    const plymap_element *element = reach->element;
    bool has_backing = element->file->is_lazy || pm_file_is_mirrored(element->file);
    pm_row_start start;
    PM_TRY(find_start(element, row, &start, error));
    for (uint64_t least = 0;;) {
        PM_TRY(pm_row_part_reset(reach, error));
        pm_region body = has_backing ? (pm_region){0} : element->file->body;
        uint64_t size = pm_max(pm_multiply_saturated(stop - start.row, row_size), least);
        size = pm_min(size, pm_max(2 * reach->bytes + PM_LOAN_BYTES, least));
        plymap_status filled = has_backing ? fill(reach, start.offset, &size, least, &body, error) : PLYMAP_OK;
        PM_TRY(pm_is_obstacle(filled) ? PLYMAP_OK : filled);
        const pm_layout *layout = &reach->part->layout;
        if (body.size > start.offset)
            PM_TRY(lay_out(reach->part, element, body, start, stop, error));
        pm_prepared_of(element)->spent += layout->row_count + PART_COST;
        if (start.row + layout->row_count >= least_stop)
            return PLYMAP_OK;
        if (!has_backing || body.size < start.offset + size)
            return filled == PLYMAP_OK ? PM_NEEDS_WHOLE : filled;
        if (layout->row_count > 0 && start.row + layout->row_count <= row)
            start = (pm_row_start){start.row + layout->row_count, layout->end};
        else
            least = 2 * size;
    }
}

plymap_status pm_reach_varying(pm_reach *reach, const pm_selection *rows, uint64_t begin, uint64_t *end,
                               plymap_error *error) {
    const plymap_element *element = reach->element;
    pm_prepared *prepared = pm_prepared_of(element);
    uint64_t row;
    pm_selection_line(rows, begin, &row, &(int64_t){0});
    uint64_t least = pm_min(pm_max(reach->least_rows, 1), *end - begin);
    const pm_layout *layout = reach->part ? &reach->part->layout : NULL;
    if (!layout || row < layout->first_row || row + least > layout->first_row + layout->row_count) {
        uint64_t row_size = prepared->row_size ? prepared->row_size : element->least_row_size + GUESSED_ITEM_BYTES;
        uint64_t stop = pm_near_rows_stop(rows, begin, *end, row, pm_max(reach->bytes / row_size, least));
        plymap_status status = make_part(reach, row, row + least, stop, row_size + row_size / 16 + 1, error);
        /* The next call must not take a layout that is half made for one that holds its rows. */
        if (status != PLYMAP_OK && reach->part)
            reach->part->layout.row_count = 0;
        PM_TRY(status);
        layout = &reach->part->layout;
        PM_TRY(leave_hints(prepared, layout, row, error));
    }
    uint64_t stop = layout->first_row + layout->row_count;
    if (stop == element->row_count) {
        plymap_status status = element->file->is_lazy ? pm_lazy_check_end(element, layout->end, error) : PLYMAP_OK;
        PM_TRY(pm_is_obstacle(status) && row + least < stop ? PLYMAP_OK : status);
        stop -= status != PLYMAP_OK;
    }
    reach->layout = layout;
    *end = pm_positions_within(rows, begin, *end, layout->first_row, stop);
    return PLYMAP_OK;
}
