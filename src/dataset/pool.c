/* Keeps a bounded number of members open. The one that has been idle longest makes room. Files are opened and closed
 * outside the lock, and a thread that wants one that another is opening waits for it. */
#include "dataset/pool.h"

#include <errno.h>
#include <stdlib.h>
#include <time.h>

enum { SMALL_MEMBER_BYTES = PM_TUNED(PM_MIB(16), 2000) };

#define NO_MEMBER SIZE_MAX

typedef struct member_slot {
    plymap_file *file; /* NULL while it is closed */
    size_t users;
    size_t warning_count; /* of `file`'s, that were passed on */
    bool is_opening;
    size_t older; /* its neighbours, while it is open and idle */
    size_t newer;
} member_slot;

struct pm_pool {
    plymap_file *dataset;
    plymap_options options; /* for members; its strings are the dataset's */
    pm_members *members;
    pthread_mutex_t lock;
    pthread_cond_t opened;
    size_t open_count;
    size_t oldest;
    size_t newest;
    member_slot slots[];
};

/* The dataset reports it, so that it can refuse calls from within the callback. */
static bool pass_progress_on(void *user, const char *task, uint64_t done, uint64_t total) {
    const plymap_file *dataset = user;
    pm_work work = pm_work_begin(&dataset->options);
    return pm_progress(&work, task, done, total, NULL) == PLYMAP_OK;
}

plymap_status pm_pool_create(plymap_file *dataset, pm_members *members, pm_pool **pool, plymap_error *error) {
    if (!(*pool = calloc(1, sizeof **pool + members->count * sizeof(member_slot))))
        return pm_fail_memory(error);
    **pool = (pm_pool){.dataset = dataset,
                       .options = dataset->options,
                       .members = members,
                       .lock = PTHREAD_MUTEX_INITIALIZER,
                       .opened = PTHREAD_COND_INITIALIZER,
                       .oldest = NO_MEMBER,
                       .newest = NO_MEMBER};
    plymap_options *options = &(*pool)->options;
    options->progress = options->progress ? pass_progress_on : NULL;
    options->progress_user = dataset;
    options->file_column = NULL;
    options->unpack = true; /* packed rows find their chunks by their numbers, which a dataset shifts */
    return PLYMAP_OK;
}

void pm_pool_free(pm_pool *pool) {
    for (size_t i = 0; pool && i < pool->members->count; i++)
        plymap_close(pool->slots[i].file);
    free(pool);
}

/* ---- Lending ---- */

static void join_idle(pm_pool *pool, size_t member) {
    pool->slots[member].older = pool->newest;
    pool->slots[member].newer = NO_MEMBER;
    *(pool->newest == NO_MEMBER ? &pool->oldest : &pool->slots[pool->newest].newer) = member;
    pool->newest = member;
}

static void leave_idle(pm_pool *pool, size_t member) {
    const member_slot *slot = &pool->slots[member];
    *(slot->older == NO_MEMBER ? &pool->oldest : &pool->slots[slot->older].newer) = slot->newer;
    *(slot->newer == NO_MEMBER ? &pool->newest : &pool->slots[slot->newer].older) = slot->older;
}

/* Returns a file to close, or NULL. */
static plymap_file *evict(pm_pool *pool) {
    if (pool->open_count <= PM_MOST_OPEN_MEMBERS || pool->oldest == NO_MEMBER)
        return NULL;
    member_slot *slot = &pool->slots[pool->oldest];
    plymap_file *file = slot->file;
    leave_idle(pool, pool->oldest);
    *slot = (member_slot){0};
    pool->open_count--;
    return file;
}

static plymap_status open_member(const pm_pool *pool, pm_member *member, plymap_file **file, plymap_error *error) {
    plymap_options options = pool->options;
    options.name = member->name;
    PM_TRY(plymap_open(member->path, &options, file, error));
    const pm_source *source = pm_file_source(*file);
    if (member->version == 0) {
        member->version = pm_source_version(source);
        member->size = source->region.size;
    }
    if (member->size == source->region.size && member->version == pm_source_version(source))
        return PLYMAP_OK;
    plymap_close(*file);
    *file = NULL;
    return pm_fail(error, PLYMAP_ERROR_CHANGED, "%s: " PM_MEMBER_CHANGED, member->name);
}

/* Takes the lock once no other thread is opening the member. That may be waiting for a server, so the user can cancel.
 */
static plymap_status lock_when_opened(pm_pool *pool, const member_slot *slot, plymap_error *error) {
    enum { PAUSE_NS = 100000000, SECOND_NS = 1000000000 };
    pthread_mutex_lock(&pool->lock);
    while (slot->is_opening) {
        struct timespec now;
        clock_gettime(CLOCK_REALTIME, &now);
        struct timespec end = {now.tv_sec + (now.tv_nsec + PAUSE_NS) / SECOND_NS, (now.tv_nsec + PAUSE_NS) % SECOND_NS};
        if (pthread_cond_timedwait(&pool->opened, &pool->lock, &end) != ETIMEDOUT)
            continue;
        pthread_mutex_unlock(&pool->lock);
        pm_work work = pm_work_begin(&pool->dataset->options);
        PM_TRY(pm_progress_waiting(&work, "opening", 0, 0, error));
        pthread_mutex_lock(&pool->lock);
    }
    return PLYMAP_OK;
}

