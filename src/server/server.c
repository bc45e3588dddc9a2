/* Starts and stops the HTTP server. */
#include "server/server.h"

#include <stdio.h>

plymap_status pm_serve(const pm_serve_settings *settings, plymap_error *error) {
    error->status = PLYMAP_ERROR_UNSUPPORTED;
    (void)snprintf(error->message, sizeof error->message, "%s: this build has no server", settings->path);
    return error->status;
}
