/* Brings selected rows that are not in memory there together. */
#include "access/fetch.h"

#include "access/file.h"
#include "access/row_span.h"
#include "io/paging.h"

enum {
    NEAR_BYTES = PM_KIB(16),      /* rows that lie closer are fetched with the gaps between them */
    SCAN_BYTES = PM_MIB(1),       /* longer lines are left to the kernel's read-ahead */
    PREFETCH_BYTES = PM_MIB(128), /* asking for more would make the call wait */
    ROWS_PER_SAMPLE = 1024,
    MOST_SAMPLES = 16,
};

/* Some positions of a selection, as ranges of the body. */
typedef struct ranges {
    const pm_layout *layout;
    const pm_selection *selection;
    uint64_t position;
    uint64_t end;
    uint64_t bytes_left;
} ranges;

static bool next_range(void *context, uint64_t *begin, uint64_t *end) {
    ranges *self = context;
    if (self->position == self->end || self->bytes_left == 0)
        return false;
    uint64_t near_rows = NEAR_BYTES / pm_mean_row_size(self->layout);
    pm_row_span span = pm_selection_span(self->selection, self->position, self->end, near_rows, UINT64_MAX);
    pm_layout_bounds(self->layout, span.first, span.last, begin, end);
    *end = *begin + pm_min(*end - *begin, self->bytes_left);
    self->bytes_left -= pm_min(pm_max(*end - *begin, PM_KIB(4)), self->bytes_left);
    self->position += span.count;
    return true;
}

/* A few rows stand for all, so that warm rows pay next to nothing. After cold ones it takes more, since some of their
 * pages are there by chance, and each fault would then bring in many others. */
static bool seem_cold(const ranges *self) {
    atomic_bool *was_cold = &pm_prepared_of(self->layout->element)->was_cold;
    bool is_wary = atomic_load_explicit(was_cold, memory_order_relaxed);
    uint64_t count = self->end - self->position;
    uint64_t offsets[MOST_SAMPLES];
    size_t samples = pm_min(is_wary ? count : pm_divide_up(count, ROWS_PER_SAMPLE), MOST_SAMPLES);
    for (size_t i = 0; i < samples; i++) {
        uint64_t row;
        int64_t step;
        uint64_t end;
        pm_selection_line(self->selection, self->end - 1 - count / samples * i, &row, &step);
        pm_layout_bounds(self->layout, row, row, &offsets[i], &end);
    }
    bool is_cold = pm_region_is_cold(&self->layout->body, offsets, samples);
    if (is_cold != is_wary)
        atomic_store_explicit(was_cold, is_cold, memory_order_relaxed);
    return is_cold;
}

void pm_fetch_cold(const pm_layout *layout, const pm_selection *selection, uint64_t begin, uint64_t end, bool wait) {
    ranges wanted = {
        .layout = layout, .selection = selection, .position = begin, .end = end, .bytes_left = PREFETCH_BYTES};
    if (layout->body.file && seem_cold(&wanted))
        pm_region_fetch(&layout->body, next_range, &wanted, wait);
}

bool pm_is_scan(const pm_layout *layout, const pm_selection *selection) {
    const pm_box *box = &selection->box;
    if (selection->listed || box->rank > 1 || box->row_steps[0] < 1 ||
        (uint64_t)box->row_steps[0] > pm_max(NEAR_BYTES / pm_mean_row_size(layout), 1))
        return false;
    uint64_t rows = box->row_count * (uint64_t)box->row_steps[0];
    atomic_uint_fast64_t *next_row = &pm_prepared_of(layout->element)->next_row;
    bool goes_on = atomic_exchange_explicit(next_row, box->first_row + rows, memory_order_relaxed) == box->first_row;
    return goes_on || rows >= SCAN_BYTES / pm_mean_row_size(layout);
}
