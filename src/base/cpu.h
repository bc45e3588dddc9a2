/* What the processor offers this process: its cores and its vector instructions. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Marks a function that may only run where pm_cpu_has_avx2. Such code stands in a file of its own, named *_avx2.c,
 * which is built on x86-64 only. */
#define PM_AVX2 __attribute__((target("avx2,fma,bmi,bmi2,lzcnt,popcnt,pclmul")))

/* False on other processors, and where the environment has PLYMAP_PORTABLE=1. */
bool pm_cpu_has_avx2(void);

/* For tests: overrides the environment from now on. */
void pm_cpu_force_portable(bool portable);

/* For a scan, since the processor's own prefetching stops at each page's end. An address that is not mapped is
 * harmless. */
static inline void pm_prefetch_after(const void *at) {
    enum { DISTANCE = 2048 };
    __builtin_prefetch((const void *)((uintptr_t)at + DISTANCE)); // NOLINT(performance-no-int-to-ptr)
}

/* The cores that affinity and the control group's quota allow, at least 1. */
unsigned pm_cpu_count(void);

/* The cores' worth of quota in `folder` and in its parents up to the first `root_length` bytes, for either version
 * of control groups; UINT_MAX if there is none. It overwrites `folder`. */
unsigned pm_cpu_quota(char *folder, unsigned long root_length);
