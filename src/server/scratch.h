/* Room for what grows with a file's body: temporary files that have no name, so that nothing is left behind. */
#pragma once

#include <plymap/plymap.h>

/* Opens an empty file in $TMPDIR, or else in /var/tmp, which is seldom in memory, or in /tmp. */
plymap_status pm_scratch_open(int *fd, plymap_error *error);

/* An array of zeros. A large one lies in such a file, so that the system can page it out. A zeroed struct is none. */
typedef struct pm_scratch {
    void *data;
    size_t size;
} pm_scratch;

plymap_status pm_scratch_create(pm_scratch *scratch, uint64_t count, size_t item_size, plymap_error *error);
void pm_scratch_free(pm_scratch *scratch);
