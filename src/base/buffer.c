/* A growing array of bytes. */
#include "base/buffer.h"

#include "base/arithmetic.h"

#include <stdlib.h>
#include <string.h>

plymap_status pm_buffer_grow(pm_buffer *buffer, size_t more, plymap_error *error) {
    uint64_t capacity = pm_max(pm_add_saturated(buffer->size, more), buffer->capacity + buffer->capacity / 2 + 64);
    uint8_t *data = capacity <= PTRDIFF_MAX ? realloc(buffer->data, capacity) : NULL;
    if (!data)
        return pm_fail_memory(error);
    buffer->data = data;
    buffer->capacity = capacity;
    return PLYMAP_OK;
}

plymap_status pm_buffer_append(pm_buffer *buffer, const void *data, size_t size, plymap_error *error) {
    if (size == 0)
        return PLYMAP_OK;
    PM_TRY(pm_buffer_reserve(buffer, size, error));
    memcpy(buffer->data + buffer->size, data, size);
    buffer->size += size;
    return PLYMAP_OK;
}

void pm_buffer_free(pm_buffer *buffer) {
    free(buffer->data);
    *buffer = (pm_buffer){0};
}
