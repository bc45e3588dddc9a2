/* Follows the schema through the tokens of a body, chunk after chunk, and writes down as steps what each token is.
 *
 * A pm_walk is a position in the schema: a segment, a row, a group of properties, and how much of that group was
 * taken. It carries over between chunks, so one may end within a row, a list or a string. Whole rows of scalars and
 * lists become one step together; anything else takes a step for each length and each run of items.
 *
 * This is the only part of a decode that runs on one thread at a time, so it reads nothing but lengths. */
#pragma once

#include "formats/values/chunk_state.h"

/* What reading by lines has met. Positions are in the stream, and UINT64_MAX until then. */
typedef struct pm_line_state {
    bool row_taken;           /* from the present line */
    uint64_t row_values;      /* likewise */
    uint64_t spare_values;    /* likewise */
    pm_body_cases long_lines; /* those with more than their row */
    uint64_t second_long;     /* where the second of them has its surplus */
    uint64_t first_double;    /* where a line first has enough for a second row */
} pm_line_state;

typedef struct pm_walk {
    const pm_schema *schema;
    const pm_row_plan *plans;
    bool by_lines; /* each line holds one row, and what follows the row is skipped */

    uint64_t segment_index;
    pm_segment segment;
    const pm_row_plan *plan; /* NULL after the last row */
    uint64_t row;            /* in the segment */
    size_t group;
    size_t dimension; /* how many numbers of the group's shape were read */
    uint64_t items;   /* how many they make */
    uint64_t taken;   /* of those */

    uint64_t offset;     /* how many bytes the steps so far make */
    uint64_t row_offset; /* likewise, for whole rows */
    size_t next;         /* token of the chunk */
    size_t string_at;    /* byte of the chunk */
    bool within_word;    /* the previous chunk ended there */
    bool on_new_line;    /* it ended with no token after its last line end */

    pm_line_state lines;
    pm_body_cases surplus; /* values after the last row */
} pm_walk;

pm_walk pm_walk_begin(const pm_schema *schema, const pm_row_plan *plans, bool by_lines);

/* Puts a walk at the start of a row of a segment, which lies at `offset` of the packed rows. A row one past the
 * segment's last stands for the first of the next. The next chunk must start between two rows. */
void pm_walk_seek(pm_walk *walk, uint64_t segment, uint64_t row, uint64_t offset);

/* Walks the state's chunk, or up to a fault, which it leaves in the state. A token at the very end of a body that
 * stays short may have been cut. It is left out if `partial` is set, or if it is no number. */
plymap_status pm_walk_chunk(pm_walk *walk, pm_chunk_state *state, bool partial, plymap_error *error);

/* For a caller that goes through a chunk line by line, and sets `next` and `string_at` to 0 before each. */

/* Walks to the end of the present row, but not to token `limit`, which only a string passes. */
plymap_status pm_walk_row(pm_walk *walk, pm_chunk_state *state, size_t limit, bool *is_whole, plymap_error *error);

/* These give up the present row, and go on to the next, or to the first of a segment. */
void pm_walk_drop_row(pm_walk *walk);
void pm_walk_drop_to(pm_walk *walk, uint64_t segment);

bool pm_walk_is_in_string(const pm_walk *walk);

/* The byte of the chunk at which the white space before the next token starts. */
size_t pm_walk_gap_start(const pm_walk *walk, const pm_chunk_state *state);
