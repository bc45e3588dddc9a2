/* Appends text to a buffer. No call of this folder returns a failure: a buffer that cannot grow is marked, and its
 * owner asks pm_printed once, at the end. */
#pragma once

#include "base/buffer.h"
#include "text/number.h"

/* Returns where `more` bytes may go, or NULL. */
static inline char *pm_print_room(pm_buffer *out, size_t more) {
    return pm_buffer_reserve(out, more, NULL) == PLYMAP_OK ? (char *)out->data + out->size : NULL;
}

static inline void pm_put(pm_buffer *out, const void *data, size_t size) {
    pm_buffer_append(out, data, size, NULL);
}

static inline void pm_puts(pm_buffer *out, const char *text) {
    pm_put(out, text, strlen(text));
}

/* In the library this is for strings and integers only, since reals would depend on the locale. */
PM_PRINTF(2) void pm_printf(pm_buffer *out, const char *format, ...);

/* Native-order scalars, each followed by `separator`. */
void pm_print_spelled(pm_buffer *out, plymap_type type, const void *items, uint64_t count, char separator,
                      pm_number_style spelling);

static inline void pm_print_numbers(pm_buffer *out, plymap_type type, const void *items, uint64_t count,
                                    char separator) {
    pm_print_spelled(out, type, items, count, separator, PM_SPELL_SHORT);
}

/* Turns the separator that ends `out` into another character. */
static inline void pm_replace_last(pm_buffer *out, char character) {
    if (!out->failed)
        out->data[out->size - 1] = (uint8_t)character;
}

static inline plymap_status pm_printed(const pm_buffer *out, plymap_error *error) {
    return out->failed ? pm_fail_memory(error) : PLYMAP_OK;
}
