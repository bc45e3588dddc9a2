/* Prints aligned columns for people to read. */
#pragma once

#include "cli/batch.h"

/* Gives one cell, which need only live until the next call, and returns true if it is aligned to the right. */
typedef bool (*pm_cli_table_fn)(void *state, size_t row, size_t column, pm_cli_cell *cell);

typedef struct pm_cli_table {
    size_t rows;
    size_t columns;
    size_t *widths; /* of each column so far; zeros at first */
    int indent;
    pm_cli_table_fn cell;
    void *state;
} pm_cli_table;

pm_cli_cell pm_cli_text_cell(const char *text);
pm_cli_cell pm_cli_number_cell(plymap_type type, const void *number);

/* Prints one cell without padding: a string with escapes, and an array as JSON. */
void pm_cli_show_cell(FILE *out, const pm_cli_cell *cell);

/* Widens the columns to fit, then prints the rows. */
void pm_cli_show_table(FILE *out, const pm_cli_table *table);

/* Prints the names of the columns, and the rows that the batch has yet to read. */
plymap_status pm_cli_print_table(FILE *out, pm_cli_batch *batch, plymap_error *error);
