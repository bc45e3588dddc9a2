/* A cursor over chosen rows of an element: a box, or a stream of row numbers. */
#include "cli/rows.h"

#include <stdlib.h>

plymap_status pm_cli_rows_stream(pm_cli_rows *rows, const plymap_element *element, pm_cli_refill_fn refill,
                                 void *source, plymap_error *error) {
    *rows = (pm_cli_rows){.element = element, .rank = 1, .refill = refill, .source = source};
    rows->numbers = malloc(PM_CLI_PART_ROWS * sizeof *rows->numbers);
    return rows->numbers ? PLYMAP_OK : pm_cli_no_memory(error);
}

void pm_cli_rows_free(pm_cli_rows *rows) {
    free(rows->numbers);
    if (rows->spool)
        fclose(rows->spool);
}

/* Finds the largest box of at most `most` rows that starts at the cursor. It grows outwards from the last dimension,
 * for as long as it covers each dimension whole. */
static void peek_box(const pm_cli_rows *rows, size_t most, pm_cli_part *part) {
    uint64_t rest = rows->position;
    bool whole = true;
    part->count = 1;
    for (size_t d = plymap_element_rank(rows->element); d-- > 0;) {
        uint64_t at = rest % rows->extent[d];
        uint64_t taken = whole ? most / part->count : 1;
        if (taken > rows->extent[d] - at)
            taken = rows->extent[d] - at;
        int64_t step = rows->box[d].step;
        int64_t start = rows->box[d].start + (int64_t)at * step;
        part->box[d] = (plymap_slice){start, start + (int64_t)(taken - 1) * step + (step > 0 ? 1 : -1), step};
        part->count *= taken;
        whole = whole && taken == rows->extent[d];
        rest /= rows->extent[d];
    }
}

static plymap_status peek_stream(pm_cli_rows *rows, size_t most, pm_cli_part *part, plymap_error *error) {
    if (rows->used == rows->held) {
        rows->used = rows->held = 0;
        PM_CLI_TRY(rows->refill(rows->source, rows->numbers, PM_CLI_PART_ROWS, &rows->held, error));
    }
    part->numbers = rows->numbers + rows->used;
    part->count = rows->held - rows->used < most ? rows->held - rows->used : most;
    return PLYMAP_OK;
}

plymap_status pm_cli_rows_peek(pm_cli_rows *rows, size_t most, pm_cli_part *part, plymap_error *error) {
    *part = (pm_cli_part){0};
    if (rows->refill)
        PM_CLI_TRY(peek_stream(rows, most, part, error));
    else if (rows->position < rows->count)
        peek_box(rows, most, part);
    if (rows->watch && !rows->watch(NULL, "writing", rows->position, rows->count))
        return pm_cli_fail(error, PLYMAP_ERROR_CANCELLED, "cancelled");
    return PLYMAP_OK;
}

void pm_cli_rows_pass(pm_cli_rows *rows, const pm_cli_part *part) {
    rows->position += part->count;
    if (part->numbers)
        rows->used += part->count;
}

uint64_t pm_cli_row_number(const pm_cli_rows *rows, const pm_cli_part *part, size_t i) {
    if (part->numbers)
        return part->numbers[i];
    const uint64_t *shape = plymap_element_shape(rows->element);
    uint64_t rest = rows->position + i;
    uint64_t number = 0;
    uint64_t stride = 1;
    for (size_t d = plymap_element_rank(rows->element); d-- > 0;) {
        number += stride * (uint64_t)(rows->box[d].start + (int64_t)(rest % rows->extent[d]) * rows->box[d].step);
        rest /= rows->extent[d];
        stride *= shape[d];
    }
    return number;
}

static plymap_status read_spool(void *spool, uint64_t *numbers, size_t capacity, size_t *count, plymap_error *error) {
    *count = fread(numbers, sizeof *numbers, capacity, spool);
    return ferror(spool) ? pm_cli_system(error, "read", "a temporary file") : PLYMAP_OK;
}

plymap_status pm_cli_rows_spool(pm_cli_rows *rows, plymap_error *error) {
    if (!rows->refill || rows->spool)
        return PLYMAP_OK;
    rows->spool = tmpfile();
    if (!rows->spool)
        return pm_cli_system(error, "create", "a temporary file");
    size_t count;
    do {
        PM_CLI_TRY(rows->refill(rows->source, rows->numbers, PM_CLI_PART_ROWS, &count, error));
        if (fwrite(rows->numbers, sizeof *rows->numbers, count, rows->spool) < count || fflush(rows->spool))
            return pm_cli_system(error, "write", "a temporary file");
        rows->count += count;
    } while (count);
    rows->shape[0] = rows->count;
    rows->refill = read_spool;
    rows->source = rows->spool;
    pm_cli_rows_rewind(rows);
    return PLYMAP_OK;
}

void pm_cli_rows_rewind(pm_cli_rows *rows) {
    rows->position = rows->used = rows->held = 0;
    if (rows->spool)
        rewind(rows->spool);
}
