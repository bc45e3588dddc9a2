/* The local copy of a source that is fetched: a backing, whose blocks come as they are required.
 *
 * Its bytes do not depend on the options of reading, so all who open one version share them. */
#pragma once

#include "cache/backing.h"

/* Gives a source that is open and empty, but for its `fetcher`, its key and its region. One that has come whole needs
 * no mirror. `options` must outlive it. Close it whatever this returns. */
plymap_status pm_mirror_open(pm_source *source, const plymap_options *options, const pm_work *work,
                             plymap_error *error);

/* Comes before pm_source_close, for any source. */
void pm_mirror_close(pm_source *source);

/* The backing of a source that has a mirror. No call on it ends with an obstacle, for ranges within the source. */
pm_backing *pm_mirror_backing(const pm_source *source);

/* Makes a range of any source's region readable until it is closed. What lies past its end is left out. */
plymap_status pm_source_pin(const pm_source *source, pm_byte_range range, const pm_work *work, plymap_error *error);
