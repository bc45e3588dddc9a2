/* Fills a plymap_error from the command's own code. */
#include "cli/failure.h"

#include <errno.h>
#include <stdarg.h>
#include <string.h>

void pm_cli_describe(plymap_error *error, plymap_status status, const char *format, ...) {
    if (status)
        *error = (plymap_error){.status = status};
    size_t used = strlen(error->message);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message + used, sizeof error->message - used, format, arguments);
    va_end(arguments);
}

void pm_cli_describe_errno(plymap_error *error, const char *action, const char *name) {
    int cause = errno;
    char text[128];
    pm_cli_describe(error, PLYMAP_ERROR_SYSTEM, "cannot %s %s: %s", action, name, strerror_r(cause, text, sizeof text));
    error->system_error = cause;
}

plymap_status pm_cli_check_output(FILE *out, plymap_error *error) {
    return ferror(out) ? pm_cli_system(error, "write", "the output") : PLYMAP_OK;
}
