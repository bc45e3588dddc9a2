/* Spreads one call's work over threads that end with it, and reports its progress. */
#include "base/work.h"

#include "base/arithmetic.h"
#include "base/cpu.h"
#include "base/tuning.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>

enum { SECOND_NS = 1000000000 };

static _Thread_local pm_confinement confined;

pm_confinement pm_work_confine(pm_confinement confinement) {
    pm_confinement before = confined;
    confined = confinement > before ? confinement : before;
    return before;
}

void pm_work_release(pm_confinement before) {
    confined = before;
}

pm_confinement pm_work_confinement_within(const pm_work *work) {
    if (!pthread_equal(work->caller, pthread_self()))
        return PM_ALONE_AND_SILENT;
    return work->threads == 1 ? PM_ALONE : PM_FREE;
}

pm_work pm_work_begin(const plymap_options *options) {
    pm_work work = {.caller = pthread_self()};
    if (options)
        work = (pm_work){options->threads, options->progress, options->progress_user, work.caller, options};
    work.threads = confined == PM_FREE ? work.threads : 1;
    work.progress = confined == PM_ALONE_AND_SILENT ? NULL : work.progress;
    return work;
}

unsigned pm_work_threads(const pm_work *work, uint64_t item_count) {
    if (item_count <= 1)
        return 1;
    return (unsigned)pm_min(pm_min(work->threads ? work->threads : pm_cpu_count(), PM_MAX_THREADS), item_count);
}

/* The callbacks that this thread is within, the innermost first. */
typedef struct report {
    const plymap_options *options;
    const struct report *outer;
} report;

static _Thread_local const report *reports;

bool pm_work_is_reporting(const plymap_options *options) {
    const report *within = reports;
    while (within && within->options != options)
        within = within->outer;
    return within != NULL;
}

/* Links the calling thread with all workers under it, however deeply they nest. */
typedef struct progress_relay {
    pthread_t caller;
    atomic_bool is_cancelled;
    pthread_mutex_t lock; /* for the rest, which a worker that waits has left to be reported */
    const char *task;
    pm_work work;
    uint64_t done, total;
} progress_relay;

static _Thread_local progress_relay *relay;

plymap_status pm_progress(const pm_work *work, const char *task, uint64_t done, uint64_t total, plymap_error *error) {
    if (!work->progress || !pthread_equal(work->caller, pthread_self()))
        return PLYMAP_OK;
    report own = {work->options, reports};
    progress_relay *outer_relay = relay;
    reports = &own;
    relay = NULL; /* the callback may make calls of its own */
    bool goes_on = work->progress(work->progress_user, task, done, total);
    reports = own.outer;
    relay = outer_relay;
    if (!goes_on && relay)
        relay->is_cancelled = true;
    return goes_on ? PLYMAP_OK : pm_fail(error, PLYMAP_ERROR_CANCELLED, "cancelled while %s", task);
}

plymap_status pm_progress_waiting(const pm_work *work, const char *task, uint64_t done, uint64_t total,
                                  plymap_error *error) {
    if (relay && relay->is_cancelled)
        return pm_fail(error, PLYMAP_ERROR_CANCELLED, "cancelled while %s", task);
    if (!relay || pthread_equal(relay->caller, pthread_self()))
        return pm_progress(work, task, done, total, error);
    const plymap_options *options = work->options;
    pthread_mutex_lock(&relay->lock);
    relay->task = task;
    relay->work = (pm_work){0, options ? options->progress : NULL, options ? options->progress_user : NULL,
                            relay->caller, options};
    relay->done = done;
    relay->total = total;
    pthread_mutex_unlock(&relay->lock);
    return PLYMAP_OK;
}

static void report_for_workers(void) {
    if (!relay || !pthread_equal(relay->caller, pthread_self()))
        return;
    pthread_mutex_lock(&relay->lock);
    const char *task = relay->task;
    pm_work work = relay->work;
    uint64_t done = relay->done;
    uint64_t total = relay->total;
    relay->task = NULL;
    pthread_mutex_unlock(&relay->lock);
    if (task && !relay->is_cancelled)
        pm_progress(&work, task, done, total, NULL);
}

