/* Takes a caller's columns and frames. */
#include "base/arithmetic.h"
#include "base/utf8.h"
#include "convert/writer.h"

enum { OPEN_STATES = PM_WRITER_NEW | PM_WRITER_DECLARING | PM_WRITER_APPENDING };
enum { DIRECT_BYTES = PM_TUNED(PM_MIB(1), 300) }; /* from so many on, packed rows skip the stage */

static plymap_status begin_rows(plymap_writer *writer, plymap_error *error) {
    if (writer->state == PM_WRITER_APPENDING)
        return PLYMAP_OK;
    writer->state = PM_WRITER_APPENDING;
    PM_TRY(pm_writer_plan(writer, (pm_request){.source = &writer->declared}, error));
    return pm_writer_begin_body(writer, &writer->declared, UINT64_MAX, error);
}

/* ---- Columns ---- */

static plymap_type column_type(const plymap_column *column, const plymap_property *property) {
    return column->type ? column->type : property->type;
}

/* Returns what is wrong with the offsets and shapes, or NULL. */
static const char *offsets_fault(const plymap_column *column, const plymap_property *property, size_t row_count) {
    for (size_t row = 0; row < row_count; row++) {
        if (column->offsets[row] > column->offsets[row + 1])
            return "its offsets decrease";
        uint64_t count = 1;
        for (size_t i = 0; i < property->rank && column->shapes; i++)
            count = pm_multiply_saturated(count, column->shapes[row * property->rank + i]);
        if (column->shapes && count != column->offsets[row + 1] - column->offsets[row])
            return "a shape disagrees with its offsets";
    }
    return NULL;
}

/* Returns what is wrong with a column of at least one row, or NULL. */
static const char *column_fault(const plymap_column *column, const plymap_property *property, size_t row_count) {
    if (column->type && (!pm_type_is_valid(column->type) || property->kind == PLYMAP_STRING))
        return "its type is not one for that property";
    if (property->rank > 1 && !(column->offsets && column->shapes))
        return "it needs offsets and shapes";
    size_t item_size = pm_type_size(column_type(column, property));
    uint64_t needed;
    if (column->offsets) {
        const char *fault =
            property->rank == 0 ? "a scalar has no offsets" : offsets_fault(column, property, row_count);
        if (fault)
            return fault;
        needed = pm_multiply_saturated(column->offsets[row_count], item_size);
    } else {
        uint64_t size = pm_multiply_saturated(property->rank ? column->length : 1, item_size);
        needed = pm_add_saturated(pm_multiply_saturated(row_count - 1, column->stride ? column->stride : size), size);
    }
    return needed > (column->data ? column->size : 0) ? "its size is too small for its rows" : NULL;
}

/* Sets `by_property` from the caller's columns, which may come in any order. */
static plymap_status sort_columns(const plymap_element *element, size_t row_count, const plymap_column *columns,
                                  size_t column_count, const plymap_column **by_property, plymap_error *error) {
    memset(by_property, 0, element->property_count * sizeof(plymap_column *));
    bool complete = column_count == element->property_count;
    for (size_t i = 0; i < column_count && complete; i++) {
        size_t property = columns[i].property;
        complete = property < column_count && !by_property[property];
        if (complete)
            by_property[property] = &columns[i];
    }
    if (!complete)
        return pm_fail_argument(error, "element \"%s\" needs one column for each of its %zu properties", element->name,
                                element->property_count);
    for (size_t i = 0; i < column_count; i++) {
        const plymap_property *property = &element->properties[columns[i].property];
        const char *fault = column_fault(&columns[i], property, row_count);
        if (fault)
            return pm_fail_argument(error, "the column for \"%s\" of element \"%s\": %s", property->name, element->name,
                                    fault);
    }
    return PLYMAP_OK;
}

/* Describes a column from `row` on, and returns the bytes that it has in that row. */
static uint64_t fill_strided(const plymap_column *column, const plymap_property *property, size_t row,
                             pm_strided *values) {
    plymap_value *value = &values->first;
    value->type = column_type(column, property);
    value->big_endian = false;
    values->change = (pm_change){0};
    size_t item_size = pm_type_size(value->type);
    value->count = column->offsets  ? column->offsets[row + 1] - column->offsets[row]
                   : property->rank ? column->length
                                    : 1;
    size_t stride = column->stride && !column->offsets ? column->stride : value->count * item_size;
    size_t offset = column->offsets ? column->offsets[row] * item_size : row * stride;
    value->data = value->count ? (const char *)column->data + offset : "";
    values->stride = value->count ? (int64_t)stride : 0;
    value->shape[0] = value->count;
    if (property->rank > 1)
        memcpy(value->shape, column->shapes + row * property->rank, property->rank * sizeof(uint64_t));
    return pm_shape_size(property) + value->count * pm_type_size(property->type);
}

