/* The row index: the checkpoints of a body, noted by its writer, so that a reader needs no pass to count rows.
 *
 * It travels in the notes of a seekable zstd stream, which keep it under a hash. Any program that unpacks the stream
 * in order to change it drops the index too. It is an array of pm_checkpoint, whose lines count from the start of the
 * body and of which the last is the end, and then a hash of the elements that it was made for. */
#pragma once

#include "formats/advance.h"

/* A zeroed one notes nothing, and may be freed. */
typedef struct pm_row_indexer {
    const pm_schema *schema;
    pm_buffer *notes;
    pm_checkpoint at;
    uint64_t noted_position; /* of the last checkpoint */
    unsigned thinnings;      /* how often every second one was dropped */
    uint64_t row_count;      /* of all elements */
    pm_row_walker walker;
} pm_row_indexer;

/* Starts an index in the empty `notes`, if the body is one whose rows a reader would have to count. */
void pm_row_indexer_begin(pm_row_indexer *indexer, const pm_schema *schema, pm_buffer *notes);

/* Takes the next packed rows of the body. In a text body they make a line each, and `text_size` bytes together. */
plymap_status pm_row_indexer_add(pm_row_indexer *indexer, const plymap_element *element, pm_span rows,
                                 uint64_t row_count, uint64_t text_size, plymap_error *error);

/* The schema has its final counts. */
plymap_status pm_row_indexer_finish(pm_row_indexer *indexer, plymap_error *error);
void pm_row_indexer_free(pm_row_indexer *indexer);

/* Turns `notes` into the checkpoints of a body that follows `line` lines and has up to `most_size` bytes of packed
 * rows, or empties them if they are no index of such a body. */
void pm_row_index_adopt(pm_buffer *notes, const pm_schema *schema, uint64_t line, uint64_t most_size);
