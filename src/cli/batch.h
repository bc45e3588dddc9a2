/* Copies chosen properties of chosen rows out of a file, about a megabyte or one row at a time. */
#pragma once

#include "cli/rows.h"

typedef struct pm_cli_batch {
    pm_cli_rows *rows;
    size_t count; /* of the rows now held */

    /* The output's columns. With `numbered`, the first holds the row number. */
    size_t width;
    bool numbered;
    plymap_property *fields;
    plymap_column *columns;

    /* The scalar columns lie interleaved in `scalars`, `stride` bytes a row, and the others end to end in `items`. */
    size_t stride;
    bool all_scalar;
    char *scalars;
    char *items;
    size_t items_size;
    uint64_t *counts; /* the offsets and shapes of all columns */
    size_t capacity;  /* rows that there is room for */
    size_t limit;     /* rows to try next, fewer where arrays and strings are long */
    char number_name[16];

    /* For the printers. */
    unsigned threads;     /* the most that one may use; 0 is one */
    char *text;           /* what the other threads have printed */
    uint64_t bad_strings; /* those that were found not to be UTF-8 */
} pm_cli_batch;

/* A scalar, array or string in a batch, in native order and unaligned. */
typedef struct pm_cli_cell {
    plymap_kind kind;
    plymap_type type;
    const char *data;
    uint64_t count;
    size_t rank;
    const uint64_t *shape;
} pm_cli_cell;

/* `names` lists properties with commas between them; NULL is all. Call pm_cli_batch_free after a failure too. */
plymap_status pm_cli_batch_open(pm_cli_batch *batch, pm_cli_rows *rows, const char *names, bool numbered,
                                plymap_error *error);
void pm_cli_batch_free(pm_cli_batch *batch);

/* Calls `print` for each batch that is left, until a read, `print` or a write to `out` fails. */
typedef plymap_status (*pm_cli_batch_fn)(FILE *out, pm_cli_batch *batch, void *state, plymap_error *error);
plymap_status pm_cli_batch_each(FILE *out, pm_cli_batch *batch, pm_cli_batch_fn print, void *state,
                                plymap_error *error);

static inline pm_cli_cell pm_cli_cell_at(const pm_cli_batch *batch, size_t row, size_t column) {
    const plymap_property *field = &batch->fields[column];
    const plymap_column *from = &batch->columns[column];
    pm_cli_cell cell = {.kind = field->kind, .type = field->type, .data = from->data, .count = 1};
    if (field->kind == PLYMAP_SCALAR) {
        cell.data += row * batch->stride;
    } else {
        cell.data += from->offsets[row] * plymap_type_size(field->type);
        cell.count = from->offsets[row + 1] - from->offsets[row];
        cell.rank = field->rank;
        cell.shape = from->shapes + row * field->rank;
    }
    return cell;
}
