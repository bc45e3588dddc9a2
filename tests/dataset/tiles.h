/* Makes the members of datasets for tests, in the test's own folder, which becomes the working folder. */
#pragma once

#include "support/support.h"

#include <plymap/dataset.h>

/* Writes a file, and the folders that lead to it. */
void put_file(const char *name, const char *text);

/* Writes an ASCII PLY file. `elements` is its header from the first element on. */
void put_ply(const char *name, const char *elements, const char *body);

/* Writes a binary cloud of real32 x, y and z, in which x counts up from `first_x`. */
void put_tile(const char *name, float first_x, unsigned count);

/* `sources` have spaces between them. */
plymap_status try_dataset(const char *sources, const plymap_options *options, plymap_file **file);
plymap_file *open_dataset(const char *sources, const plymap_options *options);

#define ASSERT_REFUSED(sources, options, status, part)                                                                 \
    ASSERT_FAILS(try_dataset(sources, options, &(plymap_file *){NULL}), status, part)

/* The members' names, with spaces between them. */
const char *member_names(const char *sources);
