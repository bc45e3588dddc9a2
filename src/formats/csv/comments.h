/* Judges the comments of a CSV file: whether one names the columns, and whether one may have been a row. */
#pragma once

#include "formats/csv/dialect.h"

/* In rising order of weight. */
typedef enum pm_comment_verdict {
    PM_COMMENT_PROSE,
    PM_COMMENT_OTHER_NAMES, /* it names x and y, but not one column for each of the table's */
    PM_COMMENT_MAY_NAME,
    PM_COMMENT_HEADER
} pm_comment_verdict;

typedef struct pm_comment_names {
    pm_comment_verdict verdict;
    pm_span text;    /* the names */
    char separator;  /* for pm_take_name */
    bool fits;       /* there is a name for each column */
    bool is_literal; /* the line is a header of the usual kind behind a mark, so its names stay as they are */
} pm_comment_names;

/* `line` is a comment without its line end. With a `width` of 0 in the dialect, any number of names fits. */
pm_comment_names pm_judge_comment(pm_span line, const pm_dialect *dialect);

/* Whether the comment could be a row like `#ff8000,1` or `#12,1`: it has a cell for each column, and words only where
 * they have text. */
bool pm_comment_resembles_row(pm_span line, const pm_dialect *dialect);
