/* The origins that --allow-origin lets in. */
#pragma once

#include <plymap/plymap.h>

/* Refuses one that no browser's Origin header could match. */
plymap_status pm_origin_check(const char *allowed, plymap_error *error);

/* Whether an Origin header matches one that has passed the check. */
bool pm_origin_matches(const char *allowed, const char *origin);
