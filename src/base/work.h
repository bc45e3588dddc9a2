/* Spreads one call's work over threads that end with it, and reports its progress.
 *
 * Worker 0 is the calling thread. A thread that cannot start only makes the work slower. Where several items fail,
 * the earliest one's error is the result, so that it does not depend on timing. */
#pragma once

#include "base/error.h"

#include <pthread.h>

enum { PM_MAX_THREADS = 64 };

typedef struct pm_work {
    unsigned threads; /* 0 for all that may be used */
    plymap_progress_fn progress;
    void *progress_user;
    pthread_t caller;
    const plymap_options *options;
} pm_work;

/* The work of a call that the current thread makes. `options` may be NULL. */
pm_work pm_work_begin(const plymap_options *options);

/* What is left to the work that a thread begins, for a worker that makes library calls of its own. */
typedef enum pm_confinement { PM_FREE, PM_ALONE, PM_ALONE_AND_SILENT } pm_confinement;

/* Confines the current thread at least so far, until what this returns is given back. */
pm_confinement pm_work_confine(pm_confinement confinement);
void pm_work_release(pm_confinement before);

/* What suits the current thread, as one that does `work`. */
pm_confinement pm_work_confinement_within(const pm_work *work);

/* How many workers to use for `item_count` items: from 1 to PM_MAX_THREADS. */
unsigned pm_work_threads(const pm_work *work, uint64_t item_count);

/* Reports progress if this is the calling thread, and fails if the user cancels. */
plymap_status pm_progress(const pm_work *work, const char *task, uint64_t done, uint64_t total, plymap_error *error);

/* As pm_progress, for a thread that waits for something outside the process. A worker does this too: the calling thread
 * reports for it when it has nothing to do but wait for its workers, and passes on a cancellation. */
plymap_status pm_progress_waiting(const pm_work *work, const char *task, uint64_t done, uint64_t total,
                                  plymap_error *error);

/* Whether the current thread is within a progress callback of work that began with these very options. */
bool pm_work_is_reporting(const plymap_options *options);

typedef plymap_status (*pm_item_fn)(void *context, uint64_t item, unsigned worker, plymap_error *error);

/* Runs items 0 to `item_count` on up to `threads` workers. Progress is reported unless `task` is NULL. */
plymap_status pm_parallel_for(const pm_work *work, unsigned threads, const char *task, uint64_t item_count,
                              pm_item_fn run, void *context, plymap_error *error);

/* Runs `run` on a thread of its own and waits for it, for work that would leave its mark on the calling thread. Returns
 * false, having run nothing, if no thread can start. */
bool pm_run_aside(void (*run)(void *context), void *context);

/* A stream of items, each of which one worker carries through four stages. All but `take` may be NULL. No item is
 * committed after an earlier one failed. */
typedef struct pm_pipeline {
    plymap_status (*take)(void *context, unsigned worker, bool *taken, plymap_error *error); /* one at a time */
    plymap_status (*process)(void *context, unsigned worker, plymap_error *error);           /* side by side */
    plymap_status (*commit)(void *context, unsigned worker, plymap_error *error); /* one at a time, as taken */
    plymap_status (*finish)(void *context, unsigned worker, plymap_error *error); /* side by side */
    /* Fills the time of workers that wait to take, side by side with all stages. Returns whether it did anything. */
    bool (*help)(void *context);
} pm_pipeline;

/* Runs until `take` has nothing more or a stage fails. */
plymap_status pm_pipeline_run(const pm_pipeline *pipeline, unsigned threads, void *context, plymap_error *error);