/* How many of `most` rows from `first` on have the same shapes. */
static size_t count_alike(const plymap_element *element, const plymap_column *const *columns, size_t first,
                          size_t most) {
    for (size_t row = first + 1; element->varies && row < first + most; row++) {
        for (size_t i = 0; i < element->property_count; i++) {
            const uint64_t *offsets = columns[i]->offsets;
            const uint64_t *shapes = columns[i]->shapes;
            size_t rank = element->properties[i].rank;
            if (offsets && offsets[row + 1] - offsets[row] != offsets[first + 1] - offsets[first])
                return row - first;
            if (rank > 1 && memcmp(shapes + row * rank, shapes + first * rank, rank * sizeof *shapes) != 0)
                return row - first;
        }
    }
    return most;
}

static plymap_status check_strings(const plymap_element *element, const pm_strided *strided, uint64_t first_row,
                                   size_t row_count, plymap_error *error) {
    for (size_t i = 0; i < element->property_count; i++)
        for (size_t row = 0; element->properties[i].kind == PLYMAP_STRING && row < row_count; row++)
            if (!pm_utf8_is_valid((const char *)strided[i].first.data + row * strided[i].stride,
                                  strided[i].first.count))
                return pm_fail_argument(error, "element \"%s\", row %s: the string \"%s\" is not UTF-8", element->name,
                                        PM_COUNT(first_row + row), element->properties[i].name);
    return PLYMAP_OK;
}

/* The caller's rows cannot be sampled ahead, so those of the first call settle the scale of their colours. */
static void settle_colors(const pm_route *route, const plymap_column *const *columns, size_t row_count) {
    pm_scaling *scaling = route->scaling;
    if (!scaling || !scaling->is_used || scaling->is_settled)
        return;
    pm_color_sample samples[2] = {0};
    for (size_t i = 0; i < PM_CHANNELS && scaling->colors.properties[i] != SIZE_MAX; i++) {
        size_t property = scaling->colors.properties[i];
        for (size_t row = 0; row < row_count; row++) {
            pm_strided value;
            fill_strided(columns[property], &route->from->properties[property], row, &value);
            pm_color_sample_add(&samples[i == PM_ALPHA], plymap_value_real(&value.first, 0));
        }
    }
    scaling->colors.proof = PM_PROOF_NONE; /* the header has them as colours already */
    pm_settle_colors(&scaling->colors, route->from, samples, 0);
    scaling->is_settled = true;
}

/* Whether the columns are the fields of rows that are packed already, as those of an array of structs often are. */
static bool are_packed(const pm_schema *schema, const plymap_element *element, const pm_strided *strided) {
    const uint8_t *next = strided[0].first.data;
    for (size_t i = 0; i < element->property_count; i++) {
        const plymap_property *property = &element->properties[i];
        if (property->kind != PLYMAP_SCALAR || strided[i].first.type != property->type ||
            pm_schema_is_big(schema, property->type) || strided[i].first.data != next ||
            (uint64_t)strided[i].stride != element->least_row_size)
            return false;
        next += pm_type_size(property->type);
    }
    return true;
}

static plymap_status stage_columns(plymap_writer *writer, const pm_route *route, uint64_t first_row, size_t row_count,
                                   const plymap_column *columns, size_t column_count, plymap_error *error) {
    const plymap_element *element = route->from;
    size_t property_count = element->property_count;
    PM_TRY(pm_buffer_reserve(&writer->strided, property_count * (sizeof(pm_strided) + sizeof(plymap_column *)), error));
    pm_strided *strided = (pm_strided *)writer->strided.data;
    const plymap_column **sorted = (const plymap_column **)(strided + property_count);
    PM_TRY(sort_columns(element, row_count, columns, column_count, sorted, error));
    if (!pm_body_wants(&writer->body, route))
        return PLYMAP_OK;
    settle_colors(route, sorted, row_count);
    uint64_t most_rows = pm_body_piece_rows(&writer->body, route);
    for (size_t row = 0, count; row < row_count; row += count) {
        uint64_t row_size = 0;
        for (size_t i = 0; i < property_count; i++)
            row_size += fill_strided(sorted[i], &element->properties[i], row, &strided[i]);
        /* Packed rows are written from where they lie, but must not overtake those that wait on the stage. */
        bool is_direct = (row_count - row) * row_size >= DIRECT_BYTES && writer->body.stage.pieces.size == 0 &&
                         most_rows == PM_PIECE_SIZE && are_packed(&writer->declared, element, strided);
        if (is_direct)
            return pm_body_write_even(&writer->body, route, first_row + row, row_count - row, strided[0].first.data,
                                      error);
        uint64_t fitting = pm_min(pm_max(PM_PIECE_SIZE / pm_max(row_size, 1), 1), most_rows);
        count = count_alike(element, sorted, row, pm_min(row_count - row, fitting));
        PM_TRY(check_strings(element, strided, first_row + row, count, error));
        PM_TRY(pm_pack(&writer->declared, element, strided, first_row + row, count, &writer->body.stage.rows, error));
        PM_TRY(pm_body_note(&writer->body, route, first_row + row, count, error));
    }
    return PLYMAP_OK;
}

