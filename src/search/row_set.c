/* Two ways to bring row numbers into order: a radix sort, and a bit for each row. */
#include "search/row_set.h"

#include <stdlib.h>

plymap_status pm_sort_numbers(pm_buffer *numbers, uint64_t greatest, plymap_error *error) {
    enum { DIGIT_BITS = 10, DIGITS = 1 << DIGIT_BITS };
    size_t count = numbers->size / sizeof(uint64_t);
    pm_buffer other = {0};
    PM_TRY(pm_buffer_reserve(&other, numbers->size, error));
    other.size = numbers->size;
    for (unsigned shift = 0; count > 1 && shift < 64 && greatest >> shift; shift += DIGIT_BITS) {
        const uint64_t *from = (uint64_t *)numbers->data;
        uint32_t starts[DIGITS + 1] = {0};
        for (size_t i = 0; i < count; i++)
            starts[(from[i] >> shift) % DIGITS + 1]++;
        for (size_t digit = 1; digit < DIGITS; digit++)
            starts[digit] += starts[digit - 1];
        for (size_t i = 0; i < count; i++)
            ((uint64_t *)other.data)[starts[(from[i] >> shift) % DIGITS]++] = from[i];
        pm_buffer sorted = other;
        other = *numbers;
        *numbers = sorted;
    }
    pm_buffer_free(&other);
    return PLYMAP_OK;
}

plymap_status pm_row_marks_create(pm_row_marks *marks, uint64_t row_count, plymap_error *error) {
    *marks = (pm_row_marks){calloc(row_count / 64 + 1, sizeof *marks->words), row_count};
    return marks->words ? PLYMAP_OK : pm_fail_memory(error);
}

size_t pm_list_marked(const pm_row_marks *marks, uint64_t *next, uint64_t *rows, size_t capacity) {
    size_t count = 0;
    while (*next < marks->row_count && count < capacity) {
        uint64_t word = marks->words[*next / 64] >> *next % 64;
        *next += word ? (unsigned)__builtin_ctzll(word) : 64 - *next % 64;
        if (word)
            rows[count++] = (*next)++;
    }
    return count;
}
