/* The public calls that copy or prefetch rows. They split the work over threads, and fetch cold rows together. */
#include "access/copy.h"
#include "access/fetch.h"
#include "access/reach.h"
#include "io/paging.h"

enum {
    ITEM_BYTES = PM_TUNED(PM_MIB(4), 512),   /* of the body, for one thread at a time */
    SCATTERED_ROW_BYTES = PM_TUNED(128, 16), /* what a listed row counts as, since each one misses the cache */
};

typedef struct reading {
    const pm_layout *layout;
    const pm_selection *selection;
    pm_columns columns;
    uint64_t begin; /* the positions that are within reach */
    uint64_t end;
    uint64_t item_rows;
    bool is_scan;
} reading;

static plymap_status read_item(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    const reading *self = context;
    (void)worker;
    uint64_t begin = self->begin + item * self->item_rows;
    uint64_t end = pm_min(begin + self->item_rows, self->end);
    if (!self->is_scan)
        pm_fetch_cold(self->layout, self->selection, begin, end, true);
    return pm_copy_part(self->layout, self->selection, begin, end, &self->columns, error);
}

static plymap_status read_part(reading *self, plymap_error *error) {
    self->is_scan = pm_is_scan(self->layout, self->selection);
    self->item_rows = pm_divide_up(
        ITEM_BYTES, pm_max(pm_mean_row_size(self->layout), self->selection->listed ? SCATTERED_ROW_BYTES : 1));
    uint64_t items = pm_divide_up(self->end - self->begin, self->item_rows);
    pm_work work = pm_work_begin(&self->layout->element->file->options);
    unsigned threads = self->columns.ragged ? 1 : pm_work_threads(&work, items);
    return pm_parallel_for(&work, threads, "reading", items, read_item, self, error);
}

static plymap_status read_parts(reading *self, pm_reach *reach, plymap_error *error) {
    uint64_t row_count = self->selection->box.row_count;
    if (self->columns.count == 0 || row_count == 0)
        return pm_element_start(reach->element, error);
    for (size_t i = 0; i < self->columns.count; i++) {
        const pm_column *column = &self->columns.items[i];
        if (column->filling != PM_FILL_RAGGED && column->to.stride <= PM_KIB(4))
            pm_expect_writes(column->to.data, (row_count - 1) * column->to.stride);
    }
    for (self->begin = 0; self->begin < row_count; self->begin = self->end) {
        self->end = row_count;
        PM_TRY(pm_reach_rows(reach, self->selection, self->begin, &self->end, error));
        self->layout = reach->layout;
        PM_TRY(read_part(self, error));
    }
    return PLYMAP_OK;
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
    pm_reach reach = {.element = element, .bytes = PM_ALL_AT_ONCE, .wants = pm_columns_have, .reader = &self.columns};
    if (status == PLYMAP_OK)
        status = read_parts(&self, &reach, error);
    pm_reach_free(&reach);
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
    plymap_status status = selected == PLYMAP_OK ? pm_prefetch(element, selection, true, error) : selected;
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
