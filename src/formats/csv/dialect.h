/* Works out from the first records of a CSV file what separates its cells, and which row has the names. */
#pragma once

#include "base/span.h"

#include <stdint.h>

/* A sample is read up to this many records. */
enum { PM_SAMPLE_RECORDS = 128 };

typedef struct pm_dialect {
    char separator;
    bool has_header;
    size_t start;         /* in the sample: of the header, or else of the first row */
    size_t width;         /* the cells of most rows, empty ones included */
    size_t suspect_title; /* the start of a skipped title row that may have been more than that, or SIZE_MAX */
    bool steady;          /* nearly all rows have that width */
    bool ambiguous;       /* it could as well be one named column with decimal commas */
    uint64_t numbers;     /* cells in the rows of that width */
    uint64_t words;       /* likewise */
} pm_dialect;

/* `separator` and `decimal` are 0 where they are not known. */
pm_dialect pm_find_dialect(pm_span sample, char separator, char decimal);

/* Whether `c` may stand between cells. */
bool pm_can_separate(char c);

/* Returns the separator that a line such as `sep=;` gives, or 0 for any other line. */
char pm_declared_separator(pm_span line);

/* Returns a header record without the `//` that may open it. */
pm_span pm_header_names(pm_span record);
