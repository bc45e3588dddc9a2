/* A file of every format, and a digest of all that a reader can see of one. */
#pragma once

#include "support/support.h"

typedef struct sample {
    const char *name;
    const char *encoding; /* NULL for the format's usual one */
    const char *compression;
} sample;

extern const sample samples[];
extern const size_t sample_count;

#define TEXT_MESH (&samples[0])
#define BINARY_MESH (&samples[1])

/* A text mesh of triangles and quads with `rows` vertices. */
test_bytes sample_mesh(size_t rows);

/* Writes a sample of about `rows` rows, and returns its path. */
const char *sample_write(const sample *wanted, size_t rows);

/* Mixes bytes into a digest. */
void digest_add(uint64_t *digest, const void *data, size_t size);

/* Reads every value, by plymap_read_rows and plymap_gather. It allocates nothing itself, so threads may call it. */
plymap_status digest_rows(const plymap_file *file, uint64_t *digest, plymap_error *error);

/* Waits until an edit to a file that was just written would show in its timestamps. */
void let_files_settle(void);
