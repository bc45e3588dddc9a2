/* A lock that a forked child takes over. */
#include "base/lock.h"

#include <limits.h>
#include <linux/futex.h>
#include <stdbool.h>
#include <sys/syscall.h>
#include <unistd.h>

void pm_lock_take(pm_lock *lock) {
    int own = getpid();
    while (atomic_exchange(&lock->holder, own) == own) {
        lock->was_awaited = true;
        syscall(SYS_futex, &lock->holder, FUTEX_WAIT_PRIVATE, own, NULL);
    }
}

void pm_lock_release(pm_lock *lock) {
    atomic_store(&lock->holder, 0);
    if (lock->was_awaited)
        syscall(SYS_futex, &lock->holder, FUTEX_WAKE_PRIVATE, INT_MAX);
}
