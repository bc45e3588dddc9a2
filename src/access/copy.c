/* Copies rows into columns, a batch of rows at a time and then column by column.
 *
 * Rows at even strides are cast straight from the body. Other rows are found one by one, and the scalars of each column
 * are first packed, so that they too are cast in one go. */
#include "access/copy.h"

#include "access/copy_wide.h"
#include "base/tuning.h"
#include "model/cast.h"
#include "text/number.h"

enum { BATCH_ROWS = PM_TUNED(256, 5), BATCH_BYTES = PM_TUNED(PM_KIB(16), 100), STAGE_BYTES = 4096 };

typedef struct row_copier {
    const pm_layout *layout;
    const pm_selection *selection;
    uint64_t position; /* of the batch's first row */
    size_t count;      /* of its rows */
} row_copier;

/* Puts the place of a batch's `row` before the error. */
static plymap_status locate(const row_copier *self, size_t row, size_t property, plymap_status status,
                            plymap_error *error) {
    uint64_t number;
    int64_t step;
    pm_selection_line(self->selection, self->position + row, &number, &step);
    const plymap_element *element = self->layout->element;
    pm_error_prefix(error, "element \"%s\", row %s, property \"%s\"", element->name, PM_COUNT(number),
                    element->properties[property].name);
    return status;
}

static pm_cast cast_for(const row_copier *self, const pm_column *column, size_t row, const void *from,
                        int64_t from_stride) {
    return (pm_cast){.from = from,
                     .from_stride = from_stride,
                     .from_type = column->from_type,
                     .from_big = pm_schema_is_big(self->layout->schema, column->from_type),
                     .to = column->to.data ? (uint8_t *)column->to.data + (self->position + row) * column->to.stride
                                           : NULL,
                     .to_stride = (int64_t)column->to.stride,
                     .to_type = column->to.type,
                     .length = column->to.length};
}

/* Casts `count` rows from the batch's `row` on, and names the first value that does not fit. */
static plymap_status run_cast(const row_copier *self, const pm_column *column, const pm_cast *cast, size_t row,
                              size_t count, plymap_error *error) {
    uint64_t done = pm_cast_run(cast, count);
    if (PM_LIKELY(done == count))
        return PLYMAP_OK;
    plymap_value value = {.data = (const uint8_t *)cast->from + (int64_t)done * cast->from_stride,
                          .count = cast->length,
                          .type = cast->from_type,
                          .big_endian = cast->from_big};
    pm_nat128 number = 0;
    uint64_t item = 0;
    while (item + 1 < value.count && plymap_value_item(&value, item, cast->to_type, &number, NULL) == PLYMAP_OK)
        item++;
    char text[PLYMAP_NUMBER_SIZE];
    PM_TRY(plymap_value_item(&value, item, PLYMAP_STORED, &number, error));
    plymap_format_number(value.type, &number, text);
    pm_error_set(error, PLYMAP_ERROR_RANGE, "%s does not fit %s", text, plymap_type_name(cast->to_type));
    return locate(self, row + done, column->to.property + (column->merged > 1 ? item : 0), PLYMAP_ERROR_RANGE, error);
}

/* ---- One array or string ---- */

static plymap_status fill_even(const row_copier *self, const pm_column *column, size_t row, const uint8_t *items,
                               uint64_t count, plymap_error *error) {
    if (count != column->to.length) {
        pm_error_set(error, PLYMAP_ERROR_RANGE, "it has %s items, not %s; a column with offsets takes any number",
                     PM_COUNT(count), PM_COUNT(column->to.length));
        return locate(self, row, column->to.property, PLYMAP_ERROR_RANGE, error);
    }
    pm_cast cast = cast_for(self, column, row, items, 0);
    return run_cast(self, column, &cast, row, 1, error);
}