/* When a thread that waits for others is to see whether they have left something to report. */
static struct timespec next_look(void) {
    enum { PAUSE_NS = SECOND_NS / 10 };
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    long later = now.tv_nsec + PAUSE_NS;
    return (struct timespec){now.tv_sec + later / SECOND_NS, later % SECOND_NS};
}

/* What the workers of one call share. */
typedef struct worker_group {
    void (*body)(struct worker_group *group, unsigned worker);
    void *context;
    progress_relay *relay;
    atomic_uint_fast64_t next_item;
    atomic_uint_fast64_t failed_item; /* UINT64_MAX while all is well */
    atomic_uint started;
    pthread_mutex_t lock; /* for the status, the error and whose turn it is */
    pthread_cond_t turn_changed;
    plymap_status status;
    plymap_error *error;
} worker_group;

static void record_failure(worker_group *self, uint64_t item, plymap_status status, const plymap_error *error) {
    pthread_mutex_lock(&self->lock);
    if (item < atomic_load(&self->failed_item)) {
        atomic_store(&self->failed_item, item);
        self->status = status;
        if (self->error)
            *self->error = *error;
    }
    pthread_cond_broadcast(&self->turn_changed);
    pthread_mutex_unlock(&self->lock);
}

static void *start_worker(void *argument) {
    worker_group *self = argument;
    relay = self->relay;
    self->body(self, atomic_fetch_add(&self->started, 1) + 1);
    return NULL;
}

/* The kernel often queues a new thread behind its creator although another core is idle, above all in a virtual
 * machine, and moves it only milliseconds later. So it is barred from this core until it stands in another one's queue.
 */
static bool start_elsewhere(void *(*start)(void *), void *argument, pthread_t *handle) {
    cpu_set_t allowed;
    pthread_attr_t attributes;
    int own = sched_getcpu();
    if (own < 0 || sched_getaffinity(0, sizeof allowed, &allowed) != 0 || CPU_COUNT(&allowed) < 2 ||
        pthread_attr_init(&attributes) != 0)
        return false;
    cpu_set_t others = allowed;
    CPU_CLR(own, &others);
    bool is_started = pthread_attr_setaffinity_np(&attributes, sizeof others, &others) == 0 &&
                      pthread_create(handle, &attributes, start, argument) == 0;
    pthread_attr_destroy(&attributes);
    if (is_started)
        (void)pthread_setaffinity_np(*handle, sizeof allowed, &allowed);
    return is_started;
}

/* Workers leave the program's signals to its own threads, but for those that their own faults raise. */
static unsigned start_threads(void *(*start)(void *), void *argument, pthread_t *handles, unsigned wanted) {
    static const int faults[] = {SIGBUS, SIGSEGV, SIGFPE, SIGILL, SIGABRT, SIGPROF};
    sigset_t blocked;
    sigset_t previous;
    sigfillset(&blocked);
    for (size_t i = 0; i < PM_LENGTH(faults); i++)
        sigdelset(&blocked, faults[i]);
    pthread_sigmask(SIG_BLOCK, &blocked, &previous);
    unsigned count = 0;
    while (count < wanted && (start_elsewhere(start, argument, &handles[count]) ||
                              pthread_create(&handles[count], NULL, start, argument) == 0))
        count++;
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    return count;
}

static plymap_status run_workers(worker_group *self, unsigned threads, void (*body)(worker_group *, unsigned),
                                 void *context, plymap_error *error) {
    progress_relay own = {.caller = pthread_self(), .lock = PTHREAD_MUTEX_INITIALIZER};
    progress_relay *outer = relay;
    relay = outer ? outer : &own;
    *self = (worker_group){.body = body,
                           .relay = relay,
                           .context = context,
                           .failed_item = UINT64_MAX,
                           .lock = PTHREAD_MUTEX_INITIALIZER,
                           .turn_changed = PTHREAD_COND_INITIALIZER,
                           .error = error};
    pthread_t handles[PM_MAX_THREADS];
    unsigned count =
        threads > 1 ? start_threads(start_worker, self, handles, (unsigned)pm_min(threads, PM_MAX_THREADS) - 1) : 0;
    body(self, 0);
    for (unsigned i = 0; i < count; i++)
        for (struct timespec end = next_look(); pthread_timedjoin_np(handles[i], NULL, &end) == ETIMEDOUT;
             end = next_look())
            report_for_workers();
    relay = outer;
    pthread_mutex_destroy(&own.lock);
    pthread_cond_destroy(&self->turn_changed);
    pthread_mutex_destroy(&self->lock);
    if (own.is_cancelled && self->status == PLYMAP_OK)
        return pm_fail(error, PLYMAP_ERROR_CANCELLED, "cancelled while waiting");
    return self->status;
}

