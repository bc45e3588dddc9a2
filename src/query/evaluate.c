/* Runs a program: first on the extents of a block, and then on the columns of its rows, as far as that left open. */
#include "query/evaluate.h"

#include <stdlib.h>

/* The columns of a row block should stay in the processor's first-level cache. */
static size_t row_block_capacity(const pm_program *program) {
    enum { MOST_ROWS = PM_TUNED(1024, 32), LEAST_ROWS = 128, COLUMN_BYTES = PM_KIB(24) };
    size_t rows = MOST_ROWS;
    while (rows > LEAST_ROWS && rows * program->row_size > COLUMN_BYTES)
        rows /= 2;
    return rows;
}

size_t pm_evaluator_size(const pm_program *program) {
    return sizeof(pm_evaluator) + pm_step_count(program) * (sizeof(pm_range) + sizeof(pm_term) + sizeof(bool)) +
           PM_CACHE_LINE + row_block_capacity(program) * program->row_size;
}

pm_evaluator *pm_evaluator_create(const pm_program *program, const pm_layout *layout) {
    pm_evaluator *self = malloc(pm_evaluator_size(program));
    if (!self)
        return NULL;
    size_t steps = pm_step_count(program);
    self->program = program;
    self->capacity = row_block_capacity(program);
    self->plan = (pm_term *)(self->ranges + steps);
    self->needed = (bool *)(self->plan + steps);
    self->columns = (uint8_t *)(self->needed + steps);
    self->columns += -(uintptr_t)self->columns % PM_CACHE_LINE;
    pm_row_block_begin(&self->block, layout);
    return self;
}

static void *values_of(const pm_evaluator *self, const pm_program_step *step) {
    return step->kind == PM_CONSTANT ? step->bundle : self->columns + step->column * self->capacity;
}

/* ---- Extents ---- */

/* The extents of nat128 and real128 are not in the form of their lanes. */
static pm_range loaded_range(const pm_program *program, const pm_program_step *step, const pm_extent *extents) {
    const plymap_property *property = &program->element->properties[step->property];
    const pm_extent *extent = &extents[step->property];
    if (property->kind == PLYMAP_SCALAR && (property->type == PLYMAP_NAT128 || property->type == PLYMAP_REAL128))
        return step->range;
    return (pm_range){extent->low, extent->high, extent->missing > 0};
}

/* A truth that is the same in all rows is filled in here, and what only it needs is left out. */
static void make_plan(pm_evaluator *self) {
    const pm_program *program = self->program;
    memset(self->needed, 0, program->result);
    self->needed[program->result] = true;
    self->plan_length = self->plan_loads = 0;
    for (pm_term term = program->result + 1; term-- > 0;) {
        const pm_program_step *step = pm_step_of(program, term);
        if (!self->needed[term] || step->kind == PM_CONSTANT)
            continue;
        pm_verdict verdict = step->lane == PM_TRUTH ? pm_verdict_of(&self->ranges[term]) : PM_SOME_ROWS;
        if (verdict != PM_SOME_ROWS) {
            memset(values_of(self, step), verdict == PM_ALL_ROWS ? UINT8_MAX : 0, self->capacity / 8);
            continue;
        }
        self->plan[self->plan_length++] = term;
        self->plan_loads += step->kind == PM_LOAD;
        if (step->kind == PM_OPERATE || step->kind == PM_IN_AREA)
            self->needed[step->left] = self->needed[step->right] = true;
    }
}

pm_verdict pm_judge(pm_evaluator *evaluator, const pm_extent *extents, uint64_t first, uint64_t stop) {
    const pm_program *program = evaluator->program;
    const pm_program_step *steps = pm_step_of(program, 0);
    pm_range *ranges = evaluator->ranges;
    for (size_t i = 0; i <= program->result; i++) {
        const pm_program_step *step = &steps[i];
        if (step->kind == PM_CONSTANT || (!extents && (step->kind == PM_LOAD || !program->uses_row_numbers)))
            ranges[i] = step->range;
        else if (step->kind == PM_ROW_NUMBER)
            ranges[i] = pm_integer_range(first, (pm_int128)stop - 1);
        else if (step->kind == PM_IN_AREA)
            ranges[i] = pm_area_range(program->area, &ranges[step->left], &ranges[step->right]);
        else if (step->kind == PM_LOAD)
            ranges[i] = loaded_range(program, step, extents);
        else
            ranges[i] =
                pm_operation_range(step->operation, steps[step->left].lane, &ranges[step->left], &ranges[step->right]);
    }
    pm_verdict verdict = pm_verdict_of(&ranges[program->result]);
    if (verdict == PM_SOME_ROWS)
        make_plan(evaluator);
    return verdict;
}

/* ---- Columns ---- */

static size_t bundle_step(const pm_program_step *step) {
    return step->kind == PM_CONSTANT ? 0 : PM_BUNDLE;
}

static void number_rows(const pm_row_block *block, uint64_t *numbers, size_t bundles) {
    for (size_t i = 0; i < bundles * PM_BUNDLE; i++)
        numbers[i] = i >= block->count ? 0 : block->listed ? block->listed[i] : block->first_row + i;
}

plymap_status pm_evaluate(pm_evaluator *evaluator, const pm_truths **truths, plymap_error *error) {
    const pm_program_step *steps = pm_step_of(evaluator->program, 0);
    pm_row_block *block = &evaluator->block;
    PM_ASSERT(block->count <= evaluator->capacity);
    size_t bundles = pm_divide_up(block->count, PM_BUNDLE);
    pm_row_block_expect(block, evaluator->plan_loads);
    for (size_t i = evaluator->plan_length; i-- > 0;) {
        const pm_program_step *step = &steps[evaluator->plan[i]];
        const pm_program_step *a = &steps[step->left];
        const pm_program_step *b = &steps[step->right];
        void *out = values_of(evaluator, step);
        if (step->kind == PM_LOAD)
            PM_TRY(pm_row_block_load(block, step->property, step->lane, out, error));
        else if (step->kind == PM_ROW_NUMBER)
            number_rows(block, out, bundles);
        else if (step->kind == PM_IN_AREA)
            pm_area_test(evaluator->program->area, values_of(evaluator, a), values_of(evaluator, b), bundles, out);
        else
            block->kernels->operate[step->operation][a->lane](out, values_of(evaluator, a), bundle_step(a),
                                                              values_of(evaluator, b), bundle_step(b), bundles);
    }
    pm_truths *result = values_of(evaluator, &steps[evaluator->program->result]);
    result[bundles - 1] &= UINT32_MAX >> (bundles * PM_BUNDLE - block->count);
    *truths = result;
    return PLYMAP_OK;
}
