/* Finds, among the names that exist, the one that a mistyped name is nearest to. */
#pragma once

#include "base/span.h"

/* Zero all but `typed` to begin. */
typedef struct pm_spelling {
    pm_span typed;
    const char *name; /* NULL until one is offered */
    size_t distance;
} pm_spelling;

/* Keeps `name`, which may be NULL, if it is nearer than all before it. */
void pm_spelling_offer(pm_spelling *nearest, const char *name);
