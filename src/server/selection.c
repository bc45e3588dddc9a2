/* Serves the rows that the page has selected: their count, some of them as cells of a table, or all as a file. Each
 * route takes `where`, `box`, and `first` and `end` or `frame`, as `query` does. */
#include "server/site.h"

#include <inttypes.h>
#include <math.h>
#include <unistd.h>

enum { MOST_TABLE_ROWS = 200, CELL_BYTES = 240, CELL_ITEMS = 16, MOST_READ_ITEMS = 1 << 20 };

/* `options` points into the rest. */
typedef struct selected_rows {
    plymap_query_options options;
    double box[6];
    plymap_slice rows;
} selected_rows;

static plymap_status read_selection(pm_exchange *exchange, selected_rows *selected) {
    PM_TRY(pm_exchange_element(exchange));
    uint64_t first = 0;
    uint64_t end = plymap_row_count(exchange->element);
    uint64_t frame = UINT64_MAX;
    PM_TRY(pm_argument_number(exchange, "first", &first));
    PM_TRY(pm_argument_number(exchange, "end", &end));
    PM_TRY(pm_argument_number(exchange, "frame", &frame));
    PM_TRY(pm_argument_reals(exchange, "box", selected->box, 6));
    selected->rows = (plymap_slice){.start = (int64_t)first, .stop = (int64_t)end};
    if (frame != UINT64_MAX)
        PM_TRY(plymap_frame_rows(exchange->element, frame, &selected->rows, &exchange->error));
    bool is_whole = selected->rows.start == 0 && (uint64_t)selected->rows.stop == plymap_row_count(exchange->element);
    selected->options = (plymap_query_options){.struct_size = sizeof selected->options,
                                               .where = pm_argument(exchange, "where"),
                                               .box = pm_argument(exchange, "box") ? selected->box : NULL,
                                               .rows = is_whole ? NULL : &selected->rows};
    return PLYMAP_OK;
}

plymap_status pm_route_count(pm_site *site, pm_exchange *exchange) {
    (void)site;
    selected_rows selected;
    plymap_query *query;
    uint64_t count = 0;
    PM_TRY(read_selection(exchange, &selected));
    PM_TRY(plymap_query_open(exchange->element, &selected.options, &query, &exchange->error));
    plymap_status status = plymap_query_count(query, &count, &exchange->error);
    plymap_query_close(query);
    pm_printf(&exchange->body, "{\"count\": %" PRIu64 "}\n", count);
    return status;
}

/* ---- The table ---- */

static void show_string(pm_buffer *text, const char *bytes, size_t size) {
    size_t shown = pm_min(size, CELL_BYTES);
    while (shown < size && shown > CELL_BYTES - 4 && (bytes[shown] & 0xc0) == 0x80) /* within a character */
        shown--;
    pm_show_text(text, (pm_span){bytes, shown}, "");
    pm_puts(text, shown < size ? "…" : "");
}

static plymap_status show_list(const plymap_element *element, uint64_t row, size_t index, pm_buffer *items,
                               pm_buffer *text, plymap_error *error) {
    const plymap_property *property = plymap_property_at(element, index);
    uint64_t offsets[2];
    plymap_column column = {.property = index, .offsets = offsets};
    PM_TRY(plymap_gather(element, &row, 1, &column, 1, error));
    uint64_t count = offsets[1];
    if (count > MOST_READ_ITEMS) {
        pm_printf(text, "(%s %s)", PM_COUNT(count), property->kind == PLYMAP_STRING ? "bytes" : "items");
        return PLYMAP_OK;
    }
    column.size = count * plymap_type_size(property->type);
    PM_TRY(pm_buffer_reserve(items, column.size, error));
    column.data = items->data;
    PM_TRY(plymap_gather(element, &row, 1, &column, 1, error));
    if (property->kind == PLYMAP_STRING) {
        show_string(text, column.data, count);
    } else {
        pm_json_numbers(text, "", property->type, column.data, pm_min(count, CELL_ITEMS));
        if (count > CELL_ITEMS)
            pm_printf(text, " … %s items", PM_COUNT(count));
    }
    return PLYMAP_OK;
}

static plymap_status show_scalar(const plymap_element *element, uint64_t row, size_t index, pm_buffer *text,
                                 plymap_error *error) {
    pm_nat128 number;
    plymap_column column = {.property = index, .data = &number, .size = sizeof number};
    PM_TRY(plymap_gather(element, &row, 1, &column, 1, error));
    plymap_value value = {.data = &number, .count = 1, .type = plymap_property_at(element, index)->type};
    if (!plymap_is_missing(element, plymap_value_real(&value, 0)))
        pm_show_value(text, PLYMAP_SCALAR, &value);
    return PLYMAP_OK;
}

