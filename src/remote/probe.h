/* Makes the one request with which a file is opened, or a page of a listing is read. */
#pragma once

#include "io/sink.h"
#include "remote/download.h"

/* It starts zeroed but for the first group, and may run several times. */
typedef struct pm_probe {
    uint64_t wanted;     /* bytes from the start, or 0 for all; a server may give fewer, or all */
    uint64_t most_bytes; /* more are PLYMAP_ERROR_LIMIT */

    pm_sink *bytes;
    pm_reply reply;
    pm_buffer address; /* that gave the reply, with a NUL */
} pm_probe;

/* Where S3 says that the bucket lies in another region, the resource moves there. */
plymap_status pm_probe_run(pm_probe *probe, pm_resource *resource, const pm_work *work, plymap_error *error);

void pm_probe_free(pm_probe *probe);
