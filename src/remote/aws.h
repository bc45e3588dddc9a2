/* The settings for S3, as the AWS_* variables and the profile files give them. Nothing here asks any server. */
#pragma once

#include "base/arena.h"
#include "remote/url.h"

/* What is not set is "". */
typedef struct pm_aws {
    const char *access_key; /* without one, requests are anonymous */
    const char *secret_key;
    const char *session_token;
    const char *region; /* always set */
    const char *endpoint;
    const char *ca_bundle;
} pm_aws;

/* The strings lie in `arena`. */
plymap_status pm_aws_load(pm_aws *aws, pm_arena *arena, plymap_error *error);

/* Whether text can be a region's name, and so part of a host's. */
bool pm_aws_is_region(const char *text);

/* Appends the HTTP URL of a key in a bucket, or with an empty key that of the bucket. */
void pm_aws_put_url(pm_buffer *out, const pm_aws *aws, pm_span bucket, pm_span key);
