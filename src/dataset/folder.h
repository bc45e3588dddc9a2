/* Finds the files that a glob matches, in a local folder or under an S3 prefix. */
#pragma once

#include "base/span.h"
#include "base/work.h"
#include "dataset/members.h"

/* The caller sets the first group and zeroes the rest. */
typedef struct pm_folder_search {
    const char *folder;  /* "", or it ends with a slash */
    const char *pattern; /* within it */
    bool wants_readable; /* only the files whose names show a format that is read */
    const pm_work *work; /* with the options */
    pm_members *members; /* gets the files, in natural order */

    uint64_t other_count; /* what else matched: other files, folders and devices */
    const char *other;    /* the first of those */
    bool has_folders;
} pm_folder_search;

plymap_status pm_search_folder(pm_folder_search *search, plymap_error *error);

static inline bool pm_is_s3(const char *source) {
    return pm_span_starts(pm_span_of(source), "s3://");
}
