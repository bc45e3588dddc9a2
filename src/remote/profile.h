/* Looks things up in the text of ~/.aws/config or ~/.aws/credentials. */
#pragma once

#include "base/span.h"

/* A section is [NAME], or [KIND NAME] as in [profile survey]. */
typedef struct pm_profile_section {
    pm_span text;     /* of the whole file */
    const char *kind; /* "" for none */
    const char *name;
} pm_profile_section;

bool pm_profile_exists(pm_profile_section section);

/* Returns the value of a key, or an empty span. With a `parent`, the key is one of those indented under "parent =". */
pm_span pm_profile_value(pm_profile_section section, const char *parent, const char *key);
