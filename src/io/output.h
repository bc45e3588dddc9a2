/* A file for the user that appears whole or not at all: it is written beside its destination, synced and renamed. */
#pragma once

#include "io/sink.h"

typedef struct pm_output pm_output;

/* Opens what cannot be replaced: a pipe, a device, or a name such as /dev/stdout for a file that is open already,
 * whose holder would not see a replacement. For any other path `*fd` is -1. Messages here do not name `path`. */
plymap_status pm_output_open_in_place(const char *path, int *fd, plymap_error *error);

/* Fails at once if `path` cannot be written. A link is followed, and a file that is replaced keeps its permissions. */
plymap_status pm_output_create(const char *path, pm_output **output, plymap_error *error);

/* Where the bytes go, at any offsets and from any threads. It belongs to the output. */
pm_sink *pm_output_sink(const pm_output *output);

/* Puts the file in its place. After a failure, or without this call, the destination is as it was. */
plymap_status pm_output_commit(pm_output *output, plymap_error *error);

/* `output` may be NULL. */
void pm_output_free(pm_output *output);
