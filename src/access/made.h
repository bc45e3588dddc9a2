/* A file whose rows a maker computes (formats/row_maker.h).
 *
 * Where a decoder derives its rows, the source is first opened as an ordinary file, the stored one, whose rows are
 * mapped, decoded or fetched like any others. The user gets a second file, which owns the first. */
#pragma once

#include "access/file.h"

typedef struct pm_made {
    pm_row_maker maker;
    const plymap_file *stored; /* or NULL */
    bool owns_stored;
    atomic_size_t warning_count; /* of the stored file's, that were passed on */
    struct pm_kept_rows *kept;   /* for each element */

    const struct pm_member_index *member_index; /* NULL unless it is a dataset; see query/stats.h */
} pm_made;

/* Makes a file with an empty schema and an empty source in memory, for the call below. The caller closes it. */
plymap_status pm_made_create(const plymap_options *options, const char *name, plymap_file **file, plymap_error *error);

/* Opens such a file, once the caller has set its schema, its format and perhaps its source. The file owns the maker
 * whatever this returns. `variant` is a hash of what decides the rows, besides the source and the options. It
 * makes the file's cache, unless the caller has. */
plymap_status pm_made_open(plymap_file *file, pm_row_maker maker, uint64_t variant, plymap_error *error);

/* If the decoder of `stored` derives its rows under these options, gives a file that has those and borrows `stored`.
 * Otherwise, and after a failure, `*derived` is NULL. */
plymap_status pm_made_derive(const plymap_file *stored, const plymap_options *options, plymap_file **derived,
                             plymap_error *error);

/* Passes on the stored file's new warnings. `status` is returned unless that fails. */
plymap_status pm_made_result(const plymap_file *file, plymap_status status, plymap_error *error);

/* The rest of the public calls with those names. */
plymap_status pm_made_prepare(const plymap_file *file, plymap_error *error);
plymap_status pm_made_check(const plymap_file *file, plymap_error *error);

void pm_made_close(plymap_file *file);

/* What access/made_kept.c holds for each element. */
plymap_status pm_kept_rows_create(plymap_file *file, plymap_error *error);
void pm_kept_rows_free(plymap_file *file);
