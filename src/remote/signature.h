/* Signs a GET request to S3, by version 4 of Amazon's scheme. */
#pragma once

#include "remote/aws.h"

#include <time.h>

/* Appends the lines that sign a request to `headers`, each of whose lines ends with a line feed. The URL is escaped,
 * and its parameters are in order. */
plymap_status pm_sign_request(const pm_aws *aws, const pm_url *url, time_t now, pm_buffer *headers,
                              plymap_error *error);
