/* Loops and pipelines over threads. */
#include "base/work.h"
#include "support/support.h"

#include <stdatomic.h>
#include <unistd.h>

enum { ITEMS = 300 };

typedef struct tally {
    atomic_int visits[ITEMS];
    int first_bad; /* this item and all after it fail */
    int taken, committed;
    int held[PM_MAX_THREADS];
} tally;

static plymap_status visit(void *context, uint64_t item, unsigned worker, plymap_error *error) {
    tally *self = context;
    (void)worker;
    self->visits[item]++;
    if ((int)item == self->first_bad || item % 50 == 7)
        usleep(3000);
    return (int)item < self->first_bad ? PLYMAP_OK : pm_fail(error, PLYMAP_ERROR_FORMAT, "item %d.", (int)item);
}

Test(work, a_loop_runs_each_item_once) {
    tally self = {.first_bad = ITEMS};
    pm_work work = pm_work_begin(NULL);
    ASSERT_OK(pm_parallel_for(&work, 5, "testing", ITEMS, visit, &self, &test_error));
    for (int i = 0; i < ITEMS; i++)
        cr_assert_eq(self.visits[i], 1);
}

Test(work, a_loop_reports_the_earliest_failure_though_it_comes_last) {
    tally self = {.first_bad = 100};
    pm_work work = pm_work_begin(NULL);
    ASSERT_FAILS(pm_parallel_for(&work, 5, NULL, ITEMS, visit, &self, &test_error), PLYMAP_ERROR_FORMAT, "item 100.");
}

static plymap_status take(void *context, unsigned worker, bool *taken, plymap_error *error) {
    tally *self = context;
    (void)error;
    *taken = self->taken < ITEMS;
    self->held[worker] = self->taken++;
    return PLYMAP_OK;
}

static plymap_status process(void *context, unsigned worker, plymap_error *error) {
    return visit(context, (uint64_t)((tally *)context)->held[worker], worker, error);
}

static plymap_status commit(void *context, unsigned worker, plymap_error *error) {
    tally *self = context;
    return self->held[worker] == self->committed++ ? PLYMAP_OK : pm_fail(error, PLYMAP_ERROR_RANGE, "out of order");
}

Test(work, a_pipeline_commits_in_order_up_to_the_first_failure) {
    pm_pipeline stages = {.take = take, .process = process, .commit = commit};
    tally whole = {.first_bad = ITEMS};
    ASSERT_OK(pm_pipeline_run(&stages, 5, &whole, &test_error));
    cr_assert_eq(whole.committed, ITEMS);
    tally broken = {.first_bad = 120};
    ASSERT_FAILS(pm_pipeline_run(&stages, 5, &broken, &test_error), PLYMAP_ERROR_FORMAT, "item 120.");
    cr_assert_eq(broken.committed, 120);
}
