/* Writes chosen rows and properties of an open element. The workers take whole rows, and pick from them. */
#include "convert/select.h"

#include "base/arithmetic.h"
#include "base/sized.h"
#include "base/utf8.h"
#include "convert/crop.h"
#include "model/conventions.h"
#include "search/query.h"
#include "select/cursor.h"

static plymap_status declare_row_numbers(plymap_writer *writer, const plymap_element *from, const char *wanted,
                                         plymap_error *error) {
    pm_schema *schema = &writer->declared;
    size_t length = strlen(wanted);
    if (!pm_utf8_is_valid(wanted, length))
        return pm_fail_argument(error, "the name of the row numbers is not UTF-8");
    /* A property of the file keeps its name. */
    char *name = pm_arena_allocate(&schema->arena, length + from->property_count + 1);
    if (!name)
        return pm_fail_memory(error);
    memcpy(name, wanted, length + 1);
    while (pm_element_property(from, name) != SIZE_MAX)
        name[length++] = '_';
    plymap_type type = from->row_count <= UINT32_MAX && !writer->format->listing ? PLYMAP_NAT32 : PLYMAP_NAT64;
    return pm_schema_add_property(schema, schema->elements[0], pm_span_of(name), pm_scalar(type), NULL, error);
}

/* Turns the selection's names into properties. One name may hold commas itself. */
static plymap_status find_named(pm_arena *arena, const plymap_element *from, plymap_selection *selection,
                                plymap_error *error) {
    const char *separators = pm_element_property(from, selection->names) == SIZE_MAX ? "," : "";
    char *rest = pm_arena_copy(arena, selection->names, strlen(selection->names));
    size_t *properties = pm_arena_allocate(arena, (from->property_count + 1) * sizeof *properties);
    bool *taken = pm_arena_allocate(arena, from->property_count + 1);
    if (!rest || !properties || !taken)
        return pm_fail_memory(error);
    selection->properties = properties;
    for (selection->property_count = 0; rest; selection->property_count++, taken[*properties++] = true) {
        const char *name = strsep(&rest, separators);
        PM_TRY(pm_find_property(from, name, properties, error));
        if (taken[*properties])
            return pm_fail_argument(error, "property \"%s\" is asked for twice", name);
    }
    return PLYMAP_OK;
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
            return pm_fail_argument(error, "element \"%s\" has no property %zu", from->name, chosen(selection, i));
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

/* `cursor` is NULL, or gives the shape. `crop` is NULL unless the rows are a query's. */
static plymap_status select_element(plymap_writer *writer, const plymap_element *element, const plymap_selection *given,
                                    const plymap_cursor *cursor, pm_crop **crop, plymap_error *error) {
    plymap_selection selection;
    pm_request request = {.source = &writer->declared, .origins = &element};
    PM_TRY(pm_writer_enter(writer, PM_WRITER_NEW, error));
    PM_TRY(pm_copy_sized(&selection, sizeof selection, given, PM_SIZE_UP_TO(plymap_selection, row_numbers), error));
    writer->state = PM_WRITER_COPYING;
    writer->file = element->file;
    PM_TRY(pm_destination_set_source(&writer->destination, element->file, error));
    writer->target.listing = true;
    if (cursor) {
        writer->target.single_row = cursor->indexed.rank == 0;
        selection.shape = cursor->indexed.shape;
        selection.rank = cursor->list ? 0 : pm_max(cursor->indexed.rank, 1);
    }
    if (selection.names)
        PM_TRY(pm_writer_blame_file(writer, find_named(&writer->declared.arena, element, &selection, error)));
    PM_TRY(declare(writer, element, &selection, &request.some_columns, error));
    if (crop)
        PM_TRY(pm_crop_declare(writer, element, &request, crop, error));
    PM_TRY(pm_writer_plan(writer, request, error));
    extend_route(&writer->plan.routes[0], element, &selection);
    PM_TRY(pm_writer_blame_file(writer, pm_element_start(element, error)));
    writer->selected = element;
    PM_TRY(pm_writer_begin_body(writer, &element->file->schema, UINT64_MAX, error));
    writer->body.numbers_rows = selection.row_numbers != NULL;
    return PLYMAP_OK;
}

plymap_status plymap_writer_select(plymap_writer *writer, const plymap_element *element,
                                   const plymap_selection *selection, plymap_error *error) {
    return pm_writer_result(writer, select_element(writer, element, selection, NULL, NULL, error), error);
}

/* ---- Rows ---- */

typedef struct copying {
    plymap_writer *writer;
    const pm_route *route;
    pm_batcher *batcher;
    uint64_t first_row; /* as which the batcher's first is written */
} copying;

static plymap_status next_piece(void *context, pm_piece *piece, bool *taken, plymap_error *error) {
    const copying *self = context;
    plymap_writer *writer = self->writer;
    *taken = pm_batcher_within_reach(self->batcher) > 0;
    if (!*taken)
        return PLYMAP_OK;
    uint64_t row = self->first_row + self->batcher->position;
    uint64_t total = self->route->to->row_count;
    PM_TRY(pm_progress(&writer->work, "writing", row, total == PM_UNKNOWN_ROWS ? 0 : total, error));
    return pm_writer_blame_file(writer, pm_body_cut(&writer->body, self->route, self->batcher, row, piece, error));
}

plymap_status pm_writer_copy_batches(plymap_writer *writer, const pm_route *route, pm_batcher *batcher,
                                     uint64_t first_row, plymap_error *error) {
    pm_body *body = &writer->body;
    copying self = {.writer = writer, .route = route, .batcher = batcher, .first_row = first_row};
    bool in_place = pm_is_one_range(&batcher->rows) && pm_route_passes(route, body->source, &writer->plan.schema);
    while (pm_batcher_left(batcher) > 0) {
        PM_TRY(pm_writer_blame_file(writer, pm_batcher_reach(batcher, error)));
        uint64_t size =
            pm_multiply_saturated(pm_batcher_within_reach(batcher), pm_mean_row_size(batcher->reach.layout));
        PM_TRY(pm_body_write(body, pm_body_threads(body, size, in_place), next_piece, &self, error));
    }
    return PLYMAP_OK;
}

/* Appends all rows of a batcher that has just started. */
static plymap_status write_batches(plymap_writer *writer, pm_batcher *batcher, plymap_error *error) {
    const pm_route *route = &writer->plan.routes[0];
    uint64_t first_row = writer->row_counts[0];
    uint64_t row_count = pm_batcher_left(batcher);
    PM_TRY(pm_writer_count(writer, writer->declared.elements[0], row_count, error));
    if (pm_body_wants(&writer->body, route))
        return pm_writer_copy_batches(writer, route, batcher, first_row, error);
    batcher->reached = batcher->position += row_count;
    return PLYMAP_OK;
}

/* Writes the rows of `box`, or if `listed`, those of `rows`. */
static plymap_status copy(plymap_writer *writer, const plymap_slice *box, bool listed, const uint64_t *rows,
                          size_t row_count, plymap_error *error) {
    pm_batcher batcher = {0};
    PM_TRY(pm_writer_enter(writer, PM_WRITER_COPYING, error));
    const plymap_element *element = writer->selected;
    PM_TRY(pm_writer_blame_file(writer, listed ? pm_select_listed(element, rows, row_count, &batcher.rows, error)
                                               : pm_select_box(element, box, &batcher.rows, error)));
    pm_batcher_start(&batcher, element);
    plymap_status status = write_batches(writer, &batcher, error);
    pm_batcher_free(&batcher);
    return status;
}

plymap_status plymap_writer_copy(plymap_writer *writer, const plymap_slice *box, plymap_error *error) {
    return pm_writer_result(writer, copy(writer, box, false, NULL, 0, error), error);
}

plymap_status plymap_writer_copy_rows(plymap_writer *writer, const uint64_t *rows, size_t row_count,
                                      plymap_error *error) {
    return pm_writer_result(writer, copy(writer, NULL, true, rows, row_count, error), error);
}

static plymap_status copy_cursor(plymap_writer *writer, plymap_cursor *cursor, const plymap_selection *selection,
                                 pm_crop **crop, plymap_error *error) {
    if (cursor->started)
        return pm_fail_argument(error, "the cursor has given rows already");
    PM_TRY(select_element(writer, cursor->element, selection, cursor, cursor->query ? crop : NULL, error));
    if (*crop)
        pm_query_keep_file_order(cursor->query);
    cursor->starts_short = !pm_is_text(&writer->plan.schema);
    while (!cursor->ended) {
        PM_TRY(pm_writer_blame(writer, PM_BLAME_NONE, pm_cursor_refill(cursor, error)));
        if (*crop)
            pm_crop_keep(*crop, cursor->batcher.rows.listed, pm_batcher_left(&cursor->batcher));
        PM_TRY(write_batches(writer, &cursor->batcher, error));
        PM_TRY(pm_buffered_flush(writer->body.buffered, error)); /* the next rows may be long in coming */
    }
    if (!*crop)
        return PLYMAP_OK;
    writer->state = PM_WRITER_CONVERTED;
    return pm_crop_write(*crop, error);
}

plymap_status plymap_writer_copy_cursor(plymap_writer *writer, plymap_cursor *cursor, const plymap_selection *selection,
                                        plymap_error *error) {
    pm_crop *crop = NULL;
    plymap_status status = copy_cursor(writer, cursor, selection, &crop, error);
    pm_crop_free(crop);
    return pm_writer_result(writer, status, error);
}
