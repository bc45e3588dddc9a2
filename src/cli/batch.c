/* Copies chosen properties of chosen rows out of a file, about a megabyte or one row at a time. */
#include "cli/batch.h"

#include <stdlib.h>
#include <string.h>

/* Small enough to stay in the processor's cache between reading and printing. */
#define BATCH_BYTES ((size_t)1 << 20)

static void add_property(pm_cli_batch *batch, size_t property) {
    batch->fields[batch->width] = *plymap_property_at(batch->rows->element, property);
    batch->columns[batch->width++].property = property;
}

static plymap_status add_named(pm_cli_batch *batch, const char *names, plymap_error *error) {
    const plymap_element *element = batch->rows->element;
    size_t property;
    if (!plymap_find_property(element, names, &property, NULL)) { /* a name may hold commas */
        add_property(batch, property);
        return PLYMAP_OK;
    }
    char *list = strdup(names);
    bool *taken = calloc(plymap_property_count(element) + 1, sizeof *taken);
    plymap_status status = list && taken ? PLYMAP_OK : pm_cli_no_memory(error);
    for (char *rest = list; rest && !status;) {
        const char *name = strsep(&rest, ",");
        status = plymap_find_property(element, name, &property, error);
        if (!status && taken[property])
            status = pm_cli_misuse(error, "property \"%s\" is asked for twice", name);
        if (!status) {
            taken[property] = true;
            add_property(batch, property);
        }
    }
    free(list);
    free(taken);
    return status;
}

static void add_row_number(pm_cli_batch *batch) {
    size_t property;
    memcpy(batch->number_name, "row", sizeof "row");
    for (unsigned n = 2; !plymap_find_property(batch->rows->element, batch->number_name, &property, NULL); n++)
        snprintf(batch->number_name, sizeof batch->number_name, "row_%u", n);
    batch->fields[batch->width++] =
        (plymap_property){.name = batch->number_name, .encoding = "nat64", .type = PLYMAP_NAT64};
}

static plymap_status lay_out(pm_cli_batch *batch, plymap_error *error) {
    size_t counts = 0;
    for (size_t c = 0; c < batch->width; c++) {
        if (batch->fields[c].kind == PLYMAP_SCALAR)
            batch->stride += plymap_type_size(batch->fields[c].type);
        else
            counts += 1 + batch->fields[c].rank;
    }
    batch->all_scalar = counts == 0;
    size_t capacity = BATCH_BYTES / (batch->stride + counts * sizeof(uint64_t) + 1) + 1;
    batch->capacity = batch->limit = capacity = capacity < PM_CLI_PART_ROWS ? capacity : PM_CLI_PART_ROWS;
    char *scalars = batch->scalars = malloc(capacity * batch->stride + 1);
    uint64_t *next = batch->counts = malloc((capacity + 1) * counts * sizeof(uint64_t) + 1);
    if (!scalars || !next)
        return pm_cli_no_memory(error);
    for (size_t c = 0; c < batch->width; c++) {
        plymap_column *column = &batch->columns[c];
        if (batch->fields[c].kind == PLYMAP_SCALAR) {
            column->data = scalars;
            column->size = capacity * batch->stride - (size_t)(scalars - batch->scalars);
            column->stride = batch->stride;
            scalars += plymap_type_size(batch->fields[c].type);
        } else {
            column->offsets = next;
            column->shapes = next + capacity + 1;
            next = column->shapes + capacity * batch->fields[c].rank;
        }
    }
    return PLYMAP_OK;
}

plymap_status pm_cli_batch_open(pm_cli_batch *batch, pm_cli_rows *rows, const char *names, bool numbered,
                                plymap_error *error) {
    size_t properties = plymap_property_count(rows->element);
    *batch = (pm_cli_batch){.rows = rows, .numbered = numbered};
    batch->fields = calloc(properties + 1, sizeof *batch->fields);
    batch->columns = calloc(properties + 1, sizeof *batch->columns);
    if (!batch->fields || !batch->columns)
        return pm_cli_no_memory(error);
    if (numbered)
        add_row_number(batch);
    if (names)
        PM_CLI_TRY(add_named(batch, names, error));
    for (size_t p = 0; !names && p < properties; p++)
        add_property(batch, p);
    return lay_out(batch, error);
}

