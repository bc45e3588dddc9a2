/* Checks and copies the caller's options, and holds the default limits. */
#pragma once

#include "base/error.h"

/* `name` serves where the options have none. `*own` must be freed whatever this returns. */
plymap_status pm_options_copy(plymap_options *own, const plymap_options *given, const char *name, plymap_error *error);
void pm_options_free(plymap_options *own);

/* Sets the limits that are 0. */
void pm_options_set_limits(plymap_options *own, uint64_t source_size);

/* A hash of the options that change what a source decodes to. */
uint64_t pm_options_variant(const plymap_options *options);
