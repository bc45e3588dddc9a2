/* Holds each line of a body against the row that it would be if every line were one. So one line that lacks a value
 * does not spoil those after it, as it does in the stream. This is for a body whose rows are known not to be its lines.
 */
#pragma once

#include "formats/values/walk.h"

/* The first line that does not hold exactly its row. */
typedef struct pm_odd_line {
    uint64_t line; /* 0 if there is none */
    uint64_t segment;
    uint64_t row; /* in the segment */
    bool is_long;
} pm_odd_line;

/* Blank lines do not count. Those after the last row are held against that, but none of them is the odd line. */
typedef struct pm_line_census {
    pm_walk walk;
    uint64_t row_lines, other_lines;
    pm_odd_line odd;
    uint64_t row_lines_beside; /* after it, in its segment */
    uint64_t corners;   /* if the last line before it starts like a face, with four natural numbers, the first; or 0 */
    uint64_t row_count; /* of all elements */
    bool is_decided;    /* there are more other lines than that, so it has stopped */

    pm_odd_line present; /* where the line stands that is being read */
    uint64_t present_corners, words;
    bool within_line, row_is_whole, is_spoilt, is_past_end;
} pm_line_census;

pm_line_census pm_census_begin(const pm_schema *schema, const pm_row_plan *plans);

/* Takes the chunks in order. A last line that has no end and too few values may be cut, and is not counted. */
plymap_status pm_census_chunk(pm_line_census *census, pm_chunk_state *state, plymap_error *error);
