/* The kernels, built for AVX2. */
#include "base/cpu.h"

#define TARGET PM_AVX2
#define KERNELS pm_avx2_kernels
#include "query/kernel_source.h"
