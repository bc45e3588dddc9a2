/* A lock for long work, which a forked child takes over instead of waiting for a thread that it does not have. What it
 * protects must therefore be usable at whatever point its holder stopped. A zeroed lock is free. */
#pragma once

#include <stdatomic.h>

typedef struct pm_lock {
    atomic_int holder; /* a process ID, or 0 */
    atomic_bool was_awaited;
} pm_lock;

void pm_lock_take(pm_lock *lock);
void pm_lock_release(pm_lock *lock);
