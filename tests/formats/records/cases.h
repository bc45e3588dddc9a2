/* What the tests of LAS, NPY and packed splats share. */
#pragma once

#include "support/support.h"
#include "sweeps/records.h"

#define PARTIAL (&(plymap_options){.partial = true})

test_bytes made_by(record_file_maker *make, size_t rows);

/* A copy with a little-endian number of `size` bytes at `offset`. */
test_bytes patched(test_bytes file, size_t offset, uint64_t number, size_t size);

/* A copy in which the first `old` is `new`. */
test_bytes replaced(test_bytes file, const char *old, const char *new);

static inline test_bytes cut_by(test_bytes file, size_t size) {
    return (test_bytes){file.data, file.size - size};
}

/* One scalar of the element "vertex". */
double vertex_value(const plymap_file *file, uint64_t row, const char *name);

/* How many rows of an element a query finds. */
uint64_t count_matches(const plymap_element *element, const char *where, const double *box);
