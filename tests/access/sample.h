/* Random files with known values, written by code that shares nothing with the library. */
#pragma once

#include "support/support.h"

enum { SAMPLE_ELEMENTS = 2, SAMPLE_PROPERTIES = 6, SAMPLE_RANK = 3 };

typedef struct sample_value {
    uint64_t shape[SAMPLE_RANK];
    uint64_t count;
    uint8_t *items; /* little-endian */
} sample_value;

typedef struct sample_element {
    size_t rank;
    uint64_t shape[SAMPLE_RANK];
    uint64_t row_count;
    size_t property_count;
    plymap_property properties[SAMPLE_PROPERTIES];
    bool even; /* all rows have the first one's shapes */
    sample_value (*rows)[SAMPLE_PROPERTIES];
} sample_element;

typedef struct sample {
    bool is_ply2;
    sample_element elements[SAMPLE_ELEMENTS];
} sample;

sample sample_make(uint64_t *seed, bool is_ply2);

/* `encoding` is 0 for text, then little- and big-endian. `compression` is 0 for none, then gzip and bzip2 for the whole
 * file, then those for a ply2 body. */
test_bytes sample_write(const sample *self, int encoding, int compression, uint64_t *seed);
