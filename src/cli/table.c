/* Prints aligned columns for people to read. */
#include "cli/table.h"

#include "cli/escape.h"
#include "cli/json.h"

#include <stdlib.h>
#include <string.h>

/* A longer cell is printed whole, but pushes only its own row to the right. */
enum { MAX_WIDTH = 60, GAP = 2 };

pm_cli_cell pm_cli_text_cell(const char *text) {
    return (pm_cli_cell){.kind = PLYMAP_STRING, .data = text, .count = strlen(text)};
}

pm_cli_cell pm_cli_number_cell(plymap_type type, const void *number) {
    return (pm_cli_cell){.kind = PLYMAP_SCALAR, .type = type, .data = number, .count = 1};
}

void pm_cli_show_cell(FILE *out, const pm_cli_cell *cell) {
    char text[PLYMAP_NUMBER_SIZE];
    if (cell->kind == PLYMAP_SCALAR)
        fwrite_unlocked(text, 1, plymap_format_number(cell->type, cell->data, text), out);
    else if (cell->kind == PLYMAP_STRING)
        pm_cli_show_text(out, cell->data, cell->count, "");
    else
        pm_cli_json_cell(out, cell);
}

/* Returns the length of the lists at `*items` as JSON, and moves past them, but gives up beyond MAX_WIDTH. */
static size_t lists_width(plymap_type type, const char **items, const uint64_t *shape, size_t rank) {
    if (!rank) {
        char text[PLYMAP_NUMBER_SIZE];
        size_t length = plymap_format_number(type, *items, text);
        *items += plymap_type_size(type);
        return text[length - 1] > '9' ? length + 2 : length;
    }
    size_t width = 2;
    for (uint64_t i = 0; i < shape[0] && width <= MAX_WIDTH; i++)
        width += (i > 0) + lists_width(type, items, shape + 1, rank - 1);
    return width;
}

static size_t cell_width(pm_cli_cell cell) {
    char text[PLYMAP_NUMBER_SIZE];
    size_t width = cell.kind == PLYMAP_SCALAR   ? plymap_format_number(cell.type, cell.data, text)
                   : cell.kind == PLYMAP_STRING ? pm_cli_shown_width(cell.data, cell.count)
                                                : lists_width(cell.type, &cell.data, cell.shape, cell.rank);
    return width < MAX_WIDTH ? width : MAX_WIDTH;
}

/* Spaces are owed until something follows them, so that no line ends in any. */
static void show_row(FILE *out, const pm_cli_table *table, size_t row) {
    size_t spaces = (size_t)table->indent;
    for (size_t column = 0; column < table->columns; column++) {
        pm_cli_cell cell;
        bool right = table->cell(table->state, row, column, &cell);
        size_t width = cell_width(cell);
        size_t padding = table->widths[column] - width;
        if (cell.kind != PLYMAP_STRING || cell.count) {
            for (spaces += right ? padding : 0; spaces; spaces--)
                putc_unlocked(' ', out);
            pm_cli_show_cell(out, &cell);
            padding = right ? 0 : padding;
        }
        spaces += padding + GAP;
    }
    putc_unlocked('\n', out);
}

void pm_cli_show_table(FILE *out, const pm_cli_table *table) {
    for (size_t row = 0; row < table->rows; row++) {
        for (size_t column = 0; column < table->columns; column++) {
            pm_cli_cell cell;
            table->cell(table->state, row, column, &cell);
            size_t width = cell_width(cell);
            if (width > table->widths[column])
                table->widths[column] = width;
        }
    }
    for (size_t row = 0; row < table->rows; row++)
        show_row(out, table, row);
}

typedef struct listing {
    const pm_cli_batch *batch;
    size_t *widths;
    bool needs_names;
} listing;

static bool batch_cell(void *state, size_t row, size_t column, pm_cli_cell *cell) {
    const listing *list = state;
    const plymap_property *field = &list->batch->fields[column];
    *cell = list->needs_names && row == 0 ? pm_cli_text_cell(field->name)
                                          : pm_cli_cell_at(list->batch, row - list->needs_names, column);
    return field->kind == PLYMAP_SCALAR;
}

static plymap_status print_batch(FILE *out, pm_cli_batch *batch, void *state, plymap_error *error) {
    listing *list = state;
    (void)error;
    pm_cli_show_table(
        out, &(pm_cli_table){batch->count + list->needs_names, batch->width, list->widths, 0, batch_cell, list});
    list->needs_names = false;
    return PLYMAP_OK;
}

plymap_status pm_cli_print_table(FILE *out, pm_cli_batch *batch, plymap_error *error) {
    listing list = {.batch = batch, .widths = calloc(batch->width + 1, sizeof *list.widths), .needs_names = true};
    if (!list.widths)
        return pm_cli_no_memory(error);
    plymap_status status = pm_cli_batch_each(out, batch, print_batch, &list, error);
    if (!status && list.needs_names)
        status = print_batch(out, batch, &list, error);
    free(list.widths);
    return status;
}
