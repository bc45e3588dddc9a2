/* What the processor offers this process: its cores and its vector instructions. */
#include "base/cpu.h"

#include "base/arithmetic.h"

#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { UNKNOWN, PORTABLE, VECTOR };
static atomic_int instructions;

static bool processor_has_avx2(void) {
#if defined(__x86_64__)
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2") &&
           __builtin_cpu_supports("pclmul");
#else
    return false;
#endif
}

void pm_cpu_force_portable(bool portable) {
    atomic_store_explicit(&instructions, portable || !processor_has_avx2() ? PORTABLE : VECTOR, memory_order_relaxed);
}

bool pm_cpu_has_avx2(void) {
    if (atomic_load_explicit(&instructions, memory_order_relaxed) == UNKNOWN) {
        const char *setting = getenv("PLYMAP_PORTABLE");
        pm_cpu_force_portable(setting && strcmp(setting, "1") == 0);
    }
    return atomic_load_explicit(&instructions, memory_order_relaxed) == VECTOR;
}

/* Gives an empty text where the file cannot be read. */
static void read_small_file(const char *folder, const char *name, char *text, size_t size) {
    char path[PATH_MAX];
    bool fits = snprintf(path, sizeof path, "%s/%s", folder, name) < (int)sizeof path;
    int fd = fits ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    ssize_t length = fd < 0 ? 0 : read(fd, text, size - 1);
    text[length > 0 ? length : 0] = 0;
    if (fd >= 0)
        close(fd);
}

static unsigned quota_of(const char *folder) {
    char text[64];
    char *rest;
    read_small_file(folder, "cpu.max", text, sizeof text);
    long long quota = strtoll(text, &rest, 10);
    if (!text[0]) {
        read_small_file(folder, "cpu.cfs_quota_us", text, sizeof text);
        quota = strtoll(text, NULL, 10);
        if (quota > 0)
            read_small_file(folder, "cpu.cfs_period_us", text, sizeof text);
    }
    long long period = strtoll(rest, NULL, 10);
    return quota > 0 && period > 0 ? (unsigned)pm_min(pm_divide_up((uint64_t)quota, (uint64_t)period), UINT_MAX)
                                   : UINT_MAX;
}

unsigned pm_cpu_quota(char *folder, unsigned long root_length) {
    unsigned cores = quota_of(folder);
    for (char *slash; (slash = strrchr(folder + root_length, '/'));) {
        *slash = 0;
        cores = (unsigned)pm_min(cores, quota_of(folder));
    }
    return cores;
}

/* Lines read "0::/path" in version 2 of control groups, and "4:cpu,cpuacct:/path" in version 1. */
static unsigned own_quota(void) {
    static const struct {
        const char *mark, *root;
    } versions[] = {
        {"0::", "/sys/fs/cgroup"}, {":cpu,cpuacct:", "/sys/fs/cgroup/cpu"}, {":cpu:", "/sys/fs/cgroup/cpu"}};
    char groups[4096];
    read_small_file("/proc/self", "cgroup", groups, sizeof groups);
    unsigned cores = UINT_MAX;
    for (size_t i = 0; i < PM_LENGTH(versions); i++) {
        const char *group = strstr(groups, versions[i].mark);
        if (!group)
            continue;
        group += strlen(versions[i].mark);
        char folder[PATH_MAX];
        int length = (int)strcspn(group, "\n");
        (void)snprintf(folder, sizeof folder, "%s%.*s", versions[i].root, length > 1 ? length : 0, group);
        cores = (unsigned)pm_min(cores, pm_cpu_quota(folder, strlen(versions[i].root)));
    }
    return cores;
}

unsigned pm_cpu_count(void) {
    static atomic_uint quota;
    if (atomic_load(&quota) == 0)
        atomic_store(&quota, own_quota());
    cpu_set_t allowed;
    long cores =
        sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : sysconf(_SC_NPROCESSORS_ONLN);
    return cores < 1 ? 1 : (unsigned)pm_min((uint64_t)cores, atomic_load(&quota));
}
