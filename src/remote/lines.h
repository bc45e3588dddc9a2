/* Cuts up the text of headers, listings and profile files. */
#pragma once

#include "base/buffer.h"
#include "base/span.h"

static inline pm_span pm_text_of(const pm_buffer *buffer) {
    return (pm_span){buffer->data ? (const char *)buffer->data : "", buffer->size};
}

/* Takes the text before the next `mark` off `rest`, with the mark. Without one it takes all. */
static inline pm_span pm_take_until(pm_span *rest, char mark) {
    const char *found = memchr(rest->data, mark, rest->size);
    pm_span taken = {rest->data, found ? (size_t)(found - rest->data) : rest->size};
    size_t used = taken.size + (found != NULL);
    *rest = (pm_span){rest->data + used, rest->size - used};
    return taken;
}

/* Compares in the same letter case. */
static inline bool pm_span_equals(pm_span text, const char *other) {
    return text.size == strlen(other) && memcmp(text.data, other, text.size) == 0;
}

/* Reads text that is all digits, and less than 2^63. */
static inline bool pm_read_digits(pm_span text, uint64_t *number) {
    *number = 0;
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] < '0' || text.data[i] > '9' || *number >= INT64_MAX / 10)
            return false;
        *number = *number * 10 + (uint64_t)(text.data[i] - '0');
    }
    return text.size > 0;
}
