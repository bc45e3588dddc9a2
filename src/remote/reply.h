/* What the headers of an HTTP reply say. */
#pragma once

#include "base/span.h"

#define PM_NOT_SAID UINT64_MAX

enum {
    PM_HTTP_OK = 200,
    PM_HTTP_PART = 206,
    PM_HTTP_UNAUTHORIZED = 401,
    PM_HTTP_FORBIDDEN = 403,
    PM_HTTP_NOT_FOUND = 404,
    PM_HTTP_TIMEOUT = 408,
    PM_HTTP_GONE = 410,
    PM_HTTP_CONDITION_FAILED = 412,
    PM_HTTP_BAD_RANGE = 416,
    PM_HTTP_TOO_MANY = 429
};

/* A number that a reply does not give is PM_NOT_SAID, and a string is "". */
typedef struct pm_reply {
    unsigned status;
    uint64_t length;      /* of the body */
    uint64_t first, last; /* the bytes that it holds */
    uint64_t total;       /* the size of the file */
    bool is_compressed;
    bool offers_ranges;
    bool etag_is_weak;
    char etag[256];    /* without W/ */
    uint64_t modified; /* these two are seconds since 1970 */
    uint64_t date;
    uint64_t retry_after; /* seconds */
    char region[64];      /* of an S3 bucket */
} pm_reply;

static inline bool pm_reply_has_data(const pm_reply *reply) {
    return reply->status == PM_HTTP_OK || reply->status == PM_HTTP_PART;
}

static inline bool pm_reply_is_absent(const pm_reply *reply) {
    return reply->status == PM_HTTP_NOT_FOUND || reply->status == PM_HTTP_GONE;
}

static inline bool pm_reply_is_denied(const pm_reply *reply) {
    return reply->status == PM_HTTP_UNAUTHORIZED || reply->status == PM_HTTP_FORBIDDEN;
}

/* Takes one line of a reply's head. A status line starts the reply anew. */
void pm_reply_take_line(pm_reply *reply, pm_span line);

/* Returns the usual words for a status, such as " Not Found", or "". */
const char *pm_status_words(unsigned status);

/* A hash of the state of an S3 object, which a listing and a reply both give. */
uint64_t pm_object_version(uint64_t size, pm_span etag);
