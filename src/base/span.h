/* A piece of text that is not NUL-terminated, and the words in it. Letter case is ASCII's, whatever the locale. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef struct pm_span {
    const char *data;
    size_t size;
} pm_span;

static inline pm_span pm_span_of(const char *text) {
    return (pm_span){text, strlen(text)};
}

/* Space, tab, line feed, vertical tab, form feed and carriage return. */
static inline bool pm_is_space(char c) {
    return c == ' ' || (c >= '\t' && c <= '\r');
}

pm_span pm_span_trim(pm_span text);

/* Takes the next word off `rest`, which then starts right after it. The word is empty where there is none. */
pm_span pm_span_word(pm_span *rest);

/* Compares in any letter case. */
bool pm_span_is(pm_span text, const char *word);
bool pm_span_starts(pm_span text, const char *word);
bool pm_span_ends(pm_span text, const char *word);
bool pm_span_is_among(pm_span text, const char *words); /* with spaces between them */

/* Reads digits and an optional K, M, G or T, for powers of 1024. A size past 64 bits gives UINT64_MAX. */
bool pm_parse_size(const char *text, uint64_t *size);
