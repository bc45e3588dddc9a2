/* Writes chosen rows and properties of an open element. Rows are staged whole, and the workers pick from them. */
#include "access/box.h"
#include "base/arithmetic.h"
#include "base/sized.h"
#include "base/utf8.h"
#include "convert/writer.h"

static plymap_status declare_row_numbers(plymap_writer *writer, const plymap_element *from, const char *wanted,
                                         plymap_error *error) {
    pm_schema *schema = &writer->declared;
    size_t length = strlen(wanted);
    if (!pm_utf8_is_valid(wanted, length))
        return pm_fail(error, PLYMAP_ERROR_ARGUMENT, "the name of the row numbers is not UTF-8");
    /* A property of the file keeps its name. */
    char *name = pm_arena_allocate(&schema->arena, length + from->property_count + 1);
    if (!name)
        return pm_fail_memory(error);
    memcpy(name, wanted, length + 1);
    while (pm_element_property(from, name) != SIZE_MAX)
        name[length++] = '_';
    plymap_type type = from->row_count <= UINT32_MAX ? PLYMAP_NAT32 : PLYMAP_NAT64;
    return pm_schema_add_property(schema, schema->elements[0], pm_span_of(name), pm_scalar(type), NULL, error);
}

static size_t chosen(const plymap_selection *selection, size_t index) {
    return selection->properties ? selection->properties[index] : index;
}

/* Makes `declared` the schema of the selection, and tells whether that has other columns than the element. */
static plymap_status declare(plymap_writer *writer, const plymap_element *from, const plymap_selection *selection,
                             bool *some_columns, plymap_error *error) {
    pm_schema *schema = &writer->declared;
    size_t count = selection->properties ? selection->property_count : from->property_count;
    PM_TRY(pm_writer_declare(writer, from->name, selection->rank, selection->shape, error));
    if (selection->row_numbers)
        PM_TRY(declare_row_numbers(writer, from, selection->row_numbers, error));
    *some_columns = selection->row_numbers || count != from->property_count;
    for (size_t i = 0; i < count; i++) {
        if (chosen(selection, i) >= from->property_count)
            return pm_fail(error, PLYMAP_ERROR_ARGUMENT, "element \"%s\" has no property %zu", from->name,
                           chosen(selection, i));
        const plymap_property *property = &from->properties[chosen(selection, i)];
        bool renamed;
        PM_TRY(pm_schema_add_property(schema, schema->elements[0], pm_span_of(property->name), *property, &renamed,
                                      error));
        *some_columns |= chosen(selection, i) != i;
    }
    const pm_schema *source = &from->file->schema;
    schema->comments = source->comments;
    schema->comment_count = source->comment_count;
    schema->meta = source->meta;
    schema->meta_count = source->meta_count;
    /* A type makes promises about the whole file. */
    schema->types = source->types;
    schema->type_count = source->element_count == 1 && !*some_columns && schema->elements[0]->rank == from->rank
                             ? source->type_count
                             : 0;
    return PLYMAP_OK;
}

/* The plan's route starts at the selection; this makes it start at the element itself. */
static void extend_route(pm_route *route, const plymap_element *from, const plymap_selection *selection) {
    size_t skipped = selection->row_numbers != NULL;
    route->from = from;
    for (size_t i = 0; route->to && i < route->to->property_count; i++) {
        size_t *property = &route->feeds[i].property;
        *property = *property < skipped ? PM_ROW_NUMBER : chosen(selection, *property - skipped);
    }
}

static plymap_status select_element(plymap_writer *writer, const plymap_element *element, const plymap_selection *given,
                                    plymap_error *error) {
    plymap_selection selection;
    pm_request request = {.source = &writer->declared};
    PM_TRY(pm_writer_enter(writer, PM_WRITER_NEW, error));
    PM_TRY(pm_copy_sized(&selection, sizeof selection, given, PM_SIZE_UP_TO(plymap_selection, row_numbers), error));
    writer->state = PM_WRITER_COPYING;
    writer->file = element->file;
    writer->target.listing = true;
    writer->numbers_rows = selection.row_numbers != NULL;
    PM_TRY(declare(writer, element, &selection, &request.some_columns, error));
    PM_TRY(pm_writer_plan(writer, request, error));
    extend_route(&writer->plan.routes[0], element, &selection);
    PM_TRY(pm_writer_blame_file(writer, pm_element_layout(element, &writer->layout, error)));
    return pm_writer_begin_body(writer, writer->layout->schema, UINT64_MAX, error);
}

