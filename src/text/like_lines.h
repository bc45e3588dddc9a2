/* Tells at the speed of memory whether all lines of a text have as many words as its first. */
#pragma once

#include "base/span.h"

typedef struct pm_like_lines {
    uint64_t count;  /* of lines; 0 unless all have `words` words and end with LF or CRLF */
    uint64_t words;  /* at least 1 */
    bool same_digit; /* every line starts with the same word of one digit, as triangles do */
} pm_like_lines;

pm_like_lines pm_compare_lines(pm_span text);

/* The vector twin, for a text that ends with LF. */
pm_like_lines pm_compare_lines_avx2(pm_span text, uint64_t words);
