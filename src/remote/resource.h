/* What a URL names: where to ask for it, with which headers, and which redirects may be followed. */
#pragma once

#include "remote/aws.h"
#include "remote/reply.h"

/* It starts zeroed. Its strings lie in `arena`, which the owner frees whatever these calls return. */
typedef struct pm_resource {
    pm_arena arena;
    const char *name;    /* without secrets */
    pm_url url;          /* as given */
    const char *address; /* the HTTP URL at which to ask */
    pm_url server;       /* its parts */
    const char *listing; /* for S3, the query that lists the bucket; NULL for an object */
    const char *headers; /* the user's, each with a line feed */
    pm_aws aws;          /* for S3 */
    const char *ca_file; /* "" for the system's certificates */
    uint64_t timeout_ms; /* of a silent server */
} pm_resource;

plymap_status pm_resource_open(pm_resource *resource, const char *url, const plymap_options *options,
                               plymap_error *error);

/* Sets the address anew, after `listing` or the region changed. */
plymap_status pm_resource_locate(pm_resource *resource, plymap_error *error);

/* Completes the lines of a request to `address`. Only the resource's own server gets the user's and the signature. */
plymap_status pm_resource_add_headers(const pm_resource *resource, const char *address, pm_buffer *headers,
                                      plymap_error *error);

/* Replaces `address`, which ends with a NUL, by the absolute `location` to which it redirects, or refuses that. */
plymap_status pm_resource_redirect(const pm_resource *resource, const char *location, pm_buffer *address,
                                   plymap_error *error);
