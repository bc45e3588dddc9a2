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
    SHARE_ROWS = PM_TUNED(2048, 100),
    MOST_SHARES = 4,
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

typedef struct fetch_job {
    ranges all;
    unsigned shares;
    bool waits;
} fetch_job;

static plymap_status fetch_share(void *context, uint64_t share, unsigned worker, plymap_error *error) {
    const fetch_job *self = context;
    (void)worker, (void)error;
    ranges own = self->all;
    uint64_t count = pm_divide_up(own.end - own.position, self->shares);
    own.position = pm_min(own.position + share * count, own.end);
    own.end = pm_min(own.position + count, own.end);
    own.bytes_left /= self->shares;
    pm_region_fetch(&own.layout->body, next_range, &own, self->waits);
    return PLYMAP_OK;
}

/* A disk answers faster than one core can ask, so a few threads share a long list of rows. */
void pm_fetch_cold(const pm_layout *layout, const pm_selection *selection, uint64_t begin, uint64_t end, bool wait) {
    ranges wanted = {
        .layout = layout, .selection = selection, .position = begin, .end = end, .bytes_left = PREFETCH_BYTES};
    if (!layout->body.file || !seem_cold(&wanted))
        return;
    pm_work work = pm_work_begin(&layout->element->file->options);
    uint64_t most_shares = selection->listed ? pm_min((end - begin) / SHARE_ROWS, MOST_SHARES) : 1;
    fetch_job job = {.all = wanted, .shares = pm_work_threads(&work, most_shares), .waits = wait};
    (void)pm_parallel_for(&work, job.shares, NULL, job.shares, fetch_share, &job, NULL);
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
