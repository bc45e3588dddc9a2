/* Serves one file's points, tiles and rows, and the page that shows them, on 127.0.0.1. */
#pragma once

#include "server/settings.h"

/* Opens the files and serves them until SIGINT or SIGTERM, which is a success. */
plymap_status pm_serve(const pm_serve_settings *settings, plymap_error *error);
