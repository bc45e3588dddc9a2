/* Measures the pauses and timeouts of requests. */
#pragma once

#include <stdint.h>
#include <time.h>

/* While it waits for a server, a call reports progress at least so often, which lets the user cancel. */
enum { PM_POLL_MS = 50 };

static inline uint64_t pm_clock_ms(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}
