/* Keeps a mapped file that shrinks from killing the process: what is lost reads as zeros, and a flag says so. */
#pragma once

#include "base/error.h"
#include "io/region.h"

#include <stdatomic.h>

typedef struct pm_guard pm_guard;

/* Watches the pages of a mapped region. The first call installs a SIGBUS handler, which stays even after dlclose, and
 * which passes every other fault on to the handler before it. `lost` must outlive the guard. */
plymap_status pm_guard_add(pm_region region, atomic_bool *lost, pm_guard **guard, plymap_error *error);

/* Must come before the region is unmapped. `guard` may be NULL. */
void pm_guard_remove(pm_guard *guard);
