/* Small good files of every format, encoding and compression. The sweeps damage them, and the fuzzers start at them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct fixture {
    const char *name; /* with the extension that such a file has */
    const char *format;
    const char *data;
    size_t size;
    size_t header_size; /* where there is no header: the first lines, or the compressor's header */
    bool is_compressed;
} fixture;

/* Returns NULL past the last. A fixture is made on its first use, and lives as long as the process. */
const fixture *fixture_at(size_t index);
