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
 *   5. `judge` and findings.c turn what was doubtful into warnings or an error, and the columns become properties.
 *
 * A chunk's rows follow from its text, from what `open` sets, and from what the passes learn. The last is all in plain
 * fields: each column's `kind`, `declared` and `type`, and the table's `usual_mark`, `least_cells` and `positions`. */
#pragma once

#include "formats/format.h"
#include "formats/table/findings.h"
#include "text/tokens.h"

typedef enum pm_column_kind {
    PM_COLUMN_ABSENT, /* it has no name and no values, and is left out */
    PM_COLUMN_INTEGER,
    PM_COLUMN_NATURAL, /* integers that only nat64 holds */
    PM_COLUMN_REAL,
    PM_COLUMN_TEXT
} pm_column_kind;

/* What the cells of a column were. Those that the vector path reads as the guessed kind leave only their mark. */
typedef struct pm_cell_stats {
    uint64_t words;
    uint64_t empties;
    uint64_t missing; /* marks such as NA */
    bool not_integers;
    bool negative; /* an integer is */
    bool wide;     /* an integer is past int64, and within nat64 */
    bool points;
    bool commas;
} pm_cell_stats;

typedef struct pm_table_column {
    const char *name;    /* NULL if the file gives none */
    pm_column_kind kind; /* as the format or the cells have it */
    bool declared;       /* the user gave it a type, which overrides the kind */
    plymap_type type;    /* that type, or PLYMAP_STORED for text */
    pm_cell_stats stats;
} pm_table_column;

/* The type of a column's values, or PLYMAP_STORED if it has text or is absent. */
static inline plymap_type pm_column_type(const pm_table_column *column) {
    static const plymap_type types[PM_COLUMN_TEXT + 1] = {
        [PM_COLUMN_INTEGER] = PLYMAP_INT64, [PM_COLUMN_NATURAL] = PLYMAP_NAT64, [PM_COLUMN_REAL] = PLYMAP_REAL64};
    return column->declared ? column->type : types[column->kind];
}

static inline bool pm_column_is_text(const pm_table_column *column) {
    return column->kind != PM_COLUMN_ABSENT && pm_column_type(column) == PLYMAP_STORED;
}

/* Whether the numbers of a column are whole and rise from row to row, as ids do. */
typedef struct pm_id_run {
    bool broken;
    uint64_t count;
    double first;
    double last;
} pm_id_run;

/* Appends `next` to `run`. */
static inline void pm_id_run_extend(pm_id_run *run, pm_id_run next) {
    run->broken |= next.broken || (run->count > 0 && next.count > 0 && next.first <= run->last);
    run->first = run->count > 0 ? run->first : next.first;
    run->last = next.count > 0 ? next.last : run->last;
    run->count += next.count;
}

/* An item of the option `types`. */
typedef struct pm_declared_type {
    const char *name;
    plymap_type type; /* PLYMAP_STORED for text */
} pm_declared_type;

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
    /* May be NULL. Takes in what `split` left in `grid->marks`, for one chunk after another, before the table counts
     * the chunk's rows. The first chunk of a pass has `first` set. */
    plymap_status (*commit)(pm_table *table, const pm_grid *grid, bool first, plymap_error *error);
    /* May be NULL. Fits the columns to what a pass found, and says if that changed them. */
    plymap_status (*revise)(pm_table *table, bool *changed, plymap_error *error);
    /* Judges the findings that have no warning of their own. */
    plymap_status (*judge)(pm_table *table, plymap_error *error);
    size_t added_columns; /* at the end, which a row need not have and the user need not name */
    bool serial;          /* `split` runs on one thread, and so may add metadata */
} pm_table_rules;

struct pm_table {
    const pm_table_rules *rules;
    void *own; /* the format's */
    pm_reader *reader;
    uint64_t start; /* in the stream */
    pm_table_column *columns;
    size_t column_count;
    pm_buffer column_buffer; /* holds `columns` */
    pm_arena names;
    char decimal;         /* the user's decimal mark, or 0 */
    char usual_mark;      /* the decimal mark of the vector path; with 0, every cell goes to pm_read_numeral */
    char separator;       /* 0 unless it is CSV */
    pm_span line_end;     /* of the first line of CSV */
    bool has_header;      /* a line names the columns */
    size_t least_cells;   /* a row with fewer is short */
    size_t positions[3];  /* the columns that are x, y and z by default; SIZE_MAX where there are too few */
    bool doubts_position; /* the passes follow the first of those in `ids` */

    /* The options `columns` and `types`. An empty name leaves a column its own. */
    const char **given_names;
    size_t given_name_count;
    pm_declared_type *given_types;
    size_t given_type_count;

    /* The results of a pass. */
    uint64_t row_count;
    size_t most_cells; /* in any row that has more than there are columns for */
    pm_findings findings;
    pm_id_run ids;
    bool was_cut_short; /* by the option `table_rows` */
};

/* Puts reals without a name at `index`, before the columns that were there. */
plymap_status pm_table_insert_columns(pm_table *table, size_t index, size_t count, plymap_error *error);

/* The name is taken as Windows-1252 unless it is UTF-8. `part` may be "". */
plymap_status pm_table_name_column(pm_table *table, size_t index, pm_span name, const char *part, plymap_error *error);

/* What a column is called if the file gives it no name. */
pm_phrase pm_table_default_name(const pm_table *table, size_t index);

/* The name that the user or else the file gives a column, or else its default name, which is put into `room`. */
const char *pm_table_column_name(const pm_table *table, size_t index, pm_phrase *room);

/* Adds a column at the end. `name` is static. */
plymap_status pm_table_add_column(pm_table *table, const char *name, pm_column_kind kind, plymap_error *error);

/* A `judge` for values that white space separates: it warns of decimal commas. */
plymap_status pm_table_judge_commas(pm_table *table, plymap_error *error);

/* Adds the element and its properties to the schema. */
plymap_status pm_table_publish(pm_table *table, plymap_error *error);

/* A format's `decode`. `own` is for the rules. */
plymap_status pm_table_decode(const pm_table_rules *rules, void *own, pm_reader *reader, pm_sink *sink,
                              plymap_error *error);

/* The `resume` of a format whose `decode` is that. */
plymap_status pm_table_resume(pm_reader *reader, pm_advance *advance, plymap_error *error);
