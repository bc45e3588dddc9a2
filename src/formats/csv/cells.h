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

size_t pm_count_cells(pm_span record, char separator);

/* Whether the record starts with `#`, other than in a spreadsheet's error value. */
bool pm_is_csv_comment(pm_span record, char separator);

/* Takes the next record off `rest` if it is a comment or has no text in any cell, and says so. A single `""` among
 * empty cells is how a writer keeps a row of empty strings. */
bool pm_skip_empty_record(pm_span *rest, char separator);

/* Returns the size of the whole records that `text` starts with, given that it ends with a line end. */
size_t pm_whole_records(pm_span text, char separator);

/* Appends a cell's text as UTF-8. Within quotes, `line_end`, which is the file's, becomes a line feed. */
plymap_status pm_append_cell(pm_buffer *out, const pm_cell *cell, pm_span line_end, plymap_error *error);
