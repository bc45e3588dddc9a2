/* Where a writer's bytes end up: a file that appears whole or not at all, a descriptor, or a callback. */
#pragma once

#include "access/file.h"
#include "codec/buffered_writer.h"
#include "io/output.h"

#include <plymap/write.h>

/* One of the three ways to name a destination. */
typedef struct pm_address {
    const char *path; /* borrowed */
    int fd;           /* or -1 */
    plymap_write_fn write;
    void *user;
} pm_address;

/* A zeroed destination may be freed. */
typedef struct pm_destination {
    pm_address to;
    bool owns_fd;              /* it was opened for a path that is written in place */
    bool escapes;              /* control characters, for a terminal */
    const plymap_file *source; /* or NULL */
    const pm_work *work;
    pm_output *output;
    pm_buffered_writer buffered; /* takes the file's bytes */
    pm_sink *spool;              /* holds a body until its header is known */
    pm_buffered_writer buffered_spool;
} pm_destination;

/* `to` is set. `compression`, of the whole file, may be NULL. */
plymap_status pm_destination_open(pm_destination *self, const char *compression, bool is_text, const pm_work *work,
                                  plymap_error *error);

/* Names the file that the bytes come from, and fails if that is the destination itself. */
plymap_status pm_destination_set_source(pm_destination *self, const plymap_file *source, plymap_error *error);

/* Makes `buffered_spool` ready. `compression`, of the body, may be NULL. */
plymap_status pm_destination_begin_spool(pm_destination *self, const char *compression, const pm_work *work,
                                         plymap_error *error);

/* Gives the complete body, and then, once the header is out, copies it to `buffered`. */
plymap_status pm_destination_end_spool(pm_destination *self, pm_region *body, plymap_error *error);
plymap_status pm_destination_copy_spool(pm_destination *self, pm_region body, const pm_work *work, plymap_error *error);

plymap_status pm_destination_commit(pm_destination *self, plymap_error *error);
void pm_destination_free(pm_destination *self);
