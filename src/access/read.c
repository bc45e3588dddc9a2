/* The public calls that copy or prefetch rows. They split the work over threads, and fetch cold rows together. */
#include "access/copy.h"
#include "access/file.h"
#include "base/tuning.h"
#include "io/paging.h"

enum {
    ITEM_BYTES = PM_TUNED(PM_MIB(4), 512),   /* of the body, for one thread at a time */
    SCATTERED_ROW_BYTES = PM_TUNED(128, 16), /* what a listed row counts as, since each one misses the cache */
    NEAR_BYTES = PM_KIB(16),                 /* rows that lie closer are fetched with the gaps between them */
    SCAN_BYTES = PM_MIB(1),                  /* longer lines are left to the kernel's read-ahead */
    PREFETCH_BYTES = PM_MIB(128),            /* asking for more would make the call wait */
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

static uint64_t mean_row_size(const pm_layout *layout) {
    return pm_max((layout->end - layout->begin) / pm_max(layout->element->row_count, 1), 1);
}

static bool next_range(void *context, uint64_t *begin, uint64_t *end) {
    ranges *self = context;
    if (self->position == self->end || self->bytes_left == 0)
        return false;
    uint64_t row;
    int64_t step;
    uint64_t count =
        pm_min(pm_selection_line(self->selection, self->position, &row, &step), self->end - self->position);
    if (count > 1 && (uint64_t)(step < 0 ? -step : step) > pm_max(NEAR_BYTES / mean_row_size(self->layout), 1))
        count = 1;
    uint64_t last = row + (count - 1) * (uint64_t)step;
    pm_layout_bounds(self->layout, pm_min(row, last), pm_max(row, last), begin, end);
    *end = *begin + pm_min(*end - *begin, self->bytes_left);
    self->bytes_left -= pm_min(pm_max(*end - *begin, PM_KIB(4)), self->bytes_left);
    self->position += count;
    return true;
}

/* A few rows stand for all, so that warm rows pay next to nothing. */
static bool seem_cold(const ranges *self) {
    uint64_t count = self->end - self->position;
    uint64_t offsets[MOST_SAMPLES];
    size_t samples = pm_min(pm_divide_up(count, ROWS_PER_SAMPLE), MOST_SAMPLES);
    for (size_t i = 0; i < samples; i++) {
        uint64_t row;
        int64_t step;
        uint64_t end;
        pm_selection_line(self->selection, self->end - 1 - count / samples * i, &row, &step);
        pm_layout_bounds(self->layout, row, row, &offsets[i], &end);
    }
    return pm_region_is_cold(&self->layout->body, offsets, samples);
}

/* A scan is one long line, or a line that starts where the last call ended. The kernel reads ahead of it best. */
static bool is_scan(const pm_layout *layout, const pm_selection *selection) {
    const pm_box *box = &selection->box;
    if (selection->listed || box->rank > 1 || box->row_steps[0] < 1 ||
        (uint64_t)box->row_steps[0] > pm_max(NEAR_BYTES / mean_row_size(layout), 1))
        return false;
    uint64_t rows = box->row_count * (uint64_t)box->row_steps[0];
    atomic_uint_fast64_t *next_row = &layout->element->file->prepared[layout->element->index].next_row;
    bool goes_on = atomic_exchange_explicit(next_row, box->first_row + rows, memory_order_relaxed) == box->first_row;
    return goes_on || rows >= SCAN_BYTES / mean_row_size(layout);
}

typedef struct reading {
    const pm_layout *layout;
    const pm_selection *selection;
    pm_columns columns;
    uint64_t item_rows;
    bool is_scan;
} reading;

static plymap_status read_item(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    const reading *self = context;
    (void)worker;
    uint64_t begin = item * self->item_rows;
    uint64_t end = pm_min(begin + self->item_rows, self->selection->box.row_count);
    ranges wanted = {self->layout, self->selection, begin, end, PREFETCH_BYTES};
    if (!self->is_scan && seem_cold(&wanted))
        pm_region_fetch(&self->layout->body, next_range, &wanted, true);
    return pm_copy_part(self->layout, self->selection, begin, end, &self->columns, error);
}

static plymap_status read_items(reading *self, plymap_error *error) {
    uint64_t row_count = self->selection->box.row_count;
    if (self->columns.count == 0)
        return PLYMAP_OK;
    for (size_t i = 0; i < self->columns.count; i++) {
        const pm_column *column = &self->columns.items[i];
        if (column->filling != PM_FILL_RAGGED && column->to.stride <= PM_KIB(4) && row_count > 0)
            pm_expect_writes(column->to.data, (row_count - 1) * column->to.stride);
    }
    self->is_scan = is_scan(self->layout, self->selection);
    self->item_rows = pm_divide_up(
        ITEM_BYTES, pm_max(mean_row_size(self->layout), self->selection->listed ? SCATTERED_ROW_BYTES : 1));
    uint64_t items = pm_divide_up(row_count, self->item_rows);
    pm_work work = pm_work_begin(&self->layout->element->file->options);
    unsigned threads = self->columns.ragged ? 1 : pm_work_threads(&work, items);
    return pm_parallel_for(&work, threads, "reading", items, read_item, self, error);
}

/* `selected` is the status of making the selection. */
static plymap_status read_selection(const plymap_element *element, plymap_status selected,
                                    const pm_selection *selection, const plymap_column *columns, size_t column_count,
                                    plymap_error *error) {
    if (selected != PLYMAP_OK)
        return pm_file_blame(element->file, selected, error);
    reading self;
    self.selection = selection;
    plymap_status status =
        pm_columns_resolve(&self.columns, element, selection->box.row_count, columns, column_count, error);
    if (status == PLYMAP_OK)
        status = pm_element_layout(element, &self.layout, error);
    if (status == PLYMAP_OK)
        status = read_items(&self, error);
    pm_columns_free(&self.columns);
    return pm_file_result(element->file, status, error);
}

plymap_status plymap_read(const plymap_element *element, const plymap_slice *box, const plymap_column *columns,
                          size_t column_count, plymap_error *error) {
    pm_selection selection;
    plymap_status selected = pm_select_box(element, box, &selection, error);
    return read_selection(element, selected, &selection, columns, column_count, error);
}

plymap_status plymap_read_rows(const plymap_element *element, uint64_t first_row, size_t row_count,
                               const plymap_column *columns, size_t column_count, plymap_error *error) {
    pm_selection selection;
    plymap_status selected = pm_select_range(element, first_row, row_count, &selection, error);
    return read_selection(element, selected, &selection, columns, column_count, error);
}

plymap_status plymap_gather(const plymap_element *element, const uint64_t *rows, size_t row_count,
                            const plymap_column *columns, size_t column_count, plymap_error *error) {
    pm_selection selection;
    plymap_status selected = pm_select_listed(element, rows, row_count, &selection, error);
    return read_selection(element, selected, &selection, columns, column_count, error);
}

static plymap_status prefetch_selection(const plymap_element *element, plymap_status selected,
                                        const pm_selection *selection, plymap_error *error) {
    const pm_layout *layout;
    plymap_status status = selected == PLYMAP_OK ? pm_element_layout(element, &layout, error) : selected;
    if (status == PLYMAP_OK) {
        ranges wanted = {layout, selection, 0, selection->box.row_count, PREFETCH_BYTES};
        if (seem_cold(&wanted))
            pm_region_fetch(&layout->body, next_range, &wanted, false);
    }
    return pm_file_result(element->file, status, error);
}

plymap_status plymap_prefetch(const plymap_element *element, const plymap_slice *box, plymap_error *error) {
    pm_selection selection;
    return prefetch_selection(element, pm_select_box(element, box, &selection, error), &selection, error);
}

plymap_status plymap_prefetch_rows(const plymap_element *element, const uint64_t *rows, size_t row_count,
                                   plymap_error *error) {
    pm_selection selection;
    return prefetch_selection(element, pm_select_listed(element, rows, row_count, &selection, error), &selection,
                              error);
}
