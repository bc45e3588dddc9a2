/* Sources that lie elsewhere: behind HTTP, in S3, or behind the caller's callback. */
#pragma once

#include "base/buffer.h"
#include "base/warnings.h"
#include "io/fetcher.h"

/* Whether a path starts with http://, https:// or s3://, in any letter case. */
bool pm_is_url(const char *path);

/* Appends a URL without its user, password and query, and a NUL. Only this may stand in a message or a file. */
plymap_status pm_url_name(const char *url, pm_buffer *name, plymap_error *error);

/* Asks for the first bytes, which also tells the size and the version. `options` and `warnings` must outlive the
 * fetcher. It starts zeroed, and is its source's to free whatever this returns. */
plymap_status pm_fetcher_of_url(const char *url, const plymap_options *options, pm_warnings *warnings,
                                const pm_work *work, pm_fetcher *fetcher, plymap_error *error);

/* Likewise for the caller's own source. */
plymap_status pm_fetcher_of_callback(plymap_read_fn read, void *user, uint64_t size, const pm_work *work,
                                     pm_fetcher *fetcher, plymap_error *error);

typedef struct pm_s3_object {
    const char *name; /* within its folder, and without a slash */
    bool is_folder;
    uint64_t size;
    uint64_t version; /* what pm_source_version gives once it is opened */
} pm_s3_object;

/* `object` lives until the call returns. */
typedef plymap_status (*pm_s3_visit_fn)(void *context, const pm_s3_object *object, plymap_error *error);

/* Lists what starts with a prefix, such as s3://bucket/tiles/ or s3://bucket/tiles/north_, in the folder that the
 * prefix names up to its last slash. */
plymap_status pm_s3_list(const char *prefix, const plymap_options *options, const pm_work *work, pm_s3_visit_fn visit,
                         void *context, plymap_error *error);
