/* Takes URLs apart, and puts them together for a request or for a message. */
#pragma once

#include "base/buffer.h"
#include "base/span.h"

typedef enum pm_scheme { PM_NO_SCHEME, PM_HTTP, PM_HTTPS, PM_S3 } pm_scheme;

/* The parts point into the text. */
typedef struct pm_url {
    pm_scheme scheme;
    pm_span user; /* with its password; may be empty */
    pm_span host; /* for S3, the bucket */
    unsigned port;
    pm_span path;  /* from its slash on, or empty. For S3 it is all the rest, since any character may be in a key */
    pm_span query; /* after the question mark, and without a fragment */
} pm_url;

/* An error quotes nothing of the text, which may hold a secret anywhere if it is malformed. */
plymap_status pm_url_parse(const char *text, pm_url *url, plymap_error *error);

/* Appends the host, and the port unless it is the scheme's own, as a Host header has them. */
void pm_url_put_host(pm_buffer *out, const pm_url *url);

/* Appends the scheme, the host and the path. */
void pm_url_put_name(pm_buffer *out, const pm_url *url);

/* Appends all of an HTTP URL, escaped so that any other parser finds the same parts. */
void pm_url_put(pm_buffer *out, const pm_url *url);

/* Appends text in which all is escaped but letters, digits, "-._~" and the characters `kept`. */
void pm_url_put_escaped(pm_buffer *out, pm_span text, const char *kept);

/* Whether what was meant for the server of `given` may be sent to `other`: it is the same, or that server's HTTPS. */
bool pm_url_shares_credentials(const pm_url *given, const pm_url *other);

/* A hash of which file a URL names. It leaves out the user, and the parameters that sign a URL. */
uint64_t pm_url_place(const pm_url *url);
