/* A cursor over chosen rows of an element: a box, or a stream of row numbers. */
#pragma once

#include "cli/failure.h"

/* The most rows of a part. */
#define PM_CLI_PART_ROWS ((size_t)1 << 16)

/* Gives up to `capacity` more row numbers. A count of 0 ends the stream. */
typedef plymap_status (*pm_cli_refill_fn)(void *source, uint64_t *numbers, size_t capacity, size_t *count,
                                          plymap_error *error);

typedef struct pm_cli_rows {
    const plymap_element *element;
    uint64_t position;        /* rows passed so far */
    plymap_progress_fn watch; /* NULL, or told the position at the end of each peek */

    /* What the rows form, as NumPy has it: an integer index drops its dimension. A stream must be spooled first. */
    uint64_t count;
    size_t rank;
    uint64_t shape[PLYMAP_MAX_RANK];

    plymap_slice box[PLYMAP_MAX_RANK];
    uint64_t extent[PLYMAP_MAX_RANK]; /* the rows of `box` along each dimension */

    pm_cli_refill_fn refill; /* NULL for a box */
    void *source;
    uint64_t *numbers; /* those from `used` to `held` come next */
    size_t used;
    size_t held;
    FILE *spool;
} pm_cli_rows;

/* Rows that one call of the library reads. */
typedef struct pm_cli_part {
    size_t count;
    const uint64_t *numbers; /* NULL for a box */
    plymap_slice box[PLYMAP_MAX_RANK];
} pm_cli_part;

/* Chooses the box that `index` spells in NumPy's way; NULL is everything. With `frame`, the first dimension is that
 * range of rows. A mistake is PLYMAP_ERROR_ARGUMENT. A box needs no pm_cli_rows_free. */
plymap_status pm_cli_rows_index(pm_cli_rows *rows, const plymap_element *element, const char *index,
                                const plymap_slice *frame, plymap_error *error);

/* Chooses the rows that `refill` gives. */
plymap_status pm_cli_rows_stream(pm_cli_rows *rows, const plymap_element *element, pm_cli_refill_fn refill,
                                 void *source, plymap_error *error);

void pm_cli_rows_free(pm_cli_rows *rows);

/* Gives the next rows without passing them: from 1 to `most`, or none at the end. */
plymap_status pm_cli_rows_peek(pm_cli_rows *rows, size_t most, pm_cli_part *part, plymap_error *error);

/* Passes the rows of the last peek. */
void pm_cli_rows_pass(pm_cli_rows *rows, const pm_cli_part *part);

/* Returns the row number of the `i`-th row of the last peek. */
uint64_t pm_cli_row_number(const pm_cli_rows *rows, const pm_cli_part *part, size_t i);

/* Moves an untouched stream into a temporary file, which tells its count and lets it be rewound. */
plymap_status pm_cli_rows_spool(pm_cli_rows *rows, plymap_error *error);

/* Goes back to the first row of a box or of a spooled stream. */
void pm_cli_rows_rewind(pm_cli_rows *rows);