typedef struct side_job {
    void (*run)(void *context);
    void *context;
} side_job;

static void *start_aside(void *argument) {
    const side_job *self = argument;
    self->run(self->context);
    return NULL;
}

bool pm_run_aside(void (*run)(void *context), void *context) {
    pthread_t handle;
    side_job job = {.run = run, .context = context};
    if (start_threads(start_aside, &job, &handle, 1) == 0)
        return false;
    pthread_join(handle, NULL);
    return true;
}

typedef struct loop_state {
    worker_group group;
    const pm_work *work;
    const char *task;
    uint64_t item_count;
    pm_item_fn run;
} loop_state;

static void run_loop(worker_group *shared, unsigned worker) {
    const loop_state *self = (loop_state *)shared;
    plymap_error error;
    for (;;) {
        uint64_t item = atomic_fetch_add(&shared->next_item, 1);
        if (item >= self->item_count || item > atomic_load(&shared->failed_item))
            return;
        plymap_status status = PLYMAP_OK;
        if (self->task)
            status = pm_progress(self->work, self->task, item, self->item_count, &error);
        if (status == PLYMAP_OK)
            status = self->run(shared->context, item, worker, &error);
        if (status != PLYMAP_OK)
            record_failure(shared, item, status, &error);
    }
}

plymap_status pm_parallel_for(const pm_work *work, unsigned threads, const char *task, uint64_t item_count,
                              pm_item_fn run, void *context, plymap_error *error) {
    if (item_count <= 1)
        return item_count ? run(context, 0, 0, error) : PLYMAP_OK;
    loop_state self = {.work = work, .task = task, .item_count = item_count, .run = run};
    return run_workers(&self.group, (unsigned)pm_min(threads, item_count), run_loop, context, error);
}

/* Every worker runs the same loop, and there are no queues. It takes an item under `take_lock`, which also numbers it,
 * processes it, waits until `turn` reaches that number, commits, passes the turn on, and finishes. A worker holds one
 * item at a time, which bounds memory. A failure stops the taking, and wakes those that wait to commit later items. */
typedef struct pipeline_state {
    worker_group group;
    const pm_pipeline *stages;
    pthread_mutex_t take_lock;
    atomic_bool polling; /* a worker is waiting for that lock without sleeping */
    bool drained;
    atomic_uint_fast64_t turn; /* the item that may commit */
    unsigned threads;
    atomic_uint_fast64_t taking_ns, carrying_ns; /* of an item, lately; 0 without `help` */
} pipeline_state;

static uint64_t clock_for_help(const pipeline_state *self) {
    struct timespec now = {0};
    if (self->stages->help)
        clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * SECOND_NS + (uint64_t)now.tv_nsec;
}

/* Each time counts for an eighth of the mean. One that is lost in a race does not matter. */
static void note_time(const pipeline_state *self, atomic_uint_fast64_t *mean, uint64_t start) {
    if (self->stages->help)
        *mean = (7 * *mean + clock_for_help(self) - start) / 8;
}

/* Help is more work than it saves, so it is only for workers that would wait half of the time. Returns false, without
 * the lock, once there is nothing to help with. */
static bool help_or_lock(pipeline_state *self) {
    while (pthread_mutex_trylock(&self->take_lock) != 0)
        if (2 * self->carrying_ns >= (self->threads - 1) * self->taking_ns || !self->stages->help(self->group.context))
            return false;
    return true;
}

/* Where taking is the slowest stage, as inflating is, all work stands still while the next worker wakes. So one of
 * those that wait stays awake, for a few milliseconds. */
