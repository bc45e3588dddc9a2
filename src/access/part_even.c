/* Reaches rows that lie at known offsets of a backing, by requiring their bytes. */
#include "access/body_bytes.h"
#include "access/fetch.h"
#include "access/lazy_layout.h"
#include "access/part.h"
#include "access/reach.h"
#include "access/row_span.h"
#include "io/fill_ranges.h"

enum { MOST_RANGES = PM_TUNED(1 << 16, 10) };

typedef struct even_part {
    pm_reach *reach;
    const pm_layout *layout;
    pm_body_bytes bytes;
    const pm_selection *rows;
    uint64_t begin;
    uint64_t end;
    uint64_t highest; /* offset after a listed row */
} even_part;

/* A skip index that is damaged gives no bounds, and yet some of the rows may be found. */
static pm_byte_range bounds_of(const pm_layout *layout, uint64_t first, uint64_t last) {
    pm_byte_range range;
    pm_layout_bounds(layout, first, last, &range.begin, &range.end);
    return layout->run_count == 0 && range.begin == range.end ? (pm_byte_range){layout->begin, layout->end} : range;
}

static bool is_present(const pm_body_bytes *bytes, pm_byte_range range) {
    return pm_backing_has(bytes->backing, (pm_byte_range){bytes->origin + range.begin, bytes->origin + range.end});
}

/* Lists the bytes of as many positions as make about `most_bytes`. Unless it lists `all`, those that are present are
 * left out, and cost nothing. */
static plymap_status list_ranges(even_part *self, uint64_t most_bytes, bool all, plymap_error *error) {
    pm_buffer *ranges = &self->reach->part->ranges;
    uint64_t stride = pm_mean_row_size(self->layout);
    uint64_t at = self->begin;
    ranges->size = self->highest = 0;
    for (uint64_t bytes = 0;
         at < self->end && bytes < most_bytes && ranges->size < MOST_RANGES * sizeof(pm_byte_range);) {
        uint64_t most_rows = pm_max((most_bytes - bytes) / stride + 1, self->reach->least_rows);
        pm_row_span span = pm_selection_span(self->rows, at, self->end, PM_BACKING_BLOCK / stride, most_rows);
        pm_byte_range range = bounds_of(self->layout, span.first, span.last);
        self->highest = pm_max(self->highest, range.end);
        at += span.count;
        if (range.begin == range.end || (!all && is_present(&self->bytes, range)))
            continue;
        /* Rows in one block make one range. */
        size_t before = ranges->size;
        pm_byte_range previous = before ? ((const pm_byte_range *)(ranges->data + before))[-1] : range;
        if (previous.end < range.begin && range.begin - previous.end < PM_BACKING_BLOCK)
            range.begin = previous.end;
        PM_TRY(pm_ranges_add(ranges, range, error));
        bytes += pm_max(range.end - range.begin, before && ranges->size > before ? PM_BACKING_BLOCK : 0);
    }
    self->end = at;
    return PLYMAP_OK;
}

/* Gives the offset up to which the listed rows are there. */
static plymap_status fill(even_part *self, uint64_t *reached, plymap_error *error) {
    pm_row_part *part = self->reach->part;
    pm_work work = pm_work_begin(&self->layout->element->file->options);
    *reached = 0;
    PM_TRY(list_ranges(self, self->reach->bytes, false, error));
    pm_demand demand = {.ranges = (pm_byte_range *)part->ranges.data,
                        .range_count = part->ranges.size / sizeof(pm_byte_range),
                        .pins = self->reach->pins,
                        .ahead_stop = self->layout->end,
                        .work = &work,
                        .origin = self->bytes.origin,
                        .reached = UINT64_MAX};
    plymap_status status = demand.range_count ? pm_backing_require(self->bytes.backing, &demand, error) : PLYMAP_OK;
    if (status == PLYMAP_OK && demand.refused) {
        PM_TRY(list_ranges(self, pm_min(self->reach->bytes, PM_LOAN_BYTES), true, error));
        demand.ranges = (pm_byte_range *)part->ranges.data;
        demand.range_count = part->ranges.size / sizeof(pm_byte_range);
        status = pm_backing_lend(self->bytes.backing, &demand, &part->loan, error);
    }
    *reached = demand.reached;
    return status;
}

/* The number of rows that end at or before `offset`. */
static uint64_t rows_before(const pm_layout *layout, uint64_t offset) {
    uint64_t low = 0;
    for (uint64_t high = layout->row_count; low < high;) {
        uint64_t middle = low + (high - low) / 2;
        pm_byte_range range;
        pm_layout_bounds(layout, middle, middle, &range.begin, &range.end);
        if (range.end <= offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

plymap_status pm_reach_even(pm_reach *reach, const pm_layout *layout, const pm_selection *rows, uint64_t begin,
                            uint64_t *end, plymap_error *error) {
    const plymap_element *element = layout->element;
    even_part self = {.reach = reach, .layout = layout, .rows = rows, .begin = begin, .end = *end};
    PM_TRY(pm_body_bytes_of(element, &self.bytes, error));
    PM_TRY(pm_row_part_reset(reach, error));
    uint64_t reached;
    plymap_status status = fill(&self, &reached, error);
    bool ends_lazy = element->file->is_lazy && self.highest == layout->end && layout->stride > 0;
    if (status == PLYMAP_OK && reached >= self.highest && ends_lazy &&
        (status = pm_lazy_check_end(element, layout->end, error)) != PLYMAP_OK)
        reached = layout->end - 1;
    if (status != PLYMAP_OK && !pm_is_obstacle(status))
        return status;
    if (reached < self.highest)
        self.end = pm_positions_within(rows, begin, self.end, 0, rows_before(layout, reached));
    if (self.end - begin < pm_min(pm_max(reach->least_rows, 1), *end - begin))
        return status == PLYMAP_OK ? PM_NEEDS_WHOLE : status;
    reach->layout = layout;
    if (reach->part->loan.data) {
        reach->part->layout = *layout;
        reach->part->layout.arena = (pm_arena){0};
        reach->part->layout.body = pm_body_in_loan(&self.bytes, reach->part->loan);
        reach->layout = &reach->part->layout;
    }
    pm_prepared_of(element)->spent += self.end - begin;
    *end = self.end;
    return PLYMAP_OK;
}
