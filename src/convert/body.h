/* Carries pieces of rows to a format on all cores: repacks them, prints them, and writes them in order. */
#pragma once

#include "convert/pack.h"
#include "formats/row_index.h"

/* The bytes of a piece, unless one row is larger: few enough that it and its text stay in a core's cache. */
#define PM_PIECE_SIZE PM_TUNED(PM_KIB(128), 100)

typedef struct pm_body_worker {
    pm_piece piece;
    pm_buffer gathered;
    pm_buffer row_numbers;
    pm_buffer scratch;
    pm_buffer packed;
    pm_row_text printed;
    pm_rows rows; /* as they are written */
} pm_body_worker;

/* A caller's rows, which wait until there are enough for all workers. */
typedef struct pm_stage {
    pm_buffer rows;
    pm_buffer pieces;  /* without their addresses, since `rows` moves */
    size_t noted_size; /* of `rows` */
} pm_stage;

/* Where an element's rows lie among the bytes of the body. */
typedef struct pm_body_extent {
    uint64_t offset;
    uint64_t size;
} pm_body_extent;

/* The owner sets the first group. A zeroed body may be freed. */
typedef struct pm_body {
    const pm_encoder *encoder;
    const pm_target *target;
    const pm_schema *source; /* for the byte order of pieces */
    pm_buffered_writer *buffered;
    void *encoder_state;
    pm_body_extent *extents; /* NULL, or for `encode_whole`, one for each written element */
    pm_row_indexer indexer;
    bool numbers_rows; /* some property is PM_ROW_NUMBER */

    uint64_t size;
    uint64_t changed_count;
    uint64_t first_changed_row;
    pm_stage stage;
    pm_body_worker workers[PM_MAX_THREADS];
} pm_body;

/* Whether the encoder is to see a route's rows at all. */
bool pm_body_wants(const pm_body *body, const pm_route *route);

/* The most rows of a piece. */
uint64_t pm_body_piece_rows(const pm_body *body, const pm_route *route);

/* Cuts the next piece off a file's rows, of which some are left. The first is written as row `first_row`. */
plymap_status pm_body_cut(const pm_body *body, const pm_route *route, pm_batcher *batcher, uint64_t first_row,
                          pm_piece *piece, plymap_error *error);

/* The threads for `size` bytes of a file's rows. They are `in_place` if they need no gathering and no repacking. */
unsigned pm_body_threads(const pm_body *body, uint64_t size, bool in_place);

/* Called by one worker at a time. */
typedef plymap_status (*pm_next_piece_fn)(void *context, pm_piece *piece, bool *taken, plymap_error *error);

/* Writes pieces until there are no more. */
plymap_status pm_body_write(pm_body *body, unsigned threads, pm_next_piece_fn next, void *context, plymap_error *error);

/* Writes packed rows of a route's source, which has scalars alone. */
plymap_status pm_body_write_even(pm_body *body, const pm_route *route, uint64_t first_row, uint64_t row_count,
                                 const uint8_t *data, plymap_error *error);

/* Accounts for rows that the caller has just appended to the stage, about a piece of them at most. */
plymap_status pm_body_note(pm_body *body, const pm_route *route, uint64_t first_row, uint64_t row_count,
                           plymap_error *error);

/* Writes what is staged, ends the encoder's rows, and warns of what was changed. */
plymap_status pm_body_finish(pm_body *body, plymap_error *error);

void pm_body_free(pm_body *body);
