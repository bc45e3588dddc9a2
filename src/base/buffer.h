/* A growing array of bytes. A zeroed one is empty. */
#pragma once

#include "base/arithmetic.h"
#include "base/error.h"

#include <string.h>

typedef struct pm_buffer {
    uint8_t *data;
    size_t size;
    size_t capacity;
    bool failed; /* it once could not grow, so it lacks something */
} pm_buffer;

plymap_status pm_buffer_grow(pm_buffer *buffer, size_t more, plymap_error *error);

/* Makes room for `more` bytes after `size`. */
static inline plymap_status pm_buffer_reserve(pm_buffer *buffer, size_t more, plymap_error *error) {
    return buffer->data && more <= buffer->capacity - buffer->size ? PLYMAP_OK : pm_buffer_grow(buffer, more, error);
}

static inline plymap_status pm_buffer_append(pm_buffer *buffer, const void *data, size_t size, plymap_error *error) {
    if (size == 0)
        return PLYMAP_OK;
    PM_TRY(pm_buffer_reserve(buffer, size, error));
    memcpy(buffer->data + buffer->size, data, size);
    buffer->size += size;
    return PLYMAP_OK;
}

/* Leaves the buffer empty and usable. */
void pm_buffer_free(pm_buffer *buffer);

/* memcpy, for values so short that a call would cost more than the copy. Two moves that overlap cover 8 to 16 bytes. */
PM_INLINE void pm_copy_short(void *to, const void *from, size_t size) {
    if (size == 4) {
        memcpy(to, from, 4);
    } else if (size >= 8 && size <= 16) {
        memcpy(to, from, 8);
        memcpy((uint8_t *)to + size - 8, (const uint8_t *)from + size - 8, 8);
    } else {
        memcpy(to, from, size);
    }
}
