/* Runs a program: on the columns of some rows, or on the extents of a block. */
#include "query/program.h"

static const void *values_of(const pm_step *step, const uint8_t *columns, size_t capacity) {
    return step->kind == PM_CONSTANT ? step->bundle : columns + step->column * capacity;
}

static size_t bundle_step(const pm_step *step) {
    return step->kind == PM_CONSTANT ? 0 : PM_BUNDLE;
}

plymap_status pm_program_run(const pm_program *program, pm_strip *strip, uint8_t *columns, size_t capacity,
                             const pm_truths **truths, plymap_error *error) {
    const pm_step *steps = pm_step_of(program, 0);
    size_t bundles = pm_divide_up(strip->count, PM_BUNDLE);
    size_t share = pm_divide_up(strip->count * strip->layout->stride, program->column_count);
    for (const pm_step *step = steps; step <= steps + program->result; step++) {
        if (step->kind == PM_CONSTANT)
            continue;
        pm_strip_look_ahead(strip, share);
        void *out = columns + step->column * capacity;
        if (step->kind == PM_LOAD) {
            PM_TRY(pm_strip_load(strip, step->property, step->lane, out, error));
        } else {
            const pm_step *a = &steps[step->left];
            const pm_step *b = &steps[step->right];
            strip->kernels->operate[step->operation][a->lane](out, values_of(a, columns, capacity), bundle_step(a),
                                                              values_of(b, columns, capacity), bundle_step(b), bundles);
        }
    }
    pm_truths *result = (pm_truths *)(columns + steps[program->result].column * capacity);
    result[bundles - 1] &= UINT32_MAX >> (bundles * PM_BUNDLE - strip->count);
    *truths = result;
    return PLYMAP_OK;
}

/* The extents of nat128 and real128 are not in the form of their lanes. */
static pm_range loaded_range(const pm_program *program, const pm_step *step, const pm_extent *extents) {
    const plymap_property *property = &program->element->properties[step->property];
    const pm_extent *extent = &extents[step->property];
    if (property->kind == PLYMAP_SCALAR && (property->type == PLYMAP_NAT128 || property->type == PLYMAP_REAL128))
        return step->range;
    return (pm_range){extent->low, extent->high, extent->missing > 0};
}

pm_verdict pm_program_judge(const pm_program *program, const pm_extent *extents, pm_range *ranges) {
    const pm_step *steps = pm_step_of(program, 0);
    for (size_t i = 0; i <= program->result; i++) {
        const pm_step *step = &steps[i];
        if (step->kind == PM_OPERATE)
            ranges[i] =
                pm_operation_range(step->operation, steps[step->left].lane, &ranges[step->left], &ranges[step->right]);
        else
            ranges[i] = step->kind == PM_LOAD ? loaded_range(program, step, extents) : step->range;
    }
    return pm_verdict_of(&ranges[program->result]);
}
