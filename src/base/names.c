/* A hash table from names to positions. */
#include "base/names.h"

#include "base/hash.h"

#include <string.h>

/* The table's address seeds the hash, so that a file cannot be made to collide. */
static pm_name *slot_for(const pm_names *names, const char *text) {
    for (size_t at = pm_hash(text, strlen(text), (uintptr_t)names->slots);; at++) {
        pm_name *slot = &names->slots[at & (names->capacity - 1)];
        if (!slot->text || strcmp(slot->text, text) == 0)
            return slot;
    }
}

pm_name *pm_names_find(const pm_names *names, const char *text) {
    pm_name *slot = names->count > 0 ? slot_for(names, text) : NULL;
    return slot && slot->text ? slot : NULL;
}

bool pm_names_add(pm_names *names, pm_arena *arena, const char *text, size_t position) {
    if (2 * names->count >= names->capacity) {
        pm_names larger = {.capacity = names->capacity ? 2 * names->capacity : 8, .count = names->count};
        larger.slots = pm_arena_allocate(arena, larger.capacity * sizeof(pm_name));
        if (!larger.slots)
            return false;
        for (size_t i = 0; i < names->capacity; i++)
            if (names->slots[i].text)
                *slot_for(&larger, names->slots[i].text) = names->slots[i];
        *names = larger;
    }
    *slot_for(names, text) = (pm_name){.text = text, .position = position};
    names->count++;
    return true;
}
