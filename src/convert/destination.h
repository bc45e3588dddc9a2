/* Where a writer's bytes end up: a file that appears whole or not at all, or the caller's descriptor. */
#pragma once

#include "access/file.h"
#include "codec/buffered_writer.h"
#include "io/output.h"

/* A zeroed destination may be freed. */
typedef struct pm_destination {
    const char *path; /* borrowed; NULL for a descriptor */
    int fd;
    bool escapes;              /* control characters, for a terminal */
    const plymap_file *source; /* or NULL */
    pm_output *output;
    pm_buffered_writer buffered; /* takes the file's bytes */
    pm_sink *spool;              /* holds a body until its header is known */
    pm_buffered_writer buffered_spool;
} pm_destination;

/* `path` or `fd` is set. `compression`, of the whole file, may be NULL. */
plymap_status pm_destination_open(pm_destination *self, const char *compression, const pm_work *work,
                                  plymap_error *error);

/* Names the file that the bytes come from, and fails if that is the destination itself. */
plymap_status pm_destination_set_source(pm_destination *self, const plymap_file *source, plymap_error *error);

/* Makes `buffered_spool` ready. `compression`, of the body, may be NULL. */
plymap_status pm_destination_begin_spool(pm_destination *self, const char *compression, const pm_work *work,
                                         plymap_error *error);

/* Gives the size of the complete body, and then, once the header is out, copies it to `buffered`. */
plymap_status pm_destination_end_spool(pm_destination *self, uint64_t *size, plymap_error *error);
plymap_status pm_destination_copy_spool(pm_destination *self, const pm_work *work, plymap_error *error);

plymap_status pm_destination_commit(pm_destination *self, plymap_error *error);
void pm_destination_free(pm_destination *self);
