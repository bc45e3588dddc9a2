/* Carries pieces of rows to a format on all cores: repacks them, prints them, and writes them in order. */
#pragma once

#include "base/tuning.h"
#include "convert/pack.h"

/* The bytes of a piece, unless one row is larger: few enough that it and its text stay in a core's cache. */
#define PM_PIECE_SIZE PM_TUNED(PM_KIB(128), 100)

typedef struct pm_body_worker {
    pm_piece piece;
    pm_buffer scratch;
    pm_buffer packed;
    pm_printed printed;
    pm_span result;
} pm_body_worker;

/* Rows that wait until there are enough for all workers. */
typedef struct pm_stage {
    pm_buffer rows;
    pm_buffer row_numbers; /* empty, or a uint64_t for each row */
    pm_buffer pieces;      /* without their addresses, since the buffers move */
    size_t noted_size;     /* of `rows` */
} pm_stage;

/* The owner sets the first group. A zeroed body may be freed. */
typedef struct pm_body {
    const pm_encoder *encoder;
    const pm_target *target;
    const pm_schema *source; /* for the byte order of pieces */
    pm_buffered_writer *buffered;
    pm_buffer *collected; /* in place of the buffered writer, for `encode_whole`: the rows of each written element */

    uint64_t changed_count;
    uint64_t first_changed_row;
    pm_stage stage;
    pm_body_worker workers[PM_MAX_THREADS];
} pm_body;

/* Called by one worker at a time. */
typedef plymap_status (*pm_next_piece_fn)(void *context, pm_piece *piece, bool *taken, plymap_error *error);

/* Writes pieces until there are no more. */
plymap_status pm_body_write(pm_body *body, unsigned threads, pm_next_piece_fn next, void *context, plymap_error *error);

/* Accounts for rows that the caller has just appended to the stage, about a piece of them at most. */
plymap_status pm_body_note(pm_body *body, const pm_route *route, uint64_t first_row, uint64_t row_count,
                           plymap_error *error);

/* Writes what is staged, and warns of what was changed. */
plymap_status pm_body_finish(pm_body *body, plymap_error *error);

void pm_body_free(pm_body *body);
