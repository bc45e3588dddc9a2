/* Works out from the first records of a CSV file what separates its cells, and which row has the names. */
#pragma once

#include "formats/csv/outline.h"

typedef struct pm_dialect {
    char separator;
    bool has_header;
    bool names_position;     /* the header has x and y */
    size_t start;            /* in the sample: of the header, or else of the first row */
    size_t width;            /* the cells of most rows, empty ones included */
    size_t extent;           /* without those at the end that are always empty */
    uint64_t texts;          /* a bit for each column that holds mostly words */
    bool has_row_names;      /* the header leaves out the first column, as R's does */
    bool numbers_columns;    /* the header is that of pandas, which counts them from 0 */
    bool may_number_columns; /* the first row is taken as data, but could be such a header */
    bool ends_with_text;  /* white space separates the cells, and the last is text, which takes the rest of its line */
    size_t suspect_title; /* the start of a skipped title row that may have been more than that, or SIZE_MAX */
    bool steady;          /* nearly all rows have that width */
    bool ambiguous;       /* it could as well be one named column with decimal commas */
    uint64_t numbers;     /* cells in the rows of that width */
    uint64_t words;       /* likewise */
} pm_dialect;

/* What the user or the file has said. Each is 0 where it is not known. */
typedef struct pm_dialect_hints {
    char separator;
    char decimal;
    size_t width; /* the number of the columns' names */
} pm_dialect_hints;

pm_dialect pm_find_dialect(pm_span sample, pm_dialect_hints hints);

/* Whether `c` may stand between cells. */
bool pm_can_separate(char c);

/* Returns the separator that a line such as `sep=;` gives, or 0 for any other line. */
char pm_declared_separator(pm_span line);
