/* Prints rows as packed bytes, bare or as a NumPy file. */
#include "cli/binary.h"

#include "cli/escape.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "native bytes are written as little-endian ones");

/* The shape that a column has in every row of a NumPy file: for strings, the greatest length. */
typedef struct slot {
    bool seen;
    uint64_t shape[PLYMAP_MAX_RANK];
} slot;

static void print_zeros(FILE *out, uint64_t count) {
    while (count--)
        putc_unlocked(0, out);
}

static void print_shape(FILE *out, const pm_cli_cell *cell, plymap_type length_type) {
    for (size_t d = 0; d < cell->rank; d++) {
        uint64_t wide[2] = {cell->shape[d], 0};
        fwrite_unlocked(wide, plymap_type_size(length_type), 1, out);
    }
}

/* With `state`, which is the slots, strings are padded and no shapes are written. */
static plymap_status print_packed(FILE *out, pm_cli_batch *batch, void *state, plymap_error *error) {
    const slot *slots = state;
    (void)error;
    if (batch->all_scalar) {
        fwrite_unlocked(batch->scalars, batch->stride, batch->count, out);
        return PLYMAP_OK;
    }
    for (size_t row = 0; row < batch->count; row++) {
        for (size_t c = 0; c < batch->width; c++) {
            pm_cli_cell cell = pm_cli_cell_at(batch, row, c);
            if (!slots)
                print_shape(out, &cell, batch->fields[c].length_type);
            fwrite_unlocked(cell.data, plymap_type_size(cell.type), cell.count, out);
            if (slots && cell.kind == PLYMAP_STRING && cell.count < slots[c].shape[0])
                print_zeros(out, slots[c].shape[0] - cell.count);
        }
    }
    return PLYMAP_OK;
}

plymap_status pm_cli_print_raw(FILE *out, pm_cli_batch *batch, plymap_error *error) {
    return pm_cli_batch_each(out, batch, print_packed, NULL, error);
}

static plymap_status measure_slots(FILE *out, pm_cli_batch *batch, void *state, plymap_error *error) {
    (void)out;
    for (size_t c = 0; c < batch->width; c++) {
        slot *column = (slot *)state + c;
        for (size_t row = 0; batch->fields[c].kind != PLYMAP_SCALAR && row < batch->count; row++) {
            pm_cli_cell cell = pm_cli_cell_at(batch, row, c);
            size_t size = cell.rank * sizeof *cell.shape;
            if (!column->seen || (cell.kind == PLYMAP_STRING && cell.count > column->shape[0]))
                memcpy(column->shape, cell.shape, size);
            else if (cell.kind == PLYMAP_ARRAY && memcmp(column->shape, cell.shape, size) != 0)
                return pm_cli_fail(error, PLYMAP_ERROR_UNSUPPORTED,
                                   "npy cannot hold property \"%s\", whose arrays differ in shape; "
                                   "use --format jsonl or raw, or leave it out with -p",
                                   batch->fields[c].name);
            column->seen = true;
        }
    }
    return PLYMAP_OK;
}

static void print_tuple(FILE *out, const uint64_t *numbers, size_t count) {
    fputc('(', out);
    for (size_t i = 0; i < count; i++)
        fprintf(out, "%" PRIu64 ",", numbers[i]);
    fputc(')', out);
}

/* NumPy has no portable type of 128 bits, so those are opaque bytes. A JSON string is also one of Python. */
static void print_dictionary(FILE *out, const pm_cli_batch *batch, const slot *slots) {
    fputs("{'descr': [", out);
    for (size_t c = 0; c < batch->width; c++) {
        const plymap_property *field = &batch->fields[c];
        size_t size = plymap_type_size(field->type);
        int letter = field->type >= PLYMAP_REAL16 ? 'f' : field->type >= PLYMAP_NAT8 ? 'u' : 'i';
        fputc('(', out);
        pm_cli_json_string(out, field->name);
        if (field->kind == PLYMAP_STRING) {
            fprintf(out, ",'S%" PRIu64 "'", slots[c].shape[0]);
        } else {
            fprintf(out, ",'<%c%zu',", size == 16 ? 'V' : letter, size);
            if (field->rank)
                print_tuple(out, slots[c].shape, field->rank);
        }
        fputs("),", out);
    }
    fputs("], 'fortran_order': False, 'shape': ", out);
    print_tuple(out, batch->rows->shape, batch->rows->rank);
    fputc('}', out);
}

/* Version 1 has a 16-bit length and Latin-1 names, version 3 a 32-bit length and UTF-8. Rows start at a multiple of 64.
 */
static void print_header(FILE *out, const char *dictionary, size_t size) {
    bool simple = size < UINT16_MAX - 64;
    for (size_t i = 0; i < size; i++)
        simple = simple && (unsigned char)dictionary[i] < 0x80;
    size_t length_size = simple ? 2 : 4;
    int padding = (int)(63 - (8 + length_size + size) % 64);
    size_t length = size + (size_t)padding + 1;
    fprintf(out, "\x93NUMPY%c%c", simple ? 1 : 3, 0);
    fwrite(&length, length_size, 1, out);
    fprintf(out, "%s%*s\n", dictionary, padding, "");
}

static plymap_status print_npy(FILE *out, pm_cli_batch *batch, slot *slots, plymap_error *error) {
    PM_CLI_TRY(pm_cli_rows_spool(batch->rows, error));
    if (!batch->all_scalar) {
        PM_CLI_TRY(pm_cli_batch_each(out, batch, measure_slots, slots, error));
        pm_cli_rows_rewind(batch->rows);
    }
    char *dictionary = NULL;
    size_t size = 0;
    FILE *memory = open_memstream(&dictionary, &size);
    if (!memory)
        return pm_cli_no_memory(error);
    print_dictionary(memory, batch, slots);
    bool failed = ferror(memory);
    failed |= fclose(memory) != 0 || !dictionary;
    if (!failed)
        print_header(out, dictionary, size);
    free(dictionary);
    return failed ? pm_cli_no_memory(error) : pm_cli_batch_each(out, batch, print_packed, slots, error);
}

plymap_status pm_cli_print_npy(FILE *out, pm_cli_batch *batch, plymap_error *error) {
    slot *slots = calloc(batch->width + 1, sizeof *slots);
    plymap_status status = slots ? print_npy(out, batch, slots, error) : pm_cli_no_memory(error);
    free(slots);
    return status;
}
