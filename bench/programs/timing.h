/* What the benchmark programs share: a clock, and an exit on the first error. */
#pragma once

#include <plymap/plymap.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static inline double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

static inline void require(plymap_status status, const plymap_error *error) {
    if (status != PLYMAP_OK) {
        (void)fprintf(stderr, "%s\n", error->message);
        exit(1);
    }
}