void pm_cli_batch_free(pm_cli_batch *batch) {
    free(batch->fields);
    free(batch->columns);
    free(batch->scalars);
    free(batch->items);
    free(batch->counts);
    free(batch->text);
}

static plymap_status read_part(pm_cli_batch *batch, const pm_cli_part *part, plymap_error *error) {
    const plymap_column *columns = batch->columns + batch->numbered;
    size_t count = batch->width - batch->numbered;
    return part->numbers ? plymap_gather(batch->rows->element, part->numbers, part->count, columns, count, error)
                         : plymap_read(batch->rows->element, part->box, columns, count, error);
}

/* Reads the part but for its arrays and strings, and gives the bytes that those need. */
static plymap_status measure_items(pm_cli_batch *batch, const pm_cli_part *part, size_t *size, plymap_error *error) {
    for (size_t c = 0; c < batch->width; c++)
        if (batch->columns[c].offsets)
            batch->columns[c].data = NULL;
    PM_CLI_TRY(read_part(batch, part, error));
    *size = 0;
    for (size_t c = 0; c < batch->width; c++) {
        plymap_column *column = &batch->columns[c];
        if (column->offsets)
            *size += column->size = column->offsets[part->count] * plymap_type_size(batch->fields[c].type);
    }
    return PLYMAP_OK;
}

static plymap_status read_items(pm_cli_batch *batch, const pm_cli_part *part, size_t size, plymap_error *error) {
    if (size >= batch->items_size) {
        free(batch->items);
        batch->items = malloc(size + 1);
        batch->items_size = batch->items ? size + 1 : 0;
        if (!batch->items)
            return pm_cli_no_memory(error);
    }
    char *next = batch->items;
    for (size_t c = 0; c < batch->width; c++) {
        if (batch->columns[c].offsets) {
            batch->columns[c].data = next;
            next += batch->columns[c].size;
        }
    }
    return read_part(batch, part, error);
}

/* Reads the next rows. At the end, and after a failure, `count` is 0. */
static plymap_status read_next(pm_cli_batch *batch, plymap_error *error) {
    pm_cli_part part;
    size_t size;
    batch->count = 0;
    for (;; batch->limit = part.count / 2) {
        PM_CLI_TRY(pm_cli_rows_peek(batch->rows, batch->limit, &part, error));
        if (!part.count)
            return PLYMAP_OK;
        PM_CLI_TRY(measure_items(batch, &part, &size, error));
        if (size <= BATCH_BYTES || part.count == 1)
            break;
    }
    if (!batch->all_scalar)
        PM_CLI_TRY(read_items(batch, &part, size, error));
    if (size <= BATCH_BYTES / 2)
        batch->limit = batch->limit < batch->capacity / 2 ? batch->limit * 2 : batch->capacity;
    for (size_t row = 0; batch->numbered && row < part.count; row++) {
        uint64_t number = pm_cli_row_number(batch->rows, &part, row);
        memcpy(batch->scalars + row * batch->stride, &number, sizeof number);
    }
    pm_cli_rows_pass(batch->rows, &part);
    batch->count = part.count;
    return PLYMAP_OK;
}

plymap_status pm_cli_batch_each(FILE *out, pm_cli_batch *batch, pm_cli_batch_fn print, void *state,
                                plymap_error *error) {
    for (;;) {
        PM_CLI_TRY(read_next(batch, error));
        if (!batch->count)
            return PLYMAP_OK;
        PM_CLI_TRY(print(out, batch, state, error));
        if (batch->rows->refill) /* the next rows may be long in coming */
            fflush(out);
        PM_CLI_TRY(pm_cli_check_output(out, error));
    }
}
