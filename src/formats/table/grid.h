/* One worker's block of rows as cells, which it turns into packed rows a column at a time. */
#pragma once

#include "base/tuning.h"
#include "formats/table/numeral.h"
#include "formats/table/table.h"
#include "text/chunks.h"

struct pm_grid {
    const pm_table *table;
    pm_chunk *chunk;
    pm_span text;    /* the chunk's */
    pm_token *cells; /* `capacity` rows of one for each column */
    size_t capacity;
    size_t held;      /* rows in `cells` */
    pm_buffer tokens; /* these two are for the format's `split` */
    pm_buffer lines;
    uint8_t *numbers; /* a slot for each cell; NULL where all columns are numbers that fill one, and need no assembly */
    size_t slot_size;
    uint8_t *sizes; /* of each column's numbers, or 0 */
    uint32_t *missed;

    /* Over all of this worker's chunks. */
    pm_cell_stats *stats;
    size_t most_cells;

    /* Of the current chunk, whose lines have no numbers yet. */
    uint64_t row_count;
    pm_token_cases cases[PM_FINDING_KINDS];
    size_t case_columns[PM_FINDING_KINDS]; /* of the first cases, where they are cells of numbers */
    pm_id_run ids;
    pm_buffer marks; /* from `split`, for `commit` */
    bool faulty;
    size_t fault_offset;
    plymap_error fault;
};

/* The table's columns must not change until pm_grid_free, which is due after a failure too. */
plymap_status pm_grid_create(const pm_table *table, pm_grid **grid, plymap_error *error);
void pm_grid_free(pm_grid *grid);

/* Packs the rows that are held into the chunk. */
plymap_status pm_grid_flush(pm_grid *grid, plymap_error *error);

/* Where the cells of the next row go. */
static inline pm_token *pm_grid_next_row(const pm_grid *grid) {
    PM_ASSERT(grid->held < grid->capacity);
    return grid->cells + grid->held * grid->table->column_count;
}

static inline plymap_status pm_grid_add_row(pm_grid *grid, plymap_error *error) {
    return ++grid->held < grid->capacity ? PLYMAP_OK : pm_grid_flush(grid, error);
}

/* Empties the cells from `first` up to `end`. They get a `place` within their row, since the vector path needs each
 * column's cells in the text's order. */
static inline void pm_fill_missing(pm_token *row, size_t first, size_t end, uint32_t place) {
    for (size_t i = first; i < end; i++)
        row[i] = (pm_token){place, place};
}

static inline pm_token pm_grid_token(const pm_grid *grid, pm_span part) {
    PM_ASSERT(part.data >= grid->text.data && part.data + part.size <= grid->text.data + grid->text.size);
    uint32_t start = (uint32_t)(part.data - grid->text.data);
    return (pm_token){start, start + (uint32_t)part.size};
}

static inline void pm_grid_note(pm_grid *grid, pm_finding_kind kind, pm_token token) {
    pm_add_case(&grid->cases[kind], token);
}

/* Reads one cell of a column of numbers without the vector path, and notes what is doubtful about it. */
pm_numeral pm_grid_read_number(pm_grid *grid, size_t column, pm_token token);

/* Refuses the file for the cause in `grid->fault`, which the caller then fills. Returns NULL in its place if an earlier
 * fault is known. */
static inline plymap_error *pm_grid_fault(pm_grid *grid, const char *place) {
    size_t offset = (size_t)(place - grid->text.data);
    if (grid->faulty && grid->fault_offset <= offset)
        return NULL;
    grid->faulty = true;
    grid->fault_offset = offset;
    return &grid->fault;
}
