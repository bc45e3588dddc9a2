/* Chooses the library that inflates. */
#include "codec/inflater.h"

#include "base/cpu.h"

#include <stdlib.h>
#include <string.h>

const pm_inflater *pm_inflater_choose(void) {
#if !defined(PM_HAVE_ISAL)
    return &pm_zlib_inflater;
#elif defined(__x86_64__)
    return pm_cpu_has_avx2() ? &pm_isal_inflater : &pm_zlib_inflater;
#else
    const char *portable = getenv("PLYMAP_PORTABLE");
    return portable && strcmp(portable, "1") == 0 ? &pm_zlib_inflater : &pm_isal_inflater;
#endif
}
