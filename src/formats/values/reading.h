/* Makes one pass over a text body: to read it as a stream or by lines, or to count its lines. */
#pragma once

#include "formats/format.h"
#include "formats/values/census.h"
#include "formats/values/rounding.h"

typedef struct pm_text_body {
    pm_reader *reader;
    pm_sink *sink; /* NULL to keep no rows */
    const pm_row_plan *plans;
    const pm_narrow_positions *positions; /* of each element, to count those that are rounded; or NULL */
    uint64_t start;                       /* in the stream */
} pm_text_body;

/* How one way of reading the body went. */
typedef struct pm_text_reading {
    pm_walk walk;
    pm_fault fault;
    pm_body_location fault_location;
    plymap_error error; /* for the fault */
    pm_body_cases warnings[PM_VALUE_WARNINGS];
    pm_body_cases rounded;
    uint64_t last_line;
    bool rows_are_lines; /* for a stream without a fault: as far as it goes, no line has more or less than a row */
} pm_text_reading;

/* A fault of the text is no failure here, since the other way of reading may work. */
plymap_status pm_text_read(const pm_text_body *body, bool by_lines, pm_text_reading *reading, plymap_error *error);

/* It stops early once rows cannot be the most of the lines. `ends_open` says that the last line has no end. */
plymap_status pm_text_count_lines(const pm_text_body *body, pm_line_census *census, bool *ends_open,
                                  plymap_error *error);
