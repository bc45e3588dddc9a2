/* A body that is decoded as it is needed: its rows in a backing, and the checkpoints from which passes fill that. */
#pragma once

#include "access/file.h"
#include "cache/backing.h"
#include "formats/advance.h"

/* Gives the backing of a file that `is_lazy`, and opens its entries on first use. The calls here may all end with
 * PM_NEEDS_WHOLE. */
plymap_status pm_lazy_backing(const plymap_file *file, pm_backing **backing, plymap_error *error);

/* Gives a checkpoint at or shortly before a row, counting as far as needed. With `exact` it is one at that row, which
 * must be the first of its segment, or the end of the body. */
plymap_status pm_lazy_find(const plymap_file *file, pm_row_position row, bool exact, pm_checkpoint *found,
                           plymap_error *error);

/* Counts the rows of one of the first PM_TRACKED_ELEMENTS until two differ in shape, or to their end. */
plymap_status pm_lazy_compare_shapes(const plymap_element *element, bool *mixed, plymap_error *error);

/* Whether the cache probably has room for all rows. */
bool pm_lazy_fits(const plymap_file *file);

/* Removes the entries from the cache, once a whole body makes them needless. */
void pm_lazy_drop(const plymap_file *file);

/* `body` may be NULL. */
void pm_lazy_close(struct pm_lazy_body *body);

/* Whether a pass over all rows should take them in parts: they are computed, or the cache has no room for them. */
static inline bool pm_passes_in_parts(const plymap_file *file) {
    return file->made || ((file->is_lazy || pm_file_is_mirrored(file)) && !pm_lazy_fits(file));
}
