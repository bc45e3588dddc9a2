/* Small files, and what must come of them. */
#pragma once

#include "support/support.h"

/* The first element of `text` has these properties and rows. Without `warning`, there must be none at all. */
typedef struct read_case {
    const char *text;
    const char *properties; /* NULL for any */
    const char *rows;
    const char *warning;
    plymap_options options;
} read_case;

typedef struct refusal_case {
    const char *text;
    const char *message;
    plymap_options options;
    plymap_status status; /* PLYMAP_ERROR_FORMAT if it is left out */
} refusal_case;

void expect_read(const char *name, const read_case *cases, size_t count);
void expect_refusal(const char *name, const refusal_case *cases, size_t count);

#define EXPECT_CASES(function, type, name, ...)                                                                        \
    do {                                                                                                               \
        const type cases[] = {__VA_ARGS__};                                                                            \
        function(name, cases, sizeof cases / sizeof *cases);                                                           \
    } while (0)
#define READS(name, ...) EXPECT_CASES(expect_read, read_case, name, __VA_ARGS__)
#define REFUSES(name, ...) EXPECT_CASES(expect_refusal, refusal_case, name, __VA_ARGS__)

/* `piece`, `count` times over. */
const char *repeated(const char *piece, size_t count);

/* `text` with every `old` replaced. */
const char *replaced(const char *text, const char *old, const char *with);

/* UTF-8 `text` in another character set. */
test_bytes encoded(const char *text, const char *charset);

#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