/* A row is its number, and then the start of each of its first values, as text. */
static plymap_status print_row(uint64_t row, pm_buffer *items, pm_buffer *text, pm_exchange *exchange) {
    const plymap_element *element = exchange->element;
    pm_printf(&exchange->body, "[%" PRIu64, row);
    for (size_t i = 0; i < pm_min(plymap_property_count(element), PM_TABLE_COLUMNS); i++) {
        text->size = 0;
        PM_TRY(plymap_property_at(element, i)->kind == PLYMAP_SCALAR
                   ? show_scalar(element, row, i, text, &exchange->error)
                   : show_list(element, row, i, items, text, &exchange->error));
        pm_put(text, "", 1);
        PM_TRY(pm_printed(text, &exchange->error));
        pm_json_string(&exchange->body, ", ", (const char *)text->data);
    }
    pm_puts(&exchange->body, "]");
    return PLYMAP_OK;
}

/* Gives up to `*count` of the query's rows, after the first `skip`. */
static plymap_status find_rows(plymap_query *query, uint64_t skip, uint64_t *rows, size_t *count, plymap_error *error) {
    uint64_t skipped[4096];
    size_t found = 0;
    for (size_t more = 1; more > 0 && found < *count;) {
        PM_TRY(skip > 0 ? plymap_query_next(query, skipped, pm_min(skip, PM_LENGTH(skipped)), &more, error)
                        : plymap_query_next(query, rows + found, *count - found, &more, error));
        found += skip > 0 ? 0 : more;
        skip -= skip > 0 ? more : 0;
    }
    *count = found;
    return PLYMAP_OK;
}

plymap_status pm_route_table(pm_site *site, pm_exchange *exchange) {
    (void)site;
    selected_rows selected;
    uint64_t skip = 0;
    uint64_t count = MOST_TABLE_ROWS;
    PM_TRY(read_selection(exchange, &selected));
    PM_TRY(pm_argument_number(exchange, "skip", &skip));
    PM_TRY(pm_argument_number(exchange, "count", &count));
    count = pm_min(count, MOST_TABLE_ROWS);
    selected.options.limit = skip + count;
    plymap_query *query;
    uint64_t rows[MOST_TABLE_ROWS];
    PM_TRY(plymap_query_open(exchange->element, &selected.options, &query, &exchange->error));
    plymap_status status = find_rows(query, skip, rows, &count, &exchange->error);
    plymap_query_close(query);
    PM_TRY(status);
    PM_TRY(plymap_prefetch_rows(exchange->element, rows, count, &exchange->error));
    pm_buffer items = {0};
    pm_buffer text = {0};
    pm_puts(&exchange->body, "[");
    for (size_t i = 0; !status && i < count; i++) {
        pm_puts(&exchange->body, i ? ",\n" : "");
        status = print_row(rows[i], &items, &text, exchange);
    }
    pm_puts(&exchange->body, "]\n");
    pm_buffer_free(&items);
    pm_buffer_free(&text);
    return status;
}

/* ---- The download ---- */

static plymap_status write_selection(int fd, const selected_rows *selected, pm_exchange *exchange) {
    plymap_error *error = &exchange->error;
    plymap_write_options options = {
        .struct_size = sizeof options, .format = pm_argument(exchange, "format"), .name = "the download"};
    plymap_cursor_options rows = {.struct_size = sizeof rows, .query = &selected->options};
    plymap_cursor *cursor;
    plymap_writer *writer;
    PM_TRY(plymap_cursor_open(exchange->element, &rows, &cursor, error));
    plymap_status status = plymap_writer_open_fd(fd, &options, &writer, error);
    if (!status)
        status = plymap_writer_copy_cursor(writer, cursor, NULL, error);
    if (!status)
        status = plymap_writer_finish(writer, error);
    plymap_writer_close(writer);
    plymap_cursor_close(cursor);
    return status;
}

/* The file is written whole before it is sent, so that a failure is told rather than cutting it short. */
plymap_status pm_route_download(pm_site *site, pm_exchange *exchange) {
    (void)site;
    selected_rows selected;
    int fd;
    PM_TRY(read_selection(exchange, &selected));
    if (!pm_argument(exchange, "format"))
        return pm_refuse(exchange, 400, "a download needs a format");
    PM_TRY(pm_scratch_open(&fd, &exchange->error));
    plymap_status status = write_selection(fd, &selected, exchange);
    if (status) {
        close(fd);
        return status;
    }
    exchange->type = "application/octet-stream";
    return pm_exchange_send_file(exchange, fd);
}