static plymap_status fill_parsed(const row_copier *self, const pm_column *column, size_t row, const uint8_t *items,
                                 uint64_t count, plymap_error *error) {
    pm_span text = pm_span_trim((pm_span){(const char *)items, count});
    void *to = cast_for(self, column, row, items, 0).to;
    pm_number_result result = pm_parse_number(text, '.', column->to.type, to);
    if (result == PM_NUMBER_INVALID && pm_type_is_real(column->to.type))
        result = pm_parse_number(pm_span_of("nan"), '.', column->to.type, to);
    if (result == PM_NUMBER_OK)
        return PLYMAP_OK;
    pm_error_set(error, PLYMAP_ERROR_RANGE, "%s does not fit %s", PM_QUOTE(text.data, text.size),
                 plymap_type_name(column->to.type));
    return locate(self, row, column->to.property, PLYMAP_ERROR_RANGE, error);
}

PM_INLINE plymap_status fill_ragged(const row_copier *self, const pm_column *column, size_t row, const uint8_t *items,
                                    uint64_t count, plymap_error *error) {
    const plymap_column *to = &column->to;
    uint64_t position = self->position + row;
    uint64_t offset = to->offsets[position];
    to->offsets[position + 1] = offset + count;
    if (to->shapes) {
        const pm_row_section *section = &self->layout->sections[self->layout->fields[to->property].section];
        for (size_t d = 0; d < section->rank; d++)
            to->shapes[position * section->rank + d] = pm_section_length(section, items - section->fixed_size, d);
    }
    if (!to->data)
        return PLYMAP_OK;
    size_t item_size = pm_type_size(to->type);
    if ((offset + count) * item_size > to->size) {
        pm_error_set(error, PLYMAP_ERROR_ARGUMENT, "the column's %s bytes are full", PM_COUNT(to->size));
        return locate(self, row, to->property, PLYMAP_ERROR_ARGUMENT, error);
    }
    pm_cast cast = cast_for(self, column, row, items, 0);
    cast.to = (uint8_t *)to->data + offset * item_size;
    cast.length = count;
    if (cast.from_type != cast.to_type || cast.from_big)
        return run_cast(self, column, &cast, row, 1, error);
    memcpy(cast.to, items, count * item_size);
    return PLYMAP_OK;
}

PM_INLINE plymap_status fill_value(const row_copier *self, const pm_column *column, size_t row, const uint8_t *items,
                                   uint64_t count, plymap_error *error) {
    if (column->filling == PM_FILL_RAGGED)
        return fill_ragged(self, column, row, items, count, error);
    return (column->filling == PM_FILL_EVEN ? fill_even : fill_parsed)(self, column, row, items, count, error);
}

/* ---- Rows at even strides ---- */

static plymap_status copy_strided(const row_copier *self, const pm_column *column, const uint8_t *first, int64_t stride,
                                  plymap_error *error) {
    const pm_layout *layout = self->layout;
    const uint8_t *items = first + layout->item_offsets[column->to.property];
    if (pm_column_is_regular(column, layout->item_counts)) {
        pm_cast cast = cast_for(self, column, 0, items, stride);
        return run_cast(self, column, &cast, 0, self->count, error);
    }
    for (size_t row = 0; row < self->count; row++)
        PM_TRY(fill_value(self, column, row, items + (int64_t)row * stride, layout->item_counts[column->to.property],
                          error));
    return PLYMAP_OK;
}

/* Several columns go through the rows in batches that stay in the processor's cache. */
static plymap_status copy_line(row_copier *self, uint64_t end, const pm_columns *columns, plymap_error *error) {
    const pm_layout *layout = self->layout;
    uint64_t row;
    int64_t step;
    uint64_t count = pm_min(pm_selection_line(self->selection, self->position, &row, &step), end - self->position);
    const uint8_t *first;
    uint64_t in_run = pm_layout_run(layout, row, &first);
    if (layout->run_count > 1)
        count = step > 0 ? pm_min(count, pm_divide_up(in_run, (uint64_t)step)) : 1;
    self->count = count;
    if (pm_copy_from_wide_rows(layout, self->selection, self->position, self->position + count, columns))
        return PLYMAP_OK;
    self->count = columns->count > 1 ? pm_min(count, pm_max(BATCH_BYTES / layout->stride, 16)) : count;
    for (size_t i = 0; i < columns->count; i++)
        PM_TRY(copy_strided(self, &columns->items[i], first, step * (int64_t)layout->stride, error));
    return PLYMAP_OK;
}