plymap_status plymap_writer_select(plymap_writer *writer, const plymap_element *element,
                                   const plymap_selection *selection, plymap_error *error) {
    return pm_writer_result(writer, select_element(writer, element, selection, error), error);
}

/* Stages `row_count` consecutive rows of the source. */
static plymap_status stage_rows(plymap_writer *writer, uint64_t row, uint64_t row_count, plymap_error *error) {
    const pm_route *route = &writer->plan.routes[0];
    pm_stage *stage = &writer->body.stage;
    uint64_t written = writer->row_counts[0];
    PM_TRY(pm_writer_count(writer, writer->declared.elements[0], row_count, error));
    while (row_count > 0 && route->to && route->to->property_count > 0) {
        pm_rows rows;
        PM_TRY(pm_writer_blame_file(writer, pm_next_rows(writer->layout, row, row_count, PM_PIECE_SIZE, &rows, error)));
        PM_TRY(pm_buffer_reserve(&stage->rows, rows.size, error));
        PM_TRY(pm_buffer_append(&stage->rows, rows.data, rows.size, error));
        for (uint64_t number = row; writer->numbers_rows && number < row + rows.row_count; number++)
            PM_TRY(pm_buffer_append(&stage->row_numbers, &number, sizeof number, error));
        PM_TRY(pm_body_note(&writer->body, route, written, rows.row_count, error));
        row += rows.row_count;
        written += rows.row_count;
        row_count -= rows.row_count;
    }
    return PLYMAP_OK;
}

static plymap_status copy_box(plymap_writer *writer, const plymap_slice *slices, plymap_error *error) {
    enum { ROWS_PER_REPORT = PM_TUNED(1 << 16, 7) };
    pm_box box;
    PM_TRY(pm_writer_enter(writer, PM_WRITER_COPYING, error));
    PM_TRY(pm_writer_blame_file(writer, pm_box_resolve(writer->layout->element, slices, &box, error)));
    pm_box_simplify(&box);
    int64_t step = box.row_steps[box.rank - 1];
    /* Left to page faults, each line of a cold tile would bring a whole read-ahead window with it. */
    if (box.rank > 1 || step != 1 || box.row_count < ROWS_PER_REPORT)
        (void)plymap_prefetch(writer->layout->element, slices, NULL);
    for (uint64_t done = 0, count; done < box.row_count; done += count) {
        uint64_t row;
        count = pm_min(pm_box_line(&box, done, &row), ROWS_PER_REPORT - done % ROWS_PER_REPORT);
        if (done % ROWS_PER_REPORT == 0)
            PM_TRY(pm_progress(&writer->work, "writing", done, box.row_count, error));
        for (uint64_t i = 0; i < (step == 1 ? 1 : count); i++)
            PM_TRY(stage_rows(writer, row + i * (uint64_t)step, step == 1 ? count : 1, error));
    }
    return PLYMAP_OK;
}

plymap_status plymap_writer_copy(plymap_writer *writer, const plymap_slice *box, plymap_error *error) {
    return pm_writer_result(writer, copy_box(writer, box, error), error);
}

static plymap_status copy_rows(plymap_writer *writer, const uint64_t *rows, size_t row_count, plymap_error *error) {
    PM_TRY(pm_writer_enter(writer, PM_WRITER_COPYING, error));
    const plymap_element *element = writer->layout->element;
    for (size_t i = 0; i < row_count; i++)
        if (rows[i] >= element->row_count)
            return pm_writer_blame_file(
                writer, pm_fail(error, PLYMAP_ERROR_ARGUMENT, "element \"%s\" has %s rows, so there is no row %s",
                                element->name, PM_COUNT(element->row_count), PM_COUNT(rows[i])));
    /* Only a hint: what makes it fail comes up again below. */
    (void)plymap_prefetch_rows(element, rows, row_count, NULL);
    for (size_t first = 0, end; first < row_count; first = end) {
        for (end = first + 1; end < row_count && rows[end] == rows[end - 1] + 1;)
            end++;
        PM_TRY(stage_rows(writer, rows[first], end - first, error));
    }
    return PLYMAP_OK;
}

plymap_status plymap_writer_copy_rows(plymap_writer *writer, const uint64_t *rows, size_t row_count,
                                      plymap_error *error) {
    return pm_writer_result(writer, copy_rows(writer, rows, row_count, error), error);
}
