/* Tells of any rows whether they meet an expression. */
#include "server/filter.h"

#include "base/arithmetic.h"
#include "base/error.h"

#include <stdlib.h>
#include <string.h>

enum { BLOCK_ROWS = PM_TUNED(1 << 16, 1 << 10) };

void pm_filter_clear(pm_page_filter *filter) {
    for (size_t i = 0; i < filter->block_count; i++)
        free(filter->blocks[i]);
    free(filter->blocks);
    free(filter->where);
    filter->element = NULL;
    filter->where = NULL;
    filter->blocks = NULL;
    filter->block_count = 0;
}

static plymap_status change_expression(pm_page_filter *filter, const plymap_element *element, const char *where,
                                       plymap_error *error) {
    pm_filter_clear(filter);
    size_t block_count = plymap_row_count(element) / BLOCK_ROWS + 1;
    filter->where = strdup(where);
    filter->blocks = calloc(block_count, sizeof *filter->blocks);
    if (!filter->where || !filter->blocks)
        return pm_fail_memory(error);
    filter->element = element;
    filter->block_count = block_count;
    return PLYMAP_OK;
}

static plymap_status mark_matches(plymap_query *query, uint8_t *bits, plymap_error *error) {
    uint64_t rows[4096];
    for (size_t count = 1; count > 0;) {
        PM_TRY(plymap_query_next(query, rows, PM_LENGTH(rows), &count, error));
        for (size_t i = 0; i < count; i++)
            bits[rows[i] % BLOCK_ROWS / 8] |= (uint8_t)(1U << rows[i] % 8);
    }
    return PLYMAP_OK;
}

static plymap_status fill_block(pm_page_filter *filter, uint64_t block, plymap_error *error) {
    uint64_t end = pm_min((block + 1) * BLOCK_ROWS, plymap_row_count(filter->element));
    plymap_slice rows = {.start = (int64_t)(block * BLOCK_ROWS), .stop = (int64_t)end};
    plymap_query_options options = {.struct_size = sizeof options, .where = filter->where, .rows = &rows};
    plymap_query *query;
    PM_TRY(plymap_query_open(filter->element, &options, &query, error));
    uint8_t *bits = calloc(BLOCK_ROWS / 8, 1);
    plymap_status status = bits ? mark_matches(query, bits, error) : pm_fail_memory(error);
    plymap_query_close(query);
    if (status)
        free(bits);
    else
        filter->blocks[block] = bits;
    return status;
}

static plymap_status look_up(pm_page_filter *filter, const uint64_t *rows, size_t count, uint8_t *kept, size_t stride,
                             plymap_error *error) {
    for (size_t i = 0; i < count; i++) {
        uint64_t block = rows[i] / BLOCK_ROWS;
        if (!filter->blocks[block])
            PM_TRY(fill_block(filter, block, error));
        kept[i * stride] = filter->blocks[block][rows[i] % BLOCK_ROWS / 8] >> rows[i] % 8 & 1;
    }
    return PLYMAP_OK;
}

plymap_status pm_filter_rows(pm_page_filter *filter, const plymap_element *element, const char *where,
                             const uint64_t *rows, size_t count, uint8_t *kept, size_t stride, plymap_error *error) {
    if (!where) {
        for (size_t i = 0; i < count; i++)
            kept[i * stride] = 1;
        return PLYMAP_OK;
    }
    pthread_mutex_lock(&filter->lock);
    bool is_known = filter->element == element && strcmp(filter->where, where) == 0;
    plymap_status status = is_known ? PLYMAP_OK : change_expression(filter, element, where, error);
    if (!status)
        status = look_up(filter, rows, count, kept, stride, error);
    pthread_mutex_unlock(&filter->lock);
    return status;
}
