/* Many small allocations that are freed together. */
#include "base/arena.h"

#include "base/arithmetic.h"

#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 16, BLOCK_BYTES = 4000 };

struct pm_arena_block {
    struct pm_arena_block *previous;
    size_t used;
    size_t capacity;
    _Alignas(ALIGNMENT) unsigned char bytes[];
};

void *pm_arena_allocate(pm_arena *arena, size_t size) {
    if (size > PTRDIFF_MAX / 2)
        return NULL;
    size = pm_divide_up(size, ALIGNMENT) * ALIGNMENT;
    struct pm_arena_block *block = arena->last;
    if (!block || size > block->capacity - block->used) {
        size_t capacity = pm_max(size, BLOCK_BYTES);
        block = calloc(1, sizeof *block + capacity);
        if (!block)
            return NULL;
        block->previous = arena->last;
        block->capacity = capacity;
        arena->last = block;
    }
    block->used += size;
    return block->bytes + block->used - size;
}

char *pm_arena_copy(pm_arena *arena, const void *data, size_t size) {
    char *copy = pm_arena_allocate(arena, pm_add_saturated(size, 1));
    if (copy && size > 0)
        memcpy(copy, data, size);
    return copy;
}

char *pm_arena_join(pm_arena *arena, const char *first, const char *second, const char *third) {
    char *text = pm_arena_allocate(arena, strlen(first) + strlen(second) + strlen(third) + 1);
    if (text)
        stpcpy(stpcpy(stpcpy(text, first), second), third);
    return text;
}

void *pm_arena_extend(pm_arena *arena, void *items, size_t count, size_t item_size) {
    bool full = (count & (count - 1)) == 0;
    if (!full)
        return items;
    void *larger = pm_arena_allocate(arena, pm_multiply_saturated(pm_max(2 * count, 1), item_size));
    if (larger && count > 0)
        memcpy(larger, items, count * item_size);
    return larger;
}

void pm_arena_free(pm_arena *arena) {
    while (arena->last) {
        struct pm_arena_block *previous = arena->last->previous;
        free(arena->last);
        arena->last = previous;
    }
}
