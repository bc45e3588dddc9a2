/* Reduces the first records of a CSV file to outlines, which vote on its width and on its columns of numbers. */
#pragma once

#include "base/span.h"

/* A sample is read up to this many records, and judged by this many columns. */
enum { PM_SAMPLE_RECORDS = 128, PM_JUDGED_COLUMNS = 64 };

/* The masks have a bit for each of the judged columns. */
typedef struct pm_outline {
    pm_span text;  /* with its line end */
    pm_span first; /* cell */
    size_t cells;
    size_t filled;
    size_t extent; /* up to the last filled cell */
    uint64_t numbers;
    uint64_t integers; /* among the numbers */
    uint64_t words;
    uint64_t missing; /* marks such as NA */
    double first_number;
    double last_number;
    bool rises;     /* each number is above the one before it */
    bool counts_up; /* and by 1 */
    bool first_is_quoted;
    bool names_position;
    bool is_spliced; /* a cell has several numbers with spaces between them */
    bool after_gap;  /* an empty row or a comment comes before it */
} pm_outline;

typedef struct pm_outlines {
    pm_outline rows[PM_SAMPLE_RECORDS];
    size_t count;
    char separator;
    size_t width;     /* the commonest */
    size_t extent;    /* the most among the rows of that width */
    uint64_t numeric; /* the columns that hold mostly numbers */
    uint64_t texts;   /* and mostly words */
} pm_outlines;

void pm_outline_records(pm_span sample, char separator, char decimal, pm_outlines *found);

/* Finds the width, and what the columns hold, from the rows as they are now. */
void pm_outlines_vote(pm_outlines *found);

/* Empty cells at a row's end do not count against it. */
static inline bool pm_outline_fits(const pm_outlines *found, const pm_outline *row) {
    return row->extent <= found->width && found->width <= row->cells;
}

static inline int pm_count_bits(uint64_t mask) {
    return __builtin_popcountll(mask);
}
