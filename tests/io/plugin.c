/* A plug-in that uses the guard, for a test to load and unload. */
#include <plymap/plymap.h>

bool plugin_open_and_close(const char *path) {
    plymap_file *file;
    plymap_status status = plymap_open(path, &(plymap_options){.guard = true, .no_cache = true}, &file, NULL);
    plymap_close(file);
    return status == PLYMAP_OK;
}
