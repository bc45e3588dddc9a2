/* Makes small files of binary records: LAS, NPY and packed splats. Their values follow from their row numbers. */
#pragma once

#include <stddef.h>

typedef struct record_file {
    char *data; /* the caller's; all of its room is zero at first */
    size_t size;
    size_t header_size;
} record_file;

typedef void record_file_maker(record_file *file, size_t rows);

/* Room for any of the files below. */
#define RECORD_FILE_BYTES(rows) (1500 + 64 * (rows))

/* LAS 1.2 with point format 3 and GeoTIFF's keys. x is 100.5 + row / 4, and the classification is row % 32. */
record_file_maker make_old_las;

/* LAS 1.4 with point format 6, a scaled extra "height" of row / 2 - 3, two undeclared bytes, and an extended record. */
record_file_maker make_new_las;

/* NumPy files: (rows, 3) big-endian reals; (rows, 2, 3) bytes in Fortran order; fields of several kinds. */
record_file_maker make_points_npy, make_fortran_npy, make_structured_npy;

/* Packed splats with one band of harmonics. x runs from 10 * chunk to 1 more, by row % 256 steps of 1 / 2047. */
record_file_maker make_packed_splats;

/* Starts a NumPy file of version 1.0. */
void put_npy_header(record_file *file, const char *dictionary);