static void lock_for_taking(pipeline_state *self) {
    enum { YIELDS = 4000 };
    bool locked = help_or_lock(self);
    if (!locked && !atomic_exchange(&self->polling, true)) {
        for (int i = 0; i < YIELDS && !(locked = help_or_lock(self)); i++)
            sched_yield();
        atomic_store(&self->polling, false);
    }
    while (!locked) {
        struct timespec end = next_look();
        if (!(locked = pthread_mutex_timedlock(&self->take_lock, &end) == 0))
            report_for_workers();
    }
}

static plymap_status take_item(pipeline_state *self, unsigned worker, uint64_t *item, bool *taken,
                               plymap_error *error) {
    plymap_status status = PLYMAP_OK;
    *taken = false;
    lock_for_taking(self);
    *item = atomic_fetch_add(&self->group.next_item, 1);
    uint64_t start = clock_for_help(self);
    if (!self->drained && atomic_load(&self->group.failed_item) == UINT64_MAX)
        status = self->stages->take(self->group.context, worker, taken, error);
    note_time(self, &self->taking_ns, start);
    self->drained = status != PLYMAP_OK || !*taken;
    pthread_mutex_unlock(&self->take_lock);
    return status;
}

/* Returns false if an earlier item failed. Turns mostly come within microseconds, far sooner than a sleeping thread
 * wakes, so it yields for a while before it sleeps. */
static bool await_turn(pipeline_state *self, uint64_t item) {
    enum { YIELDS = 200 };
    for (int i = 0; i < YIELDS && atomic_load(&self->turn) != item; i++)
        sched_yield();
    pthread_mutex_lock(&self->group.lock);
    while (atomic_load(&self->turn) != item && atomic_load(&self->group.failed_item) > item) {
        struct timespec end = next_look();
        if (pthread_cond_timedwait(&self->group.turn_changed, &self->group.lock, &end) != ETIMEDOUT)
            continue;
        pthread_mutex_unlock(&self->group.lock);
        report_for_workers();
        pthread_mutex_lock(&self->group.lock);
    }
    pthread_mutex_unlock(&self->group.lock);
    return atomic_load(&self->group.failed_item) > item;
}

static void pass_turn(pipeline_state *self) {
    pthread_mutex_lock(&self->group.lock);
    atomic_fetch_add(&self->turn, 1);
    pthread_cond_broadcast(&self->group.turn_changed);
    pthread_mutex_unlock(&self->group.lock);
}

static plymap_status carry_item(pipeline_state *self, unsigned worker, uint64_t item, plymap_error *error) {
    const pm_pipeline *stages = self->stages;
    if (stages->process)
        PM_TRY(stages->process(self->group.context, worker, error));
    if (stages->commit) {
        if (!await_turn(self, item))
            return PLYMAP_OK;
        PM_ASSERT(atomic_load(&self->turn) == item);
        PM_TRY(stages->commit(self->group.context, worker, error));
        pass_turn(self);
    }
    return stages->finish ? stages->finish(self->group.context, worker, error) : PLYMAP_OK;
}

static void run_pipeline(worker_group *shared, unsigned worker) {
    pipeline_state *self = (pipeline_state *)shared;
    plymap_error error;
    for (bool taken = true; taken;) {
        uint64_t item;
        plymap_status status = take_item(self, worker, &item, &taken, &error);
        uint64_t start = clock_for_help(self);
        if (status == PLYMAP_OK && taken)
            status = carry_item(self, worker, item, &error);
        note_time(self, &self->carrying_ns, start);
        if (status != PLYMAP_OK) {
            record_failure(shared, item, status, &error);
            return;
        }
    }
}

plymap_status pm_pipeline_run(const pm_pipeline *pipeline, unsigned threads, void *context, plymap_error *error) {
    pipeline_state self = {.stages = pipeline, .take_lock = PTHREAD_MUTEX_INITIALIZER, .threads = threads};
    plymap_status status = run_workers(&self.group, threads, run_pipeline, context, error);
    pthread_mutex_destroy(&self.take_lock);
    return status;
}
