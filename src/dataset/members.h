/* The list of a dataset's members, as far as it is known before any is opened. */
#pragma once

#include "base/arena.h"
#include "base/error.h"

#include <sys/stat.h>

#define PM_MEMBER_CHANGED "the file changed after the dataset was opened; open it again"

typedef struct pm_member {
    const char *name; /* as the user would spell it; it holds no secret */
    const char *path; /* absolute, or a URL */
    uint64_t version; /* as pm_source_version; it may be unknown, and 0, until it is opened */
    uint64_t size;    /* likewise */
    dev_t device;
    ino_t inode;
    bool is_remote;
} pm_member;

/* A zeroed one is empty. */
typedef struct pm_members {
    pm_arena arena;
    pm_member *items;
    size_t count;
    const char *working_folder; /* with its last slash; NULL until it is needed */
} pm_members;

/* These append one member. The texts are copied. */
plymap_status pm_add_local_member(pm_members *members, const char *name, const struct stat *status,
                                  plymap_error *error);
plymap_status pm_add_remote_member(pm_members *members, const char *url, uint64_t size, uint64_t version,
                                   plymap_error *error);

/* Gives a path or URL as messages may show it. */
plymap_status pm_shown_name(pm_arena *arena, const char *source, const char **name, plymap_error *error);

/* What visiting all members costs, as the input_bytes of a cache's recipe. */
uint64_t pm_members_cost(const pm_members *members);
