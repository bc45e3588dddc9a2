/* A list of warnings that threads may share. */
#pragma once

#include "base/arena.h"
#include "base/error.h"

#include <pthread.h>

/* One warning stands for all cases of its kind: it names the first place and the count. */
typedef struct pm_warnings {
    pthread_mutex_t lock;
    pm_arena arena;
    const char **texts;
    size_t count;
} pm_warnings;

#define PM_WARNINGS_INIT ((pm_warnings){.lock = PTHREAD_MUTEX_INITIALIZER})

/* Adds a warning, escaped like an error and without the file's name, unless the list has it already. */
PM_PRINTF(3) plymap_status pm_warn(pm_warnings *warnings, plymap_error *error, const char *format, ...);

/* Returns NULL past the last. The text lives as long as the list. */
const char *pm_warning_at(pm_warnings *warnings, size_t index);

void pm_warnings_free(pm_warnings *warnings);