/* ---- Rows anywhere ---- */

/* The usual gather. The fewer instructions between two prefetches, the more misses are under way at once. */
static void find_listed_in_one_run(const row_copier *self, const uint8_t **starts) {
    const uint8_t *first = self->layout->body.data + self->layout->runs[0].offset;
    uint64_t first_row = self->layout->first_row;
    const uint64_t *rows = self->selection->listed + self->position;
    uint64_t stride = self->layout->stride;
    for (size_t i = 0, count = self->count; i < count; i++) {
        starts[i] = first + (rows[i] - first_row) * stride;
        __builtin_prefetch(starts[i], 0, 2);
    }
}

static plymap_status find_rows(const row_copier *self, const uint8_t **starts, plymap_error *error) {
    const pm_layout *layout = self->layout;
    if (self->selection->listed && layout->run_count == 1) {
        find_listed_in_one_run(self, starts);
        return PLYMAP_OK;
    }
    for (size_t i = 0; i < self->count;) {
        uint64_t row;
        int64_t step;
        size_t end = i + pm_min(pm_selection_line(self->selection, self->position + i, &row, &step), self->count - i);
        PM_TRY(pm_layout_row(layout, row, &starts[i], error));
        __builtin_prefetch(starts[i]);
        for (i++; i < end; i++) {
            row += (uint64_t)step;
            if (step != 1)
                PM_TRY(pm_layout_row(layout, row, &starts[i], error));
            else if (!(starts[i] = pm_sections_end(layout->sections, layout->section_count, starts[i - 1],
                                                   pm_layout_limit(layout))))
                return pm_layout_fail_changed(layout, error);
        }
    }
    return PLYMAP_OK;
}

PM_INLINE void pack(uint8_t *stage, const uint8_t *const *starts, size_t count, uint64_t offset, size_t size) {
    for (size_t i = 0; i < count; i++)
        memcpy(stage + i * size, starts[i] + offset, size);
}

/* Copies a column that has the same scalars at `offset` from each start. */
static plymap_status copy_scattered(const row_copier *self, const pm_column *column, const uint8_t *const *starts,
                                    uint64_t offset, plymap_error *error) {
    uint8_t stage[STAGE_BYTES];
    size_t size = column->to.length * pm_type_size(column->from_type);
    for (size_t row = 0, count; row < self->count && size > 0; row += count) {
        count = pm_max(pm_min(self->count - row, sizeof stage / size), 1);
        if (size == 4)
            pack(stage, starts + row, count, offset, 4);
        else if (size == 8)
            pack(stage, starts + row, count, offset, 8);
        else if (size == 12)
            pack(stage, starts + row, count, offset, 12);
        else if (size == 24)
            pack(stage, starts + row, count, offset, 24);
        else if (count > 1)
            pack(stage, starts + row, count, offset, size);
        pm_cast cast = cast_for(self, column, row, count > 1 ? stage : starts[row] + offset, (int64_t)size);
        PM_TRY(run_cast(self, column, &cast, row, count, error));
    }
    return PLYMAP_OK;
}

/* Finding a row has asked for its first line. Where a few columns lie further into it, this asks for theirs. */
static void prefetch_far_columns(const row_copier *self, const uint8_t *const *starts, const pm_columns *columns) {
    enum { LINE_BYTES = 64, FEW_COLUMNS = 8 };
    for (size_t i = 0; i < columns->count && columns->count <= FEW_COLUMNS; i++) {
        uint64_t offset = self->layout->item_offsets[columns->items[i].to.property];
        for (size_t row = 0; offset >= LINE_BYTES && row < self->count; row++)
            __builtin_prefetch(starts[row] + offset, 0, 2);
    }
}

