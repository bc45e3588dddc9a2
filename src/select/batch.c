/* Cuts selected rows into batches of bounded size, and gathers them. */
#include "select/batch.h"

void pm_batcher_start(pm_batcher *batcher, const plymap_element *element) {
    if (batcher->reach.element != element)
        pm_reach_free(&batcher->reach);
    batcher->reach.element = element;
    batcher->position = batcher->reached = 0;
}

plymap_status pm_batcher_reach(pm_batcher *batcher, plymap_error *error) {
    if (pm_batcher_left(batcher) == 0 || pm_batcher_within_reach(batcher) > 0)
        return PLYMAP_OK;
    uint64_t end = batcher->rows.box.row_count;
    PM_TRY(pm_reach_rows(&batcher->reach, &batcher->rows, batcher->position, &end, error));
    batcher->reached = end;
    if (batcher->position == 0)
        batcher->is_scan = pm_is_scan(batcher->reach.layout, &batcher->rows);
    return PLYMAP_OK;
}

/* Gives the bytes of up to `*count` consecutive rows. They are fewer where a run ends. */
static plymap_status locate(const pm_layout *layout, uint64_t row, uint64_t *count, const uint8_t **data, size_t *size,
                            plymap_error *error) {
    if (layout->run_count > 0) {
        *count = pm_min(*count, pm_layout_run(layout, row, data));
        *size = *count * layout->stride;
        return PLYMAP_OK;
    }
    const uint8_t *end = pm_layout_limit(layout);
    PM_TRY(pm_layout_row(layout, row, data, error));
    if (*count == 1)
        end = pm_sections_end(layout->sections, layout->section_count, *data, end);
    else if (row + *count < pm_layout_stop(layout))
        PM_TRY(pm_layout_row(layout, row + *count, &end, error));
    if (!end || end < *data)
        return pm_layout_fail_changed(layout, error);
    *size = (size_t)(end - *data);
    return PLYMAP_OK;
}

/* The mean row made a guess at the count, which is halved until the rows fit. */
static plymap_status fit_range(pm_batch *batch, size_t bytes, plymap_error *error) {
    uint64_t row = batch->batcher->rows.box.first_row + batch->position;
    for (;; batch->row_count /= 2) {
        PM_TRY(locate(batch->batcher->reach.layout, row, &batch->row_count, &batch->data, &batch->size, error));
        if (batch->size <= 2 * bytes || batch->row_count == 1)
            return PLYMAP_OK;
    }
}

static plymap_status fit_scattered(pm_batch *batch, size_t bytes, plymap_error *error) {
    const pm_layout *layout = batch->batcher->reach.layout;
    batch->size = batch->row_count * layout->stride;
    for (uint64_t i = 0; layout->run_count == 0 && i < batch->row_count; i++) {
        uint64_t row;
        const uint8_t *data;
        size_t size;
        pm_selection_line(&batch->batcher->rows, batch->position + i, &row, &(int64_t){0});
        PM_TRY(locate(layout, row, &(uint64_t){1}, &data, &size, error));
        if (i > 0 && batch->size + size > 2 * bytes)
            batch->row_count = i;
        else
            batch->size = i > 0 ? batch->size + size : size;
    }
    return PLYMAP_OK;
}

plymap_status pm_batcher_next(pm_batcher *batcher, uint64_t most_rows, size_t bytes, pm_batch *batch,
                              plymap_error *error) {
    PM_ASSERT(pm_batcher_within_reach(batcher) > 0 && most_rows > 0);
    uint64_t guess = pm_max(bytes / pm_mean_row_size(batcher->reach.layout), 1);
    *batch = (pm_batch){.batcher = batcher,
                        .position = batcher->position,
                        .row_count = pm_min(pm_min(guess, most_rows), pm_batcher_within_reach(batcher))};
    if (!batcher->is_scan)
        pm_fetch_cold(batcher->reach.layout, &batcher->rows, batch->position, batch->position + batch->row_count, true);
    PM_TRY((pm_is_one_range(&batcher->rows) ? fit_range : fit_scattered)(batch, bytes, error));
    batcher->position += batch->row_count;
    return PLYMAP_OK;
}

/* The usual gather. Each listed row is a miss of the cache and of the TLB, so it is asked for far ahead, at both ends.
 */
static void gather_from_one_run(const pm_batch *batch, uint8_t *out) {
    enum { AHEAD = PM_TUNED(128, 3) };
    const uint64_t *listed = batch->batcher->rows.listed;
    size_t stride = batch->batcher->reach.layout->stride;
    uint64_t first_row = batch->batcher->reach.layout->first_row;
    const uint8_t *first;
    pm_layout_run(batch->batcher->reach.layout, first_row, &first);
    uint64_t at = batch->position;
    uint64_t end = at + batch->row_count;
    for (; listed && at < end; at++, out += stride) {
        const uint8_t *later = first + (listed[pm_min(at + AHEAD, end - 1)] - first_row) * stride;
        __builtin_prefetch(later, 0, 1);
        __builtin_prefetch(later + stride - 1, 0, 1);
        pm_copy_short(out, first + (listed[at] - first_row) * stride, stride);
    }
    for (uint64_t count; at < end; at += count) {
        uint64_t row;
        int64_t step;
        count = pm_min(pm_selection_line(&batch->batcher->rows, at, &row, &step), end - at);
        size_t size = step == 1 ? count * stride : stride;
        for (const uint8_t *stop = out + count * stride; out < stop; out += size, row += (uint64_t)step)
            pm_copy_short(out, first + (row - first_row) * stride, size);
    }
}

plymap_status pm_batch_gather(const pm_batch *batch, pm_buffer *out, plymap_error *error) {
    const pm_layout *layout = batch->batcher->reach.layout;
    out->size = 0;
    PM_TRY(pm_buffer_reserve(out, batch->size, error));
    if (layout->run_count == 1) {
        gather_from_one_run(batch, out->data);
        out->size = batch->size;
        return PLYMAP_OK;
    }
    for (uint64_t at = batch->position, end = at + batch->row_count, count; at < end; at += count) {
        uint64_t row;
        int64_t step;
        const uint8_t *data;
        size_t size;
        count = pm_min(pm_selection_line(&batch->batcher->rows, at, &row, &step), end - at);
        count = step == 1 ? count : 1;
        PM_TRY(locate(layout, row, &count, &data, &size, error));
        PM_TRY(pm_buffer_append(out, data, size, error));
    }
    return PLYMAP_OK;
}

plymap_status pm_batch_row_numbers(const pm_batch *batch, pm_buffer *out, plymap_error *error) {
    out->size = 0;
    PM_TRY(pm_buffer_reserve(out, batch->row_count * sizeof(uint64_t), error));
    uint64_t *numbers = (uint64_t *)out->data;
    for (uint64_t done = 0; done < batch->row_count;) {
        uint64_t row;
        int64_t step;
        uint64_t count = pm_selection_line(&batch->batcher->rows, batch->position + done, &row, &step);
        for (uint64_t end = pm_min(done + count, batch->row_count); done < end; row += (uint64_t)step)
            numbers[done++] = row;
    }
    return PLYMAP_OK;
}
