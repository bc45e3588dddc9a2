/* Two ways to bring row numbers into order: a sort, and a bit for each row. */
#pragma once

#include "base/arithmetic.h"
#include "base/buffer.h"

/* Sorts a buffer of fewer than 2^32 uint64_t, none of which is above `greatest`. */
plymap_status pm_sort_numbers(pm_buffer *numbers, uint64_t greatest, plymap_error *error);

/* Takes memory only for the pages in which a bit is set. `words` is for free(). */
typedef struct pm_row_marks {
    uint64_t *words;
    uint64_t row_count;
} pm_row_marks;

plymap_status pm_row_marks_create(pm_row_marks *marks, uint64_t row_count, plymap_error *error);

static inline void pm_mark_row(pm_row_marks *marks, uint64_t row) {
    marks->words[row / 64] |= UINT64_C(1) << row % 64;
}

static inline bool pm_row_is_marked(const pm_row_marks *marks, uint64_t row) {
    return marks->words[row / 64] >> row % 64 & 1;
}

/* Lists up to `capacity` marked rows from `*next` on, moves that past them, and returns their count. */
size_t pm_list_marked(const pm_row_marks *marks, uint64_t *next, uint64_t *rows, size_t capacity);
