/* A lock that a forked child takes over. */
#include "base/lock.h"

#include <limits.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

void pm_lock_take(pm_lock *lock) {
    int own = getpid();
    while (atomic_exchange(&lock->holder, own) == own)
        syscall(SYS_futex, &lock->holder, FUTEX_WAIT_PRIVATE, own, NULL);
}

void pm_lock_release(pm_lock *lock) {
    atomic_store(&lock->holder, 0);
    syscall(SYS_futex, &lock->holder, FUTEX_WAKE_PRIVATE, INT_MAX);
}
