/* Checks the caller's columns, and resolves their defaults. */
#include "access/columns.h"

#include "base/arithmetic.h"

#include <stdlib.h>

static pm_filling filling_of(const plymap_property *property, const plymap_column *given) {
    if (property->kind == PLYMAP_SCALAR)
        return PM_FILL_SCALARS;
    if (property->kind == PLYMAP_STRING && given->type != PLYMAP_STORED)
        return PM_FILL_PARSED;
    return given->offsets ? PM_FILL_RAGGED : PM_FILL_EVEN;
}

static plymap_status resolve(pm_column *column, const plymap_element *element, uint64_t row_count,
                             const plymap_column *given, plymap_error *error) {
    PM_TRY(pm_check_property(element, given->property, error));
    const plymap_property *property = &element->properties[given->property];
    *column =
        (pm_column){.to = *given, .filling = filling_of(property, given), .from_type = property->type, .merged = 1};
    plymap_column *to = &column->to;
    to->type = to->type == PLYMAP_STORED ? property->type : to->type;
    if (!pm_type_is_valid(to->type))
        return pm_fail_argument(error, "the column for \"%s\" has no valid type", property->name);
    if (column->filling == PM_FILL_RAGGED) {
        to->offsets[0] = 0;
        return PLYMAP_OK;
    }
    if (to->offsets || to->shapes)
        return pm_fail_argument(error,
                                "the column for \"%s\" can have no offsets or shapes, since its rows are of one size",
                                property->name);
    to->length = column->filling == PM_FILL_EVEN ? to->length : 1;
    uint64_t row_size = pm_multiply_saturated(to->length, pm_type_size(to->type));
    to->stride = to->stride ? to->stride : row_size;
    if (to->stride < row_size || to->stride > INT64_MAX)
        return pm_fail_argument(error, "the column for \"%s\" has a stride of %s bytes, but a row takes %s",
                                property->name, PM_COUNT(to->stride), PM_COUNT(row_size));
    uint64_t needed =
        row_count && row_size ? pm_add_saturated(pm_multiply_saturated(row_count - 1, to->stride), row_size) : 0;
    if (needed > (to->data ? to->size : 0))
        return pm_fail_argument(error, "the column for \"%s\" has %s bytes, but %s rows need %s", property->name,
                                PM_COUNT(to->data ? to->size : 0), PM_COUNT(row_count), PM_COUNT(needed));
    return PLYMAP_OK;
}

static int by_property(const void *first, const void *second) {
    size_t a = ((const pm_column *)first)->to.property;
    size_t b = ((const pm_column *)second)->to.property;
    return (a > b) - (a < b);
}

static bool adjoins(const pm_column *last, const pm_column *next) {
    size_t size = pm_type_size(last->to.type);
    bool scalars = last->filling == PM_FILL_SCALARS && next->filling == PM_FILL_SCALARS;
    bool follows_in_row = next->to.property == last->to.property + last->merged && next->from_type == last->from_type;
    bool follows_in_buffer = next->to.type == last->to.type && next->to.stride == last->to.stride &&
                             (uintptr_t)next->to.data == (uintptr_t)last->to.data + last->merged * size;
    return scalars && follows_in_row && follows_in_buffer && (last->merged + 1) * size <= last->to.stride;
}

plymap_status pm_columns_resolve(pm_columns *columns, const plymap_element *element, uint64_t row_count,
                                 const plymap_column *given, size_t count, plymap_error *error) {
    columns->count = 0;
    columns->ragged = false;
    pm_column *items = columns->items = count <= PM_LENGTH(columns->few) ? columns->few : calloc(count, sizeof *items);
    if (!items)
        return pm_fail_memory(error);
    bool sorted = true;
    for (size_t i = 0; i < count; i++) {
        PM_TRY(resolve(&items[i], element, row_count, &given[i], error));
        sorted &= i == 0 || given[i - 1].property <= given[i].property;
        columns->ragged |= items[i].filling == PM_FILL_RAGGED;
    }
    if (!sorted)
        qsort(items, count, sizeof *items, by_property);
    for (size_t i = 0; i < count; i++) {
        pm_column *last = columns->count ? &items[columns->count - 1] : NULL;
        if (last && adjoins(last, &items[i]))
            last->to.length = ++last->merged;
        else
            items[columns->count++] = items[i];
    }
    return PLYMAP_OK;
}

void pm_columns_free(pm_columns *columns) {
    if (columns->items != columns->few)
        free(columns->items);
}

/* Columns are in the order of their properties, and where they share one, the last reaches furthest. */
bool pm_columns_have(const void *columns, size_t property) {
    const pm_columns *self = columns;
    size_t low = 0;
    for (size_t high = self->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (self->items[middle].to.property <= property)
            low = middle + 1;
        else
            high = middle;
    }
    return low > 0 && property < self->items[low - 1].to.property + self->items[low - 1].merged;
}
