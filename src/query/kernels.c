/* The kernels for any processor, and the choice between the versions. */
#include "base/cpu.h"

#define TARGET
#define KERNELS pm_portable_kernels
#include "query/kernel_source.h"

const pm_kernels *pm_best_kernels(void) {
#if defined(__x86_64__)
    if (pm_cpu_has_avx2())
        return &pm_avx2_kernels;
#endif
    return &pm_portable_kernels;
}
