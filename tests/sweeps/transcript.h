/* Reads all of a file in several ways, and spells out the result so that two readings can be compared. */
#pragma once

#include <plymap/plymap.h>
#include <stdio.h>
#include <stdlib.h>

/* Ends the process with a message, which fails a test and is a finding to a fuzzer. */
#define REQUIRE(condition, ...)                                                                                        \
    do {                                                                                                               \
        if (!(condition)) {                                                                                            \
            (void)fprintf(stderr, __VA_ARGS__);                                                                        \
            (void)fprintf(stderr, "\n%s:%d: expected %s\n", __FILE__, __LINE__, #condition);                           \
            abort();                                                                                                   \
        }                                                                                                              \
    } while (0)

typedef struct transcript {
    plymap_status status; /* the first failure */
    char *header;         /* the format, metadata, shapes and properties */
    char *rows;           /* a line for each row that was read, which starts with its element and number */
    char *messages;       /* the warnings, then the error */
} transcript;

/* While set, values and messages may be wrong, as they are where damage to a cache entry goes unseen. */
extern bool transcript_allows_nonsense;

/* Ends the process if values, copies and views of one file disagree, or if a failure has no clear message. */
transcript transcribe_path(const char *path, const plymap_options *options);

/* Reads from a copy of exactly `size` bytes, so that a sanitizer sees any access beyond them. */
transcript transcribe_memory(const void *data, size_t size, const plymap_options *options);

/* As transcribe_memory, once on one thread with portable code, and once on several with vector code. Ends the process
 * if those differ. */
transcript transcribe_both_ways(const void *data, size_t size, plymap_options options);

/* Ends the process if the readings differ. */
void require_same(const transcript *first, const transcript *second);

void transcript_free(transcript *reading);
