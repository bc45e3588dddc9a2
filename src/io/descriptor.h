/* Whole reads, writes and mappings of a file descriptor. Those that return an int give 0 or an errno value. */
#pragma once

#include "io/region.h"

#include <stddef.h>

/* A file that ends too soon is ENODATA. */
int pm_read_at(int fd, uint64_t offset, void *data, size_t size);

/* A write past the process's file-size limit is EFBIG, and raises no signal. */
int pm_write_at(int fd, uint64_t offset, const void *data, size_t size);

/* Likewise at the descriptor's own offset, for pipes and devices too. It waits for one that does not block. */
int pm_write_all(int fd, const void *data, size_t size);

/* Before a long write. ext4 would book the room block by block, which takes a third of the time; others gain nothing.
 */
void pm_book_room(int fd, uint64_t offset, size_t size);

/* Maps the first `size` bytes for reading. `file` must still have its descriptor, and stay at its address. */
int pm_map(pm_handle *file, uint64_t size, pm_region *region);

/* Takes what pm_map gave, or the rest of that from any offset. */
void pm_unmap(pm_region region);

/* Does nothing for a negative `fd`. */
void pm_close(int fd);
