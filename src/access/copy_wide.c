/* Copies a few values out of each of many wide rows, at the speed of memory.
 *
 * Each value is a cache miss that the processor does not foresee, so the time depends on how many misses are under way
 * at once. With each value that it copies, this asks for the same value some rows ahead, in a loop that has little else
 * in it. Now and then it asks further still, so that the address of each page is known before its lines are wanted. */
#include "access/copy_wide.h"

#include "base/buffer.h"
#include "base/tuning.h"

enum {
    WIDE_ROW_BYTES = PM_TUNED(128, 12),
    MOST_COLUMNS = 8,
    MOST_COLUMN_BYTES = 64,
    AHEAD_ROWS = PM_TUNED(64, 2),
    PAGE_ROWS = 16,
    PAGE_AHEAD_ROWS = 2 * AHEAD_ROWS
};

/* A column whose bytes stay as they are. */
typedef struct plain_column {
    uint64_t offset; /* in a row */
    size_t size;
    uint8_t *to; /* for the first row to be copied */
    size_t to_stride;
} plain_column;

/* Row i of them lies i strides from `origin`, or if they are listed, `listed[i] - origin_row` strides. */
typedef struct wide_rows {
    const uint8_t *origin;
    int64_t stride;
    const uint64_t *listed;
    uint64_t origin_row;
} wide_rows;

static bool find_plain(const pm_layout *layout, const pm_column *column, uint64_t begin, plain_column *plain) {
    const plymap_column *to = &column->to;
    size_t size = to->length * pm_type_size(to->type);
    if (!pm_column_is_regular(column, layout->item_counts) || column->from_type != to->type ||
        pm_schema_is_big(layout->schema, to->type) || size == 0 || size > MOST_COLUMN_BYTES)
        return false;
    *plain = (plain_column){.offset = layout->item_offsets[to->property],
                            .size = size,
                            .to = (uint8_t *)to->data + begin * to->stride,
                            .to_stride = to->stride};
    return true;
}

PM_INLINE const uint8_t *row_at(wide_rows rows, size_t i) {
    return rows.origin + rows.stride * (int64_t)(rows.listed ? rows.listed[i] - rows.origin_row : i);
}

/* With `are_words`, each column has four bytes. */
PM_INLINE void copy_rows(wide_rows rows, size_t count, const plain_column *restrict columns, size_t column_count,
                         bool are_words) {
    for (size_t i = 0; i < count; i++) {
        const uint8_t *row = row_at(rows, i);
        const uint8_t *ahead = i + AHEAD_ROWS < count ? row_at(rows, i + AHEAD_ROWS) : row;
        if (i % PAGE_ROWS == 0 && i + PAGE_AHEAD_ROWS < count)
            __builtin_prefetch(row_at(rows, i + PAGE_AHEAD_ROWS) + columns->offset, 0, 2);
#pragma GCC unroll 4
        for (size_t c = 0; c < column_count; c++) {
            __builtin_prefetch(ahead + columns[c].offset, 0, 2);
            pm_copy_short(columns[c].to + i * columns[c].to_stride, row + columns[c].offset,
                          are_words ? 4 : columns[c].size);
        }
    }
}

/* The commonest columns get loops of their own. */
PM_INLINE void copy_all(wide_rows rows, size_t count, const plain_column *columns, size_t column_count) {
    if (column_count == 1 && columns[0].size == 4)
        copy_rows(rows, count, columns, 1, true);
    else if (column_count == 2 && columns[0].size == 4 && columns[1].size == 4)
        copy_rows(rows, count, columns, 2, true);
    else
        copy_rows(rows, count, columns, column_count, false);
}

bool pm_copy_from_wide_rows(const pm_layout *layout, const pm_selection *selection, uint64_t begin, uint64_t end,
                            const pm_columns *columns) {
    if (end - begin < 4 * AHEAD_ROWS || (selection->listed && layout->run_count != 1) ||
        layout->stride < WIDE_ROW_BYTES || columns->count == 0 || columns->count > MOST_COLUMNS)
        return false;
    plain_column plain[MOST_COLUMNS];
    for (size_t i = 0; i < columns->count; i++)
        if (!find_plain(layout, &columns->items[i], begin, &plain[i]))
            return false;
    wide_rows rows = {0};
    int64_t step;
    pm_selection_line(selection, begin, &rows.origin_row, &step);
    pm_layout_run(layout, rows.origin_row, &rows.origin);
    rows.stride = step * (int64_t)layout->stride;
    /* Each of the two calls is inlined, and so knows whether the rows are listed. */
    if (!selection->listed) {
        copy_all(rows, end - begin, plain, columns->count);
        return true;
    }
    rows.listed = selection->listed + begin;
    copy_all(rows, end - begin, plain, columns->count);
    return true;
}
