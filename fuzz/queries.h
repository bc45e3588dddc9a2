/* What the targets of queries share: a table with or without summaries, and the rows that a query selects. */
#pragma once

#include <plymap/query.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(condition) ((condition) ? (void)0 : abort())

/* It stays open, and borrows `text`. */
static inline const plymap_element *open_for_queries(const char *text, bool summaries) {
    static plymap_file *files[2];
    plymap_options options = {.struct_size = sizeof options, .threads = 1, .no_cache = true};
    REQUIRE(plymap_open_memory(text, strlen(text), &options, &files[summaries], NULL) == PLYMAP_OK);
    const plymap_element *element = plymap_element_at(files[summaries], 0);
    REQUIRE(!summaries || plymap_build_summaries(element, NULL) == PLYMAP_OK);
    return element;
}

/* Marks the matching rows, which must be below `stop`. A query that is refused, with a caret, marks none. */
static inline void select_rows(const plymap_element *element, plymap_query_options options, uint64_t stop,
                               bool *selected) {
    enum { BATCH = 100 };
    plymap_query *query;
    plymap_error error;
    options.struct_size = sizeof options;
    plymap_status status = plymap_query_open(element, &options, &query, &error);
    if (status != PLYMAP_OK) {
        REQUIRE(status == PLYMAP_ERROR_ARGUMENT && error.message[strlen(error.message) - 1] == '^');
        return;
    }
    uint64_t rows[BATCH];
    for (size_t count = 1; count > 0;) {
        REQUIRE(plymap_query_next(query, rows, BATCH, &count, NULL) == PLYMAP_OK);
        for (size_t i = 0; i < count; i++) {
            REQUIRE(rows[i] < stop && !selected[rows[i]]);
            selected[rows[i]] = true;
        }
    }
    plymap_query_close(query);
}
