/* Loads a shared library on first use. Threads that race store the same pointers, so there is no lock to hold at a
 * fork.
 */
#include "base/shared_library.h"

#include <dlfcn.h>
#include <string.h>

static const char *after(const char *name) {
    return name + strlen(name) + 1;
}

plymap_status pm_shared_library_load(pm_shared_library *library, plymap_error *error) {
    if (library->loaded)
        return PLYMAP_OK;
    void *handle = NULL;
    for (const char *file = library->files; *file && !handle; file = after(file))
        handle = dlopen(file, RTLD_NOW);
    bool found = handle;
    void **pointer = library->functions;
    for (const char *name = library->names; *name && found; name = after(name), pointer++) {
        void *function = dlsym(handle, name);
        found = function;
        if (found)
            __atomic_compare_exchange_n(pointer, &(void *){NULL}, function, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
    }
    if (!found)
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "%s needs %s: %s", library->purpose, library->files, dlerror());
    library->loaded = true;
    return PLYMAP_OK;
}
