/* Rows that are computed by their numbers from other rows: a format's packed records, or the members of a dataset.
 *
 * A file with a maker has no body. access/made.c asks for the rows of each part, and only for the properties that the
 * reader uses. They lie in a bounded buffer, so a scan writes no cache. Only rows that are pinned are kept. */
#pragma once

#include "base/work.h"
#include "io/sink.h"
#include "model/schema.h"

/* As the arguments of plymap_gather, or without `listed` those of plymap_read_rows. The rows exist. */
typedef struct pm_row_request {
    const plymap_element *element;
    const uint64_t *listed; /* ascending, without repeats */
    uint64_t first_row;
    size_t row_count;
    const plymap_column *columns; /* their strides are set */
    size_t column_count;
    const pm_work *work;
} pm_row_request;

/* Threads call its functions at once. A row is the same whoever makes it, and whenever. */
typedef struct pm_row_maker {
    /* For an element of scalars. Each column has its property's type. */
    plymap_status (*read)(void *context, const pm_row_request *request, plymap_error *error);
    /* For an element with arrays or strings, and else NULL. Appends whole rows, packed in native order, and lowers
     * `*row_count` where more would pass `most_bytes`, but not to 0. The request has no list and no columns. */
    plymap_status (*append)(void *context, const pm_row_request *request, uint64_t most_bytes, pm_sink *sink,
                            uint64_t *row_count, plymap_error *error);
    /* May be NULL. As plymap_check, for whatever the rows are made from. */
    plymap_status (*check)(void *context, plymap_error *error);
    void (*free)(void *context); /* may be NULL */
    void *context;
} pm_row_maker;
