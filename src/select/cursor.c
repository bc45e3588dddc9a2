/* The one cursor over chosen rows: a box, the matches of a query, or the caller's row numbers. */
#include "select/cursor.h"

#include "access/file.h"
#include "base/sized.h"

#include <stdlib.h>

enum {
    BATCH_ROWS = PM_TUNED(1 << 16, 7),
    BATCH_BYTES = PM_TUNED(PM_MIB(16), 200),
    FIRST_LISTED_ROWS = PM_TUNED(1 << 13, 3),
    LISTED_ROWS = PM_TUNED(1 << 18, 20) /* at hand at once: enough to keep all of a writer's threads busy */
};

static plymap_status next_matches(void *query, uint64_t *rows, size_t capacity, size_t *count, plymap_error *error) {
    return plymap_query_next(query, rows, capacity, count, error);
}

static plymap_status choose_rows(plymap_cursor *self, const plymap_element *element, const plymap_cursor_options *given,
                                 plymap_error *error) {
    plymap_cursor_options options;
    PM_TRY(pm_copy_sized(&options, sizeof options, given, PM_SIZE_UP_TO(plymap_cursor_options, batch_rows), error));
    bool has_box = options.box || options.index;
    if ((has_box && (options.query || options.rows)) || (options.query && options.rows))
        return pm_fail_argument(error, "a cursor takes a box, a query or listed rows, but only one of them");
    PM_TRY(pm_apply_index(element, options.box, options.index, &self->indexed, error));
    if (options.query)
        PM_TRY(plymap_query_open(element, options.query, &self->query, error));
    self->list = self->query ? next_matches : options.rows;
    self->list_user = self->query ? self->query : options.rows_user;
    self->element = element;
    self->batch_rows = options.batch_rows ? pm_min(options.batch_rows, UINT32_MAX) : BATCH_ROWS;
    return pm_element_start(element, error);
}

plymap_status plymap_cursor_open(const plymap_element *element, const plymap_cursor_options *options,
                                 plymap_cursor **cursor, plymap_error *error) {
    plymap_cursor *self = calloc(1, sizeof *self);
    plymap_status status = self ? choose_rows(self, element, options, error) : pm_fail_memory(error);
    status = pm_file_result(element->file, status, error);
    if (status != PLYMAP_OK)
        plymap_cursor_close(self);
    *cursor = status == PLYMAP_OK ? self : NULL;
    return status;
}

void plymap_cursor_close(plymap_cursor *cursor) {
    if (!cursor)
        return;
    plymap_query_close(cursor->query);
    pm_batcher_free(&cursor->batcher);
    pm_buffer_free(&cursor->listed);
    pm_buffer_free(&cursor->batch_numbers);
    free(cursor);
}

/* New memory costs a short answer more than its rows do, so the lists of matches grow with the answer. Rows that are
 * yet to be fetched or decoded are better asked for together. */
static size_t list_capacity(const plymap_cursor *self) {
    enum { SHARE_OF_ANSWER = 8 };
    if (!self->starts_short || !self->query || !pm_whole_layout(self->element))
        return LISTED_ROWS;
    return pm_min(pm_max(self->listed_total / SHARE_OF_ANSWER, FIRST_LISTED_ROWS), LISTED_ROWS);
}

static plymap_status ask_for_rows(plymap_cursor *self, plymap_error *error) {
    const plymap_file *file = self->element->file;
    size_t capacity = list_capacity(self);
    size_t count = 0;
    plymap_error own = {0};
    PM_TRY(pm_file_blame(file, pm_buffer_reserve(&self->listed, LISTED_ROWS * sizeof(uint64_t), error), error));
    PM_TRY(pm_error_from_callback(self->list(self->list_user, (uint64_t *)self->listed.data, capacity, &count, &own),
                                  &own, error));
    if (count > capacity)
        return pm_file_blame(file, pm_fail_argument(error, "the callback gave more rows than it had room for"), error);
    self->listed.size = count * sizeof(uint64_t);
    self->listed_total += count;
    return PLYMAP_OK;
}

/* Numbers that are refused stay, so that a repeated call fails again rather than go on without them. */
static plymap_status list_rows(plymap_cursor *self, plymap_error *error) {
    const plymap_element *element = self->element;
    if (self->listed.size == 0)
        PM_TRY(ask_for_rows(self, error));
    size_t count = self->listed.size / sizeof(uint64_t);
    plymap_status status = pm_select_listed(element, (uint64_t *)self->listed.data, count, &self->batcher.rows, error);
    PM_TRY(pm_file_blame(element->file, status, error));
    self->listed.size = 0;
    self->ended = count == 0;
    return PLYMAP_OK;
}

plymap_status pm_cursor_refill(plymap_cursor *cursor, plymap_error *error) {
    if (pm_batcher_left(&cursor->batcher) > 0 || cursor->ended)
        return PLYMAP_OK;
    cursor->started = true;
    cursor->ended = !cursor->list;
    PM_TRY(cursor->list ? list_rows(cursor, error)
                        : pm_select_box(cursor->element, cursor->indexed.box, &cursor->batcher.rows, error));
    pm_batcher_start(&cursor->batcher, cursor->element);
    return PLYMAP_OK;
}

plymap_status plymap_cursor_next(plymap_cursor *cursor, size_t *row_count, plymap_error *error) {
    pm_batch batch = cursor->batch = (pm_batch){0};
    PM_TRY(pm_cursor_refill(cursor, error));
    uint64_t position = cursor->batcher.position;
    size_t bytes = BATCH_BYTES * pm_max(cursor->batch_rows, BATCH_ROWS) / BATCH_ROWS;
    plymap_status status = pm_batcher_reach(&cursor->batcher, error);
    if (status == PLYMAP_OK && pm_batcher_left(&cursor->batcher) > 0)
        status = pm_batcher_next(&cursor->batcher, cursor->batch_rows, bytes, &batch, error);
    if (status == PLYMAP_OK && !batch.data && !cursor->list)
        status = pm_batch_row_numbers(&batch, &cursor->batch_numbers, error);
    status = pm_file_result(cursor->element->file, status, error);
    if (status != PLYMAP_OK) {
        cursor->batcher.position = position;
        return status;
    }
    cursor->batch = batch;
    *row_count = batch.row_count;
    return PLYMAP_OK;
}

plymap_status plymap_cursor_read(plymap_cursor *cursor, const plymap_column *columns, size_t column_count,
                                 plymap_error *error) {
    const plymap_element *element = cursor->element;
    const pm_batch *batch = &cursor->batch;
    if (batch->data)
        return plymap_read_rows(element, cursor->batcher.rows.box.first_row + batch->position, batch->row_count,
                                columns, column_count, error);
    const uint64_t *listed = batch->row_count > 0 ? cursor->batcher.rows.listed : NULL;
    const uint64_t *rows = listed ? listed + batch->position : (uint64_t *)cursor->batch_numbers.data;
    return plymap_gather(element, rows, batch->row_count, columns, column_count, error);
}
