/* Keeps a bounded number of a dataset's members open, and lends them to any threads. */
#pragma once

#include "access/file.h"
#include "dataset/members.h"

/* More are open only while more are in use. A remote member mostly waits, so it takes more threads than cores. */
enum { PM_MOST_OPEN_MEMBERS = PM_TUNED(64, 3), PM_REMOTE_THREADS = PM_TUNED(16, 3) };

typedef struct pm_pool pm_pool;

/* Members are opened with the options that `dataset` has now, and it gets their warnings. Both outlive the pool. */
plymap_status pm_pool_create(plymap_file *dataset, pm_members *members, pm_pool **pool, plymap_error *error);
void pm_pool_free(pm_pool *pool);

/* A member that is no longer as it was first seen is PLYMAP_ERROR_CHANGED. Errors name the member. */
plymap_status pm_pool_borrow(pm_pool *pool, size_t member, const plymap_file **file, plymap_error *error);

/* Ends a loan, and passes on new warnings. Returns `status`, with the member's name before its error. */
plymap_status pm_pool_return(pm_pool *pool, size_t member, plymap_status status, plymap_error *error);

/* Work on many members, each of which is open for its two stages. All but `task` may be NULL. */
typedef struct pm_member_pass {
    const char *task;
    bool reads_rows; /* large members then take turns, and each has all threads */
    bool (*wants)(void *context, size_t member);
    plymap_status (*process)(void *context, size_t member, const plymap_file *file, plymap_error *error);
    plymap_status (*commit)(void *context, size_t member, const plymap_file *file, plymap_error *error); /* in order */
    void *context;
} pm_member_pass;

plymap_status pm_pool_run(pm_pool *pool, const pm_member_pass *pass, plymap_error *error);
