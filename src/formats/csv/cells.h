/* Splits CSV text into records and cells.
 *
 * A quote opens a cell only at its start; anywhere else it is text. The separator ' ' stands for any run of blanks. */
#pragma once

#include "base/buffer.h"
#include "base/span.h"

typedef enum pm_quoting {
    PM_UNQUOTED, /* also a cell with text after its closing quote, which keeps its quotes */
    PM_QUOTED,
    PM_UNCLOSED, /* the text ended before the closing quote */
    PM_MISQUOTED /* quotes hold a line end, and text follows them: probably a stray quote and not a quoted cell */
} pm_quoting;

typedef struct pm_cell {
    pm_span text; /* between the quotes, or without the white space around it */
    pm_quoting quoting;
    uint64_t line_ends; /* within the quotes */
    bool last;          /* of its record, whose line end was taken too */
} pm_cell;

/* Takes the next cell off `rest`. */
pm_cell pm_take_cell(pm_span *rest, char separator);

/* What a cell of a row is expected to hold. */
typedef enum pm_cell_role {
    PM_ROLE_NUMBER,      /* after which ` # ...` is a comment */
    PM_ROLE_LAST_NUMBER, /* likewise, also behind a separator */
    PM_ROLE_TEXT,
    PM_ROLE_REST /* text that runs to the end of its line */
} pm_cell_role;

/* As pm_take_cell. A comment after the cell is taken with it. */
pm_cell pm_take_row_cell(pm_span *rest, char separator, pm_cell_role role);

size_t pm_count_cells(pm_span record, char separator);

/* Returns the size of a comment's start, up to and including its `#`, `%` or `//`; or 0 if the record is none. A
 * spreadsheet's error value is none. */
size_t pm_comment_start(pm_span record, char separator);

/* Takes the next record off `rest` if it is a comment or has no text in any cell, and says so. A single `""` among
 * empty cells is how a writer keeps a row of empty strings. */
bool pm_skip_empty_record(pm_span *rest, char separator);

/* Whether a quick look shows that no quoted cell is open at the end of `text`. */
bool pm_surely_ends_unquoted(pm_span text, char separator);

/* Appends a cell's text as UTF-8. Within quotes, `line_end`, which is the file's, becomes a line feed. */
plymap_status pm_append_cell(pm_buffer *out, const pm_cell *cell, pm_span line_end, plymap_error *error);
