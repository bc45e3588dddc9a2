/* Many small allocations that are freed together. A zeroed arena is empty. Every call returns NULL without memory. */
#pragma once

#include <stddef.h>

typedef struct pm_arena {
    struct pm_arena_block *last;
} pm_arena;

/* Returns zeroed memory, aligned for any type. */
void *pm_arena_allocate(pm_arena *arena, size_t size);

/* Returns a copy with a NUL after it. */
char *pm_arena_copy(pm_arena *arena, const void *data, size_t size);

/* Returns the texts end to end. */
char *pm_arena_join(pm_arena *arena, const char *first, const char *second, const char *third);

/* Returns `items`, or a larger copy, with room for one more than `count`. The array must have grown from empty by this
 * call alone, since its capacity is implied by its count. */
void *pm_arena_extend(pm_arena *arena, void *items, size_t count, size_t item_size);

void pm_arena_free(pm_arena *arena);
