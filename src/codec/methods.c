/* The methods of compression that a file can be wrapped in, by their names and extensions. */
#include "codec/methods.h"

#include "base/arithmetic.h"

static const pm_compression methods[] = {
    {.name = "gzip", .extension = ".gz", .fits_ply2_body = true},
    {.name = "bzip2", .extension = ".bz2", .fits_ply2_body = true, .starts_slowly = true},
    {.name = "zstd", .extension = ".zst"},
};

const pm_compression *pm_compression_named(const char *name) {
    for (size_t i = 0; name && i < PM_LENGTH(methods); i++)
        if (strcmp(name, methods[i].name) == 0)
            return &methods[i];
    return NULL;
}

const pm_compression *pm_compression_of_path(const char *path) {
    for (size_t i = 0; i < PM_LENGTH(methods); i++)
        if (pm_span_ends(pm_span_of(path), methods[i].extension))
            return &methods[i];
    return NULL;
}

pm_span pm_path_uncompressed(const char *path) {
    const pm_compression *method = pm_compression_of_path(path);
    return (pm_span){path, strlen(path) - (method ? strlen(method->extension) : 0)};
}

plymap_status pm_compression_find(const char *name, const pm_compression **method, plymap_error *error) {
#ifndef PM_HAVE_ZSTD
    if (strcmp(name, "zstd") == 0)
        return pm_fail(error, PLYMAP_ERROR_UNSUPPORTED, "zstd needs libzstd, and plymap was built without it");
#endif
    if ((*method = pm_compression_named(name)))
        return PLYMAP_OK;
    return pm_fail_argument(error, "unknown compression \"%s\"; expected gzip, bzip2 or zstd", name);
}
