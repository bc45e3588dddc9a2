/* A growing array of bytes. */
#include "base/buffer.h"

#include "base/arithmetic.h"

#include <stdlib.h>

plymap_status pm_buffer_grow(pm_buffer *buffer, size_t more, plymap_error *error) {
    uint64_t capacity = pm_max(pm_add_saturated(buffer->size, more), buffer->capacity + buffer->capacity / 2 + 64);
    uint8_t *data = capacity <= PTRDIFF_MAX ? realloc(buffer->data, capacity) : NULL;
    buffer->failed |= !data;
    if (!data)
        return pm_fail_memory(error);
    buffer->data = data;
    buffer->capacity = capacity;
    return PLYMAP_OK;
}

void pm_buffer_free(pm_buffer *buffer) {
    free(buffer->data);
    *buffer = (pm_buffer){0};
}
