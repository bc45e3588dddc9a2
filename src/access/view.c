/* Reads without a copy: strided views, and single values. */
#include "access/columns.h"
#include "access/reach.h"

/* Frames are one-dimensional, so a box lies in one run if both its ends do. */
static bool lies_in_one_run(const pm_layout *layout, const pm_box *box) {
    if (layout->run_count == 1 || box->row_count == 0)
        return true;
    uint64_t last;
    pm_box_line(box, box->row_count - 1, &last);
    const uint8_t *address;
    uint64_t low = pm_min(box->first_row, last);
    return pm_layout_run(layout, low, &address) > pm_max(box->first_row, last) - low;
}

static plymap_status make_view(const plymap_element *element, const plymap_slice *slices, size_t property,
                               plymap_view *view, plymap_error *error) {
    pm_box box;
    const pm_layout *layout;
    PM_TRY(pm_check_property(element, property, error));
    PM_TRY(pm_box_resolve(element, slices, &box, error));
    pm_selection rows = {.box = box};
    pm_box_simplify(&rows.box);
    PM_TRY(pm_pin_even_rows(element, &rows, &layout, error));
    if (!layout || layout->run_count == 0)
        return pm_fail(
            error, PLYMAP_ERROR_NO_VIEW,
            "element \"%s\" has no view, since its arrays or strings differ in shape; plymap_read copies them",
            element->name);
    if (!lies_in_one_run(layout, &box))
        return pm_fail(error, PLYMAP_ERROR_NO_VIEW,
                       "element \"%s\" has no view across frames, since they lie apart; view one frame, or copy them",
                       element->name);
    const plymap_property *described = &element->properties[property];
    plymap_value first = {.data = layout->body.data};
    if (element->row_count > 0)
        PM_TRY(pm_layout_value(layout, box.first_row, property, &first, error));
    *view = (plymap_view){.data = first.data,
                          .type = described->type,
                          .big_endian = pm_schema_is_big(layout->schema, described->type),
                          .rank = box.rank + described->rank};
    for (size_t d = 0; d < box.rank; d++) {
        view->shape[d] = box.shape[d];
        view->strides[d] = element->row_count > 0 ? box.row_steps[d] * (int64_t)layout->stride : 0;
    }
    uint64_t stride = pm_type_size(described->type);
    uint64_t count = 1;
    for (size_t d = described->rank; d-- > 0; stride *= pm_max(first.shape[d], 1)) {
        view->shape[box.rank + d] = first.shape[d];
        view->strides[box.rank + d] = (int64_t)stride;
        count = pm_multiply_saturated(count, first.shape[d]);
    }
    return count == layout->item_counts[property] ? PLYMAP_OK : pm_layout_fail_changed(layout, error);
}

plymap_status plymap_get_view(const plymap_element *element, const plymap_slice *box, size_t property,
                              plymap_view *view, plymap_error *error) {
    return pm_file_result(element->file, make_view(element, box, property, view, error), error);
}

static plymap_status pin_value(const plymap_element *element, uint64_t row, size_t property, plymap_value *value,
                               plymap_error *error) {
    pm_reach reach = {.element = element, .pins = true};
    pm_selection one = {.listed = &row, .box.row_count = 1};
    plymap_status status = pm_reach_rows(&reach, &one, 0, &(uint64_t){1}, error);
    if (status == PLYMAP_OK)
        status = pm_layout_value(reach.layout, row, property, value, error);
    pm_reach_free(&reach);
    return status;
}

static plymap_status find_value(const plymap_element *element, const uint64_t *index, size_t property,
                                plymap_value *value, plymap_error *error) {
    uint64_t row = 0;
    for (size_t d = 0; d < element->rank; d++) {
        if (index[d] >= element->shape[d])
            return pm_fail_argument(error, "index %s of dimension %zu is out of range: element \"%s\" has shape %s",
                                    PM_COUNT(index[d]), d, element->name,
                                    pm_shape_text(element->shape, element->rank).text);
        row = row * element->shape[d] + index[d];
    }
    PM_TRY(pm_check_property(element, property, error));
    const pm_layout *layout = pm_whole_layout(element);
    return PM_LIKELY(layout) ? pm_layout_value(layout, row, property, value, error)
                             : pin_value(element, row, property, value, error);
}

/* A value is a raw pointer, which the guard cannot protect, so only a failure pays for asking it. */
plymap_status plymap_get_value(const plymap_element *element, const uint64_t *index, size_t property,
                               plymap_value *value, plymap_error *error) {
    plymap_status status = find_value(element, index, property, value, error);
    return PM_LIKELY(status == PLYMAP_OK) ? status : pm_file_result(element->file, status, error);
}
