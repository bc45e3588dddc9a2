/* Rows that are computed by their numbers from other rows: a format's packed records, or the members of a dataset.
 *
 * A file with a maker has no body. The library asks for the rows of each part, in pieces that suit a processor's cache
 * and on all cores, and only for the properties that the reader uses. They lie in a bounded buffer, so a scan writes no
 * cache. Only rows that a pointer pins are kept. access/made.h has that side. */
#pragma once

#include "base/buffer.h"
#include "base/warnings.h"
#include "model/schema.h"

#include <sys/stat.h>

/* As the arguments of plymap_gather, or without `listed` those of plymap_read_rows. The rows exist. */
typedef struct pm_row_request {
    const plymap_element *element;
    const uint64_t *listed; /* a maker gets them ascending, without repeats */
    uint64_t first_row;
    size_t row_count;             /* at least 1 */
    const plymap_column *columns; /* a maker gets them in order, with types and strides set, and perhaps unaligned */
    size_t column_count;
} pm_row_request;

/* The most rows that `read` is asked for at once. */
enum { PM_MADE_PIECE_ROWS = 16384 };

/* Threads call its functions at once. A row is the same whoever makes it, and whenever. All but `read` may be NULL. */
typedef struct pm_row_maker {
    /* Fills columns of scalars, each of its property's type. Library calls in it stay on their thread. */
    plymap_status (*read)(void *context, const pm_row_request *request, plymap_error *error);
    /* Needed for an element with arrays or strings. Appends consecutive whole rows, packed in native order, and gives
     * how many: fewer than requested where more would pass about `most_bytes`, but not 0. There are no columns. */
    plymap_status (*append)(void *context, const pm_row_request *request, uint64_t most_bytes, pm_buffer *rows,
                            uint64_t *row_count, plymap_error *error);
    /* A short cut for scans, where there is one element and each row follows from the same row of the stored element 0:
     * the field that each property is (formats/records/fields.h). */
    const struct pm_record_field *record_fields;
    /* Told of all rows of a part before its pieces are read, so that it can fetch or decode what they need in one go.
     * For plymap_prefetch there are no columns. Damage that it meets is ignored here, and found by `read`. */
    plymap_status (*prefetch)(void *context, const pm_row_request *request, plymap_error *error);
    /* As plymap_prepare, plymap_check and plymap_check_source, for whatever the rows are made from. */
    plymap_status (*prepare)(void *context, plymap_error *error);
    plymap_status (*check)(void *context, plymap_error *error);
    plymap_status (*check_source)(void *context, plymap_error *error);
    bool (*reads_file)(void *context, const struct stat *status); /* so that no output replaces it */
    void (*free)(void *context);
    void *context;
} pm_row_maker;

/* What a decoder's `derive` works on. Whatever it points to lives as long as the maker. */
typedef struct pm_derivation {
    const pm_schema *stored;
    pm_row_maker stored_rows; /* its `read` and `prefetch` take any requests for elements of `stored` */
    /* A short cut: the address of a stored row if all of its element lie one stride apart in memory, and else NULL. */
    const uint8_t *(*find_stored)(const plymap_element *element, uint64_t row);
    const plymap_options *options;
    pm_warnings *warnings;

    /* Results. The library itself prepares and checks the stored rows. */
    pm_schema *schema;  /* starts as `stored` without its elements */
    pm_row_maker maker; /* is freed even if `derive` fails */
} pm_derivation;
