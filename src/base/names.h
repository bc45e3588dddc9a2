/* A hash table from names to positions. A zeroed one is empty. It borrows the names, and lives in an arena. */
#pragma once

#include "base/arena.h"

#include <stdbool.h>

typedef struct pm_name {
    const char *text;
    size_t position;
    size_t repeats; /* for the owner: how often the name was asked for again */
} pm_name;

typedef struct pm_names {
    pm_name *slots;
    size_t capacity;
    size_t count;
} pm_names;

/* Returns NULL if `text` is absent. The pointer lives until the next pm_names_add. */
pm_name *pm_names_find(const pm_names *names, const char *text);

/* Adds a name that is absent. Returns false without memory. */
bool pm_names_add(pm_names *names, pm_arena *arena, const char *text, size_t position);