/* ---- The order of rows ---- */

static bool has_heads(const plymap_writer *writer) {
    return writer->frame_count > 0 && writer->declared.element_count > 1;
}

static plymap_status check_heads(const plymap_writer *writer, uint64_t head_count, plymap_error *error) {
    if (has_heads(writer) && head_count != writer->frame_count)
        return pm_fail_argument(error, "frame %s must start with exactly one row of element \"%s\"",
                                PM_COUNT(writer->frame_count - 1), writer->declared.elements[1]->name);
    return PLYMAP_OK;
}

static plymap_status check_order(plymap_writer *writer, size_t element, size_t row_count, plymap_error *error) {
    if (has_heads(writer))
        return check_heads(writer, pm_add_saturated(writer->row_counts[1], element == 1 ? row_count : 0), error);
    if (element < writer->current_element)
        return pm_fail_argument(error, "element \"%s\" has ended, since a later one has rows",
                                writer->declared.elements[element]->name);
    writer->current_element = element;
    return PLYMAP_OK;
}

static plymap_status append(plymap_writer *writer, size_t element, size_t row_count, const plymap_column *columns,
                            size_t column_count, plymap_error *error) {
    PM_TRY(pm_writer_enter(writer, OPEN_STATES, error));
    if (element >= writer->declared.element_count)
        return pm_fail_argument(error, "there is no element %zu", element);
    if (row_count == 0)
        return PLYMAP_OK;
    PM_TRY(begin_rows(writer, error));
    PM_TRY(check_order(writer, element, row_count, error));
    const pm_route *route = &writer->plan.routes[element];
    uint64_t first_row = writer->row_counts[element];
    PM_TRY(pm_writer_count(writer, route->from, row_count, error));
    return stage_columns(writer, route, first_row, row_count, columns, column_count, error);
}

plymap_status plymap_writer_append(plymap_writer *writer, size_t element, size_t row_count,
                                   const plymap_column *columns, size_t column_count, plymap_error *error) {
    return pm_writer_result(writer, append(writer, element, row_count, columns, column_count, error), error);
}

/* ---- Frames ---- */

static plymap_status end_frame(plymap_writer *writer, plymap_error *error) {
    pm_schema *schema = &writer->plan.schema;
    PM_TRY(check_heads(writer, writer->row_counts[1], error));
    if (!writer->plan.routes[0].to)
        return PLYMAP_OK;
    uint64_t start = schema->frame_count ? schema->frame_starts[schema->frame_count] : 0;
    return pm_schema_add_frame(schema, writer->row_counts[0] - start, error);
}

static plymap_status begin_frame(plymap_writer *writer, plymap_error *error) {
    PM_TRY(pm_writer_enter(writer, OPEN_STATES, error));
    if (!(writer->encoder->holds & PM_HOLDS_FRAMES))
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "%s cannot hold frames", writer->encoder->title);
    if (writer->frame_count > 0) {
        PM_TRY(end_frame(writer, error));
    } else if (writer->state == PM_WRITER_APPENDING || writer->declared.element_count - 1 > 1) {
        return pm_fail_argument(error, "the first frame must begin after one or two elements are "
                                       "declared, and before any rows");
    }
    writer->declared.elements[0]->framing = PM_FRAME_ROWS;
    writer->frame_count++;
    return begin_rows(writer, error);
}

plymap_status plymap_writer_begin_frame(plymap_writer *writer, plymap_error *error) {
    return pm_writer_result(writer, begin_frame(writer, error), error);
}

plymap_status pm_writer_end_columns(plymap_writer *writer, plymap_error *error) {
    return writer->frame_count > 0 ? end_frame(writer, error) : begin_rows(writer, error);
}
