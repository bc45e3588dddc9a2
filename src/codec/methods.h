/* The methods of compression that a file can be wrapped in, by their names and extensions. */
#pragma once

#include "base/error.h"
#include "base/span.h"

typedef struct pm_compression {
    const char *name;
    const char *extension;
    bool fits_ply2_body; /* ply2's specification lets a `compress` line name it */
    bool starts_slowly;  /* its first byte takes far longer than all the rest of an open */
} pm_compression;

/* Returns the method of this name, or NULL. `name` may be NULL. */
const pm_compression *pm_compression_named(const char *name);

/* Returns the method whose extension ends `path`, or NULL. */
const pm_compression *pm_compression_of_path(const char *path);

/* Returns `path` without that extension. */
pm_span pm_path_uncompressed(const char *path);

/* Fails for a name that is unknown, and for a method whose library this build lacks. */
plymap_status pm_compression_find(const char *name, const pm_compression **method, plymap_error *error);
