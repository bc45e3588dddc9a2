/* Tells whether the points in a box can match a program, by giving it the box as a block's summary. */
#include "search/box_judge.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

static const plymap_property *property_of(const pm_box_judge *self, size_t property) {
    return &self->evaluator->program->element->properties[property];
}

static void allow_anything(pm_box_judge *self, size_t property) {
    pm_range range = pm_property_range(property_of(self, property));
    self->extents[property] = (pm_extent){.low = range.low, .high = range.high, .missing = range.nan};
}

static pm_verdict verdict_of(pm_box_judge *self) {
    return pm_judge(self->evaluator, self->extents, 0, self->evaluator->program->element->row_count);
}

plymap_status pm_box_judge_begin(pm_box_judge *judge, const pm_program *program, const size_t position[3],
                                 plymap_error *error) {
    size_t count = program->element->property_count;
    judge->evaluator = pm_evaluator_create(program, NULL);
    judge->extents = malloc(count * sizeof *judge->extents);
    if (!judge->evaluator || !judge->extents)
        return pm_fail_memory(error);
    memcpy(judge->position, position, sizeof judge->position);
    for (size_t i = 0; i < count; i++)
        allow_anything(judge, i);
    return PLYMAP_OK;
}

void pm_box_judge_free(pm_box_judge *judge) {
    free(judge->evaluator);
    free(judge->extents);
}

/* The octree holds the nearest doubles to integers, so these may lie just outside a box. */
static pm_int128 integer_beyond(double bound, double direction, const pm_range *possible) {
    bound = fabs(bound) < 0x1p53 ? bound : nextafter(bound, direction);
    bound = direction < 0 ? ceil(bound) : floor(bound);
    pm_int128 value = bound <= -0x1p127 ? PM_INT128_MIN : bound >= 0x1p127 ? PM_INT128_MAX : (pm_int128)bound;
    return value < possible->low.integer    ? possible->low.integer
           : value > possible->high.integer ? possible->high.integer
                                            : value;
}

pm_verdict pm_judge_box(pm_box_judge *judge, const double min[3], const double max[3]) {
    for (size_t axis = 0; axis < 3; axis++) {
        const plymap_property *property = property_of(judge, judge->position[axis]);
        pm_extent *extent = &judge->extents[judge->position[axis]];
        if (property->kind != PLYMAP_SCALAR)
            continue;
        if (pm_type_is_real(property->type)) {
            *extent = (pm_extent){.low.real = min[axis], .high.real = max[axis]};
            continue;
        }
        pm_range possible = pm_property_range(property);
        extent->low.integer = integer_beyond(min[axis], -INFINITY, &possible);
        extent->high.integer = integer_beyond(max[axis], INFINITY, &possible);
        if (extent->low.integer > extent->high.integer)
            return PM_NO_ROW;
    }
    return verdict_of(judge);
}

/* Whole numbers that are in the order of the finite doubles. */
static double double_at(int64_t place) {
    double size;
    memcpy(&size, &(int64_t){llabs(place)}, sizeof size);
    return place < 0 ? -size : size;
}

/* Whether a match may lie at or beyond `place`, which counts outwards from the box's face. */
static bool may_match_beyond(pm_box_judge *judge, size_t face, int64_t place) {
    double box[] = {-DBL_MAX, -DBL_MAX, -DBL_MAX, DBL_MAX, DBL_MAX, DBL_MAX};
    box[(face + 3) % 6] = double_at(face < 3 ? -place : place);
    return pm_judge_box(judge, box, box + 3) != PM_NO_ROW;
}

/* Bisects for each face. That serves any condition, without knowing what it says. */
void pm_bound_matches(pm_box_judge *judge, double box[6]) {
    const int64_t largest = 0x7fefffffffffffff;
    for (size_t face = 0; face < 6; face++) {
        int64_t inside = -largest;
        int64_t outside = largest;
        bool is_open = may_match_beyond(judge, face, outside);
        while (!is_open && inside + 1 < outside) {
            int64_t middle = (int64_t)(((pm_int128)inside + outside) / 2);
            *(may_match_beyond(judge, face, middle) ? &inside : &outside) = middle;
        }
        box[face] = (face < 3 ? -1 : 1) * (is_open ? INFINITY : double_at(outside));
    }
}

bool pm_may_match_outside_space(pm_box_judge *judge) {
    static const pm_extent outside[] = {{.low.real = INFINITY, .high.real = -INFINITY, .missing = 1},
                                        {.low.real = INFINITY, .high.real = INFINITY},
                                        {.low.real = -INFINITY, .high.real = -INFINITY}};
    for (size_t i = 0; i < 3 * PM_LENGTH(outside); i++) {
        size_t property = judge->position[i % 3];
        if (property_of(judge, property)->kind != PLYMAP_SCALAR)
            return true;
        if (!pm_type_is_real(property_of(judge, property)->type))
            continue;
        for (size_t axis = 0; axis < 3; axis++)
            allow_anything(judge, judge->position[axis]);
        judge->extents[property] = outside[i / 3];
        if (verdict_of(judge) != PM_NO_ROW)
            return true;
    }
    return false;
}
