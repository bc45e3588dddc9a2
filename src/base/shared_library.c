/* Loads a shared library on first use. Threads that race find the same pointers, and the first stores each. No lock is
 * held while the loader runs, since a library's constructor may be waiting for it. */
#include "base/shared_library.h"

#include "base/lock.h"

#include <dlfcn.h>
#include <string.h>

static const char *after(const char *name) {
    return name + strlen(name) + 1;
}

plymap_status pm_shared_library_load(pm_shared_library *library, plymap_error *error) {
    static pm_lock lock;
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
        pm_lock_take(&lock);
        if (!*pointer)
            *pointer = function;
        pm_lock_release(&lock);
    }
    if (!found)
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "%s needs %s: %s", library->purpose, library->files, dlerror());
    library->loaded = true;
    return PLYMAP_OK;
}
