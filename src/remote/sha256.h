/* SHA-256 and its HMAC, for the few hundred bytes that sign a request. */
#pragma once

#include "base/span.h"

typedef struct pm_sha256 {
    uint8_t bytes[32];
} pm_sha256;

pm_sha256 pm_sha256_of(pm_span message);
pm_sha256 pm_sha256_hmac(pm_span key, pm_span message);

static inline pm_span pm_sha256_span(const pm_sha256 *hash) {
    return (pm_span){(const char *)hash->bytes, sizeof hash->bytes};
}