static plymap_status copy_even_rows(const row_copier *self, const uint8_t *const *starts, const pm_columns *columns,
                                    plymap_error *error) {
    const pm_layout *layout = self->layout;
    prefetch_far_columns(self, starts, columns);
    for (const pm_column *column = columns->items; column < columns->items + columns->count; column++) {
        uint64_t offset = layout->item_offsets[column->to.property];
        if (pm_column_is_regular(column, layout->item_counts))
            PM_TRY(copy_scattered(self, column, starts, offset, error));
        else
            for (size_t row = 0; row < self->count; row++)
                PM_TRY(fill_value(self, column, row, starts[row] + offset, layout->item_counts[column->to.property],
                                  error));
    }
    return PLYMAP_OK;
}

/* All rows of the batch advance together, a section at a time. */
static plymap_status copy_mixed_rows(const row_copier *self, const uint8_t **starts, const pm_columns *columns,
                                     plymap_error *error) {
    const pm_layout *layout = self->layout;
    const pm_column *column = columns->items;
    const pm_column *last = column + columns->count;
    const uint8_t *ends[BATCH_ROWS];
    uint64_t counts[BATCH_ROWS];
    for (size_t s = 0; column < last; s++) {
        const pm_row_section section = layout->sections[s];
        for (size_t row = 0; row < self->count; row++)
            if (!(ends[row] = pm_section_end(&section, starts[row], pm_layout_limit(layout), &counts[row])))
                return pm_layout_fail_changed(layout, error);
        for (; column < last && layout->fields[column->to.property].section == s; column++) {
            if (column->filling == PM_FILL_SCALARS)
                PM_TRY(copy_scattered(self, column, starts, layout->fields[column->to.property].offset, error));
            else
                for (size_t row = 0; row < self->count; row++)
                    PM_TRY(fill_value(self, column, row, starts[row] + section.fixed_size, counts[row], error));
        }
        memcpy(starts, ends, self->count * sizeof *starts);
    }
    return PLYMAP_OK;
}

static plymap_status copy_batch(row_copier *self, uint64_t end, const pm_columns *columns, plymap_error *error) {
    const uint8_t *starts[BATCH_ROWS];
    self->count = pm_min(BATCH_ROWS, end - self->position);
    PM_TRY(find_rows(self, starts, error));
    return self->layout->run_count > 0 ? copy_even_rows(self, starts, columns, error)
                                       : copy_mixed_rows(self, starts, columns, error);
}

plymap_status pm_copy_part(const pm_layout *layout, const pm_selection *selection, uint64_t begin, uint64_t end,
                           const pm_columns *columns, plymap_error *error) {
    if (selection->listed && pm_copy_from_wide_rows(layout, selection, begin, end, columns))
        return PLYMAP_OK;
    bool strided = layout->run_count > 0 && !selection->listed;
    for (row_copier self = {.layout = layout, .selection = selection, .position = begin};
         self.position < end && columns->count > 0; self.position += self.count)
        PM_TRY(strided ? copy_line(&self, end, columns, error) : copy_batch(&self, end, columns, error));
    return PLYMAP_OK;
}

static plymap_status copy_all(const pm_layout *layout, const pm_selection *selection, const plymap_column *given,
                              size_t column_count, plymap_error *error) {
    pm_columns columns;
    uint64_t row_count = selection->box.row_count;
    plymap_status status = pm_columns_resolve(&columns, layout->element, row_count, given, column_count, error);
    if (status == PLYMAP_OK)
        status = pm_copy_part(layout, selection, 0, row_count, &columns, error);
    pm_columns_free(&columns);
    return status;
}

plymap_status pm_copy_rows(const pm_layout *layout, uint64_t first_row, size_t row_count, const plymap_column *columns,
                           size_t column_count, plymap_error *error) {
    pm_selection selection;
    PM_TRY(pm_select_range(layout->element, first_row, row_count, &selection, error));
    return copy_all(layout, &selection, columns, column_count, error);
}

plymap_status pm_copy_listed(const pm_layout *layout, const uint64_t *rows, size_t row_count,
                             const plymap_column *columns, size_t column_count, plymap_error *error) {
    pm_selection selection;
    PM_TRY(pm_select_listed(layout->element, rows, row_count, &selection, error));
    return copy_all(layout, &selection, columns, column_count, error);
}
