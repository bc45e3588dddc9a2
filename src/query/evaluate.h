/* Runs a program: first on the extents of a block, and then, for the steps that those leave undecided, on its rows. */
#pragma once

#include "query/program.h"

typedef enum pm_verdict { PM_NO_ROW, PM_SOME_ROWS, PM_ALL_ROWS } pm_verdict;

static inline pm_verdict pm_verdict_of(const pm_range *truth) {
    return truth->low.integer ? PM_ALL_ROWS : truth->high.integer ? PM_SOME_ROWS : PM_NO_ROW;
}

/* One thread's working memory for one program. */
typedef struct pm_evaluator {
    const pm_program *program;
    size_t capacity; /* the most rows of a row block: a power of two, and a whole number of bundles */
    uint8_t *columns;
    bool *needed;  /* for each step */
    pm_term *plan; /* the steps that the last verdict left to run, the last first */
    size_t plan_length;
    size_t plan_loads; /* how many of them load a property */
    pm_row_block block;
    pm_range ranges[]; /* for each step */
} pm_evaluator;

/* The bytes that an evaluator takes. */
size_t pm_evaluator_size(const pm_program *program);

/* Returns NULL without memory. The result is for free(). */
pm_evaluator *pm_evaluator_create(const pm_program *program, const pm_layout *layout);

/* Tells which rows match among those from `first` to before `stop` that `extents`, one for each property, describe.
 * NULL describes any rows. */
pm_verdict pm_judge(pm_evaluator *evaluator, const pm_extent *extents, uint64_t first, uint64_t stop);

/* After a verdict of PM_SOME_ROWS on rows that include those of `block`: gives their truths, padded with zeros, which
 * live until the next call. */
plymap_status pm_evaluate(pm_evaluator *evaluator, const pm_truths **truths, plymap_error *error);
