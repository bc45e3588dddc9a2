/* Gets ranges of a resource by many requests at once, follows redirects, and repeats what may succeed later. */
#pragma once

#include "remote/download_plan.h"

/* Whatever goes wrong on the way is PLYMAP_ERROR_SYSTEM. Its message names the cause, but not the URL. */
plymap_status pm_download_run(pm_download *download, plymap_error *error);
