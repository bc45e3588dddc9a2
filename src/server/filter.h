/* Tells of any rows whether they meet an expression. It keeps a bit for each row of the blocks that it was asked about,
 * for the latest expression. */
#pragma once

#include <plymap/query.h>
#include <pthread.h>

/* Zeroed but for the lock, it is empty. Threads may share it. */
typedef struct pm_page_filter {
    pthread_mutex_t lock;
    const plymap_element *element;
    char *where;
    uint8_t **blocks; /* each NULL until it is needed */
    size_t block_count;
} pm_page_filter;

/* Sets a byte of `kept`, `stride` apart, to 1 or 0 for each row. Every row meets a `where` of NULL. */
plymap_status pm_filter_rows(pm_page_filter *filter, const plymap_element *element, const char *where,
                             const uint64_t *rows, size_t count, uint8_t *kept, size_t stride, plymap_error *error);

void pm_filter_clear(pm_page_filter *filter);
