/* Prints the rows that a batch has yet to read as bytes. Threads may print at once, each to its own stream. */
#pragma once

#include "cli/batch.h"

/* Packed little-endian rows. An array's shape or a string's length, in its stored type, comes before its items. */
plymap_status pm_cli_print_raw(FILE *out, pm_cli_batch *batch, plymap_error *error);

/* A NumPy file that holds a structured array. The arrays of a property must all have one shape. */
plymap_status pm_cli_print_npy(FILE *out, pm_cli_batch *batch, plymap_error *error);
