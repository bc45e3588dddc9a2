/* Why a request failed: whether it is worth repeating, and how to say it. */
#pragma once

#include "remote/reply.h"
#include "remote/session.h"

typedef struct pm_failure {
    const pm_reply *reply; /* that refuses; NULL if the request failed on its way */
    CURLcode result;       /* of one that did */
    pm_span text;          /* the start of the refusal's body, or libcurl's words */
} pm_failure;

bool pm_failure_may_pass(const pm_failure *failure);

/* Returns PLYMAP_ERROR_SYSTEM, with the errno value that a local file would give for the like. */
plymap_status pm_failure_report(const pm_failure *failure, unsigned attempts, plymap_error *error);
