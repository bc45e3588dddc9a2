/* Turns text with a row on each line into packed rows: what CSV, SPECK, label and cmap files share.
 *
 * A format gives its pm_table_rules. Only the whole body tells how many columns there are and of what kind, so:
 *   1. `open` takes the preamble, and adds the columns that it names.
 *   2. A pass over the first rows writes nothing, but counts what each column's cells are. From that, `revise` guesses
 *      the columns' kinds. A format without `revise` skips this.
 *   3. A pass over the body runs on all cores. `split` cuts each chunk into a grid of cells, which is parsed a column
 *      at a time as the guessed kinds, written, and counted again.
 *   4. If `revise` now changes anything, as when a late 0.5 turns integers into reals, the rows are dropped and step 3
 *      is repeated. Most files take one pass.
 *   5. `judge` and findings.c turn what was doubtful into warnings or an error, and the columns become properties. */
#pragma once

#include "formats/format.h"
#include "formats/table/findings.h"
#include "text/tokens.h"

typedef enum pm_column_kind {
    PM_COLUMN_ABSENT, /* it has no name and no values, and is left out */
    PM_COLUMN_INTEGER,
    PM_COLUMN_REAL,
    PM_COLUMN_TEXT
} pm_column_kind;

/* What the cells of a column were. Those that the vector path reads as the guessed kind leave no trace here. */
typedef struct pm_cell_stats {
    uint64_t words;
    uint64_t empties;
    uint64_t missing; /* marks such as NA */
    bool not_integers;
    bool points;
    bool commas;
} pm_cell_stats;

typedef struct pm_table_column {
    const char *name; /* NULL if the file gives none */
    pm_column_kind kind;
    pm_cell_stats stats;
} pm_table_column;

typedef struct pm_table pm_table;
typedef struct pm_grid pm_grid;

typedef struct pm_table_rules {
    const char *element;
    /* Takes the lines before the first row, and adds the columns. */
    plymap_status (*open)(pm_table *table, plymap_error *error);
    /* Returns the size of `lines` up to a quoted cell or a block that they leave open, where no chunk may end. */
    size_t (*whole_rows)(const pm_table *table, pm_span lines);
    /* Adds the rows of the grid's text to it. It runs side by side with itself. */
    plymap_status (*split)(pm_grid *grid, plymap_error *error);
    /* NULL where text has no escapes. Appends as UTF-8 a cell that has a quote or more than printable ASCII. */
    plymap_status (*append_text)(const pm_grid *grid, pm_token token, pm_buffer *out, plymap_error *error);
    /* May be NULL. Fits the columns to what a pass found, and says if that changed them. */
    plymap_status (*revise)(pm_table *table, bool *changed, plymap_error *error);
    /* Judges the findings that have no warning of their own. */
    plymap_status (*judge)(pm_table *table, plymap_error *error);
    bool serial; /* `split` runs on one thread, and so may add metadata */
} pm_table_rules;

struct pm_table {
    const pm_table_rules *rules;
    void *own; /* the format's */
    pm_reader *reader;
    pm_table_column *columns;
    size_t column_count;
    pm_buffer column_buffer; /* holds `columns` */
    pm_arena names;
    char decimal;       /* the user's decimal mark, or 0 */
    char usual_mark;    /* the decimal mark of the vector path; with 0, every cell goes to pm_read_numeral */
    char separator;     /* 0 unless it is CSV */
    pm_span line_end;   /* of the first line of CSV */
    bool has_header;    /* so that no row may have more cells than there are columns */
    size_t least_cells; /* a row with fewer is short */

    /* The results of a pass. */
    uint64_t row_count;
    size_t most_cells; /* in any row that has more than there are columns for */
    pm_findings findings;
};

/* Puts reals without a name at `index`, before the columns that were there. */
plymap_status pm_table_insert_columns(pm_table *table, size_t index, size_t count, plymap_error *error);

/* The name is taken as Windows-1252 unless it is UTF-8. `part` may be "". */
plymap_status pm_table_name_column(pm_table *table, size_t index, pm_span name, const char *part, plymap_error *error);

/* What a column is called if the file gives it no name. */
pm_phrase pm_table_default_name(const pm_table *table, size_t index);

/* Adds a column at the end. `name` is static. */
plymap_status pm_table_add_column(pm_table *table, const char *name, pm_column_kind kind, plymap_error *error);

/* A `judge` for values that white space separates: it warns of decimal commas. */
plymap_status pm_table_judge_commas(pm_table *table, plymap_error *error);

/* Adds the element and its properties to the schema. */
plymap_status pm_table_publish(pm_table *table, plymap_error *error);

/* A format's `decode`. `own` is for the rules. */
plymap_status pm_table_decode(const pm_table_rules *rules, void *own, pm_reader *reader, pm_sink *sink,
                              plymap_error *error);
