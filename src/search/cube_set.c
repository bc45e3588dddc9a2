/* Remembers which cubes of a grid hold a point, in a hash table of bricks with linear probing. */
#include "search/cube_set.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct pm_brick {
    int64_t place[3];
    uint64_t cubes; /* 0 in a free slot */
} pm_brick;

/* Past 2^53, cubes are smaller than the gaps between doubles. Each value then has its own, which its bits name. */
static int64_t cube_number(double value, double edge) {
    double quotient = value / edge;
    if (PM_LIKELY(fabs(quotient) < 0x1p53))
        return (int64_t)quotient - ((double)(int64_t)quotient > quotient);
    int64_t bits;
    memcpy(&bits, &(double){fabs(value)}, sizeof bits);
    return value < 0 ? -bits : bits;
}

/* Both halves of the result depend on every bit. */
static uint64_t hash_of(const int64_t brick[3]) {
    uint64_t hash = 0;
    for (size_t axis = 0; axis < 3; axis++) {
        pm_nat128 product = (pm_nat128)(hash + (uint64_t)brick[axis] + 1) * 0x9e3779b97f4a7c15;
        hash = (uint64_t)product ^ (uint64_t)(product >> 64);
    }
    return hash;
}

void pm_cube_keys(const pm_cube_set *set, double edge, const double *positions, size_t count, pm_cube_key *keys) {
    for (pm_cube_key *key = keys; key < keys + pm_min(count, PM_KEYS_AT_ONCE); key++) {
        key->bit = 0;
        for (unsigned axis = 0; axis < 3; axis++) {
            int64_t cube = cube_number(*positions++, edge);
            key->brick[axis] = cube >> 2;
            key->bit |= (unsigned)((cube & 2) << 2 | (cube & 1)) << axis;
        }
        key->hash = hash_of(key->brick);
        if (set->slots)
            __builtin_prefetch(&set->slots[key->hash & (set->slot_count - 1)]);
    }
}

/* The brick's slot, or the free one that it would take. */
static pm_brick *slot_of(const pm_cube_set *set, const int64_t place[3], uint64_t hash) {
    for (;; hash++) {
        pm_brick *slot = &set->slots[hash & (set->slot_count - 1)];
        if (!slot->cubes || (slot->place[0] == place[0] && slot->place[1] == place[1] && slot->place[2] == place[2]))
            return slot;
    }
}

static plymap_status grow(pm_cube_set *set, plymap_error *error) {
    pm_cube_set grown = {.slot_count = pm_max(2 * set->slot_count, 16), .brick_count = set->brick_count};
    if (!(grown.slots = calloc(grown.slot_count, sizeof *grown.slots)))
        return pm_fail_memory(error);
    for (size_t i = 0; i < set->slot_count; i++)
        if (set->slots[i].cubes)
            *slot_of(&grown, set->slots[i].place, hash_of(set->slots[i].place)) = set->slots[i];
    free(set->slots);
    *set = grown;
    return PLYMAP_OK;
}

plymap_status pm_cube_set_add(pm_cube_set *set, const pm_cube_key *key, pm_novelty *novelty, plymap_error *error) {
    if (PM_UNLIKELY(set->brick_count >= set->slot_count / 4 * 3))
        PM_TRY(grow(set, error));
    pm_brick *brick = slot_of(set, key->brick, key->hash);
    bool has_octant = brick->cubes >> (key->bit - key->bit % 8) & UINT8_MAX;
    bool has_cube = brick->cubes >> key->bit & 1;
    *novelty = (pm_novelty)((brick->cubes != 0) + has_octant + has_cube);
    if (!brick->cubes) {
        memcpy(brick->place, key->brick, sizeof brick->place);
        set->brick_count++;
    }
    brick->cubes |= UINT64_C(1) << key->bit;
    return PLYMAP_OK;
}

void pm_cube_set_clear(pm_cube_set *set) {
    if (set->brick_count > 0)
        memset(set->slots, 0, set->slot_count * sizeof *set->slots);
    set->brick_count = 0;
}

void pm_cube_set_free(pm_cube_set *set) {
    free(set->slots);
    *set = (pm_cube_set){0};
}