plymap_status pm_pool_borrow(pm_pool *pool, size_t member, const plymap_file **file, plymap_error *error) {
    member_slot *slot = &pool->slots[member];
    PM_TRY(lock_when_opened(pool, slot, error));
    if (slot->file && slot->users++ == 0)
        leave_idle(pool, member);
    *file = slot->file;
    slot->is_opening = !*file;
    pthread_mutex_unlock(&pool->lock);
    if (*file)
        return PLYMAP_OK;

    plymap_file *opened;
    plymap_status status = open_member(pool, &pool->members->items[member], &opened, error);
    pthread_mutex_lock(&pool->lock);
    /* A pipe, or a URL without a validator, might give other bytes next time. It has one more user, who stays. */
    bool stays = pool->members->items[member].version == 0;
    *slot = (member_slot){.file = opened, .users = opened ? 1 + stays : 0};
    pool->open_count += opened != NULL;
    plymap_file *surplus = evict(pool);
    pthread_cond_broadcast(&pool->opened);
    pthread_mutex_unlock(&pool->lock);
    plymap_close(surplus);
    *file = opened;
    return status;
}

plymap_status pm_pool_return(pm_pool *pool, size_t member, plymap_status status, plymap_error *error) {
    member_slot *slot = &pool->slots[member];
    status = pm_file_blame(slot->file, status, error);
    pthread_mutex_lock(&pool->lock);
    for (const char *text; status == PLYMAP_OK && (text = plymap_warning_at(slot->file, slot->warning_count));) {
        status = pm_warn(&pool->dataset->warnings, error, "%s: %s", slot->file->options.name, text);
        slot->warning_count++;
    }
    if (--slot->users == 0)
        join_idle(pool, member);
    plymap_file *surplus = evict(pool);
    pthread_mutex_unlock(&pool->lock);
    plymap_close(surplus);
    return status;
}

/* ---- Passes ---- */

typedef struct pass_state {
    pm_pool *pool;
    const pm_member_pass *pass;
    pm_work work;
    bool is_shared; /* among threads */
    size_t next;
    struct {
        size_t member;
        const plymap_file *file; /* NULL unless it is borrowed */
    } workers[PM_MAX_THREADS];
} pass_state;

static bool is_wanted(const pm_member_pass *pass, size_t member) {
    return !pass->wants || pass->wants(pass->context, member);
}

static plymap_status take_member(void *context, unsigned worker, bool *taken, plymap_error *error) {
    pass_state *self = context;
    size_t count = self->pool->members->count;
    while (self->next < count && !is_wanted(self->pass, self->next))
        self->next++;
    *taken = self->next < count;
    self->workers[worker].member = self->next;
    self->next += *taken;
    return *taken ? pm_progress(&self->work, self->pass->task, self->next - 1, count, error) : PLYMAP_OK;
}

static plymap_status process_member(void *context, unsigned worker, plymap_error *error) {
    pass_state *self = context;
    const pm_member_pass *pass = self->pass;
    size_t member = self->workers[worker].member;
    const plymap_file **file = &self->workers[worker].file;
    pm_confinement before = pm_work_confine(worker > 0 ? PM_ALONE_AND_SILENT : self->is_shared ? PM_ALONE : PM_FREE);
    plymap_status status = pm_pool_borrow(self->pool, member, file, error);
    if (status == PLYMAP_OK && pass->process)
        status = pm_file_blame(*file, pass->process(pass->context, member, *file, error), error);
    pm_work_release(before);
    return status;
}

static plymap_status commit_member(void *context, unsigned worker, plymap_error *error) {
    pass_state *self = context;
    const pm_member_pass *pass = self->pass;
    size_t member = self->workers[worker].member;
    const plymap_file *file = self->workers[worker].file;
    pm_confinement before = pm_work_confine(PM_ALONE_AND_SILENT);
    plymap_status status = pass->commit ? pass->commit(pass->context, member, file, error) : PLYMAP_OK;
    pm_work_release(before);
    self->workers[worker].file = NULL;
    return pm_pool_return(self->pool, member, status, error);
}

static unsigned count_threads(const pass_state *self) {
    const pm_members *members = self->pool->members;
    uint64_t count = 0;
    uint64_t bytes = 0;
    bool has_remote = false;
    for (size_t i = 0; i < members->count; i++) {
        if (is_wanted(self->pass, i)) {
            count++;
            bytes += members->items[i].size;
            has_remote |= members->items[i].is_remote;
        }
    }
    if (count <= 1 || (self->pass->reads_rows && bytes / count > SMALL_MEMBER_BYTES))
        return 1;
    return has_remote ? (unsigned)pm_min(count, PM_REMOTE_THREADS) : pm_work_threads(&self->work, count);
}

plymap_status pm_pool_run(pm_pool *pool, const pm_member_pass *pass, plymap_error *error) {
    static const pm_pipeline stages = {.take = take_member, .process = process_member, .commit = commit_member};
    PM_TRY(pm_file_refuse_reentry(pool->dataset, error));
    pass_state self = {.pool = pool, .pass = pass, .work = pm_work_begin(&pool->dataset->options)};
    unsigned threads = count_threads(&self);
    self.is_shared = threads > 1;
    plymap_status status = pm_pipeline_run(&stages, threads, &self, error);
    for (unsigned i = 0; i < threads; i++)
        if (self.workers[i].file)
            (void)pm_pool_return(pool, self.workers[i].member, PLYMAP_OK, NULL);
    return status;
}
