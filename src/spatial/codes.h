/* The cells of a cube that is halved along x, y, z, x and so on, and the patches of points that lie in them.
 *
 * From bit 30 down, a cell's code has a bit for each halving, which is set for the upper half, and then one more set
 * bit. So the codes within a cell lie around its own, those of its lower half below it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { PM_CODE_BITS = 30, PM_CODE_LEVELS = PM_CODE_BITS / 3, PM_WHOLE_CUBE = 1 << PM_CODE_BITS };

/* The cells of a node's patches do not overlap, and their codes ascend. */
typedef struct pm_patch {
    uint32_t code;
    uint32_t end; /* how many of the node's points lie in it and in those before it */
} pm_patch;

static inline unsigned pm_code_halvings(uint32_t code) {
    return PM_CODE_BITS - (unsigned)__builtin_ctz(code);
}

static inline uint32_t pm_octant_code(unsigned octant) {
    return (2 * octant + 1) << (PM_CODE_BITS - 3);
}

/* The code of a cell of `cube`, which is itself a cell. Halvings past the last that a code holds are dropped. */
static inline uint32_t pm_code_within(uint32_t cube, uint32_t cell) {
    unsigned halvings = pm_code_halvings(cube);
    bool is_cut = halvings + pm_code_halvings(cell) > PM_CODE_BITS;
    return (cube & (cube - 1)) | cell >> halvings | is_cut;
}

/* The smallest cell around two that are equal, or are apart and ascend. */
static inline uint32_t pm_code_around(uint32_t lower, uint32_t upper) {
    return lower == upper ? lower : upper & ~(INT32_MAX >> __builtin_clz(lower ^ upper));
}

/* How many of the patches lie in the lower half of `cell`. They lie in both halves. */
static inline size_t pm_patches_below(const pm_patch *patches, size_t count, uint32_t cell) {
    size_t last = 0;
    for (size_t left = count; left > 1; left -= left / 2)
        last += patches[last + left / 2].code < cell ? left / 2 : 0;
    return last + 1;
}

/* Whether they can be those of a node with `point_count` points. */
static inline bool pm_patches_are_sound(const pm_patch *patches, size_t count, uint64_t point_count) {
    uint32_t free_from = 0;
    uint32_t end = 0;
    for (size_t i = 0; i < count; end = patches[i++].end) {
        uint32_t code = patches[i].code;
        uint32_t half = code & -code;
        if (code == 0 || code > INT32_MAX || code - half < free_from || patches[i].end <= end)
            return false;
        free_from = code + half;
    }
    return end == point_count;
}
