/* Binary ply2 files made value by value, and the answers of queries as plain arrays. */
#pragma once

#include "base/arithmetic.h"
#include "support/support.h"

#include <plymap/query.h>

typedef struct fixture {
    uint8_t *data;
    size_t size;
    bool big;
} fixture;

/* `declarations` are the element and property lines. `room` is the most bytes of the body. */
fixture fixture_begin(const char *declarations, bool big, size_t room);

/* Appends the first bytes of `value` as an integer of `size` bytes. */
void put_integer(fixture *file, size_t size, pm_int128 value);

/* Appends a value that `type` holds exactly, or for real32 and real64 the nearest one. */
void put_real(fixture *file, plymap_type type, pm_real128 value);

plymap_file *fixture_open(const fixture *file, const char *name, unsigned threads);

/* Opens an ascii ply2 file with these element and property lines and this body. */
plymap_file *open_text(const char *declarations, const char *body);

/* Lists all matches in batches of `batch`, closes the query, and returns their count. `rows` has room for them. */
size_t drain(plymap_query *query, size_t batch, uint64_t *rows);

uint64_t count_matches(const plymap_element *element, const plymap_query_options *options);
