/* What the tests of writing share. */
#pragma once

#include "support/support.h"

#include <plymap/write.h>

#define WITH(...) ((plymap_write_options){.struct_size = sizeof(plymap_write_options), __VA_ARGS__})
#define AS_TEXT(...) WITH(.encoding = "ascii", __VA_ARGS__)
#define DROP(name) .drop = (const char *const[]){name}, .drop_count = 1

#define PLY2 "ply\nformat ascii 2.0\n"
#define PLY "ply\nformat ascii 1.0\n"
#define XYZ2 "property real32 x\nproperty real32 y\nproperty real32 z\n"
#define XYZ "property float x\nproperty float y\nproperty float z\n"

/* The warnings of the last writer, each ended by a line feed. */
extern const char *written_warnings;

/* Opens a writer on a file in the test's folder. */
plymap_writer *begin_file(const char *name, plymap_write_options options);

/* Finishes the writer if `status` is good, and closes it. */
plymap_status end_file(plymap_writer *writer, plymap_status status);

/* Writes `content` as the file `from`, and converts that to `to`. */
plymap_status convert_text(const char *from, const char *content, const char *to, plymap_write_options options);

/* As convert_text, which must succeed; returns what was written. */
const char *converted(const char *from, const char *content, const char *to, plymap_write_options options);

const char *content_of(const char *name);
plymap_file *open_written(const char *name);

/* The names in the test's folder, sorted, each ended by a space, and without the cache. */
const char *folder_listing(void);
