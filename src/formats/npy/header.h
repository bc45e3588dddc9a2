/* The header of a NumPy file: the type of an item, the order of the items, and their shape. */
#pragma once

#include "formats/records/fields.h"

#define PM_NPY_MAGIC "\x93NUMPY"

typedef struct pm_npy_array {
    pm_record_field *fields; /* of an item, without its padding; that of a plain array is named "value" */
    size_t field_count;
    const char **notes; /* what the fields' types say that their properties cannot */
    size_t note_count;
    uint64_t item_size; /* at least 1 */
    bool is_structured;
    bool is_fortran; /* the first index changes fastest */
    size_t rank;     /* may be 0 */
    uint64_t shape[PLYMAP_MAX_RANK];
} pm_npy_array;

/* Gives the version and the header's whole size, from a file's first bytes: at least 12, unless there are no more. */
plymap_status pm_npy_measure(pm_span head, const char **version, uint64_t *size, plymap_error *error);

/* Reads a whole header, from the file's first byte on. The array's pointers live in `arena`. */
plymap_status pm_npy_parse(pm_span header, pm_arena *arena, pm_npy_array *array, plymap_error *error);
