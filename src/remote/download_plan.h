/* What a download is to get, and where the bytes go. */
#pragma once

#include "io/filler.h"
#include "remote/resource.h"

/* The caller sets the first group, and zeroes the rest. */
typedef struct pm_download {
    const pm_resource *resource;
    const char *address;   /* the resource's own, or one to which that has redirected */
    const char *condition; /* header lines for every request; may be NULL */
    const pm_byte_range *ranges;
    size_t range_count;
    /* A probe is one request, for one range from 0 or for no range. It takes whatever start of the file the server
     * gives, which may be all of it. Each attempt starts again from 0. */
    bool is_probe;
    pm_byte_target target;
    /* Sees each reply that brings bytes, before them. Several threads call it at once, unless this is a probe. */
    plymap_status (*accept)(void *context, const pm_reply *reply, const char *address, plymap_error *error);
    void *context;
    const pm_work *work;

    pm_reply refusal; /* the reply that made it fail; its status is 0 if there was none */
} pm_download;
