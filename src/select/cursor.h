/* A cursor, as the writer sees it. Its rows come to hand in parts: a box all at once, and listed or matching rows as
 * their numbers arrive. Only the calling thread moves on to the next part, and any one thread may cut it up. */
#pragma once

#include "select/batch.h"
#include "select/index.h"

#include <plymap/cursor.h>

struct plymap_cursor {
    const plymap_element *element;
    pm_indexed indexed;  /* for a box */
    plymap_rows_fn list; /* else what gives the row numbers */
    void *list_user;
    plymap_query *query; /* or NULL */
    pm_buffer listed;    /* its size is 0 except while it holds numbers that were refused */
    uint64_t listed_total;
    bool starts_short; /* its reader is as quick with short lists */
    uint64_t batch_rows;
    bool started;
    bool ended;
    pm_batcher batcher; /* of the rows at hand */
    pm_batch batch;     /* that plymap_cursor_next gave */
    pm_buffer batch_numbers;
};

/* Makes sure that there are rows at hand, unless the cursor is at its end. An error is complete, with its place. */
plymap_status pm_cursor_refill(plymap_cursor *cursor, plymap_error *error);
