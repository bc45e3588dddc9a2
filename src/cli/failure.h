/* Fills a plymap_error from the command's own code, so that its failures travel like the library's. */
#pragma once

#include <plymap/plymap.h>
#include <stdio.h>

/* Returns from the calling function if `call` fails. */
#define PM_CLI_TRY(call)                                                                                               \
    do {                                                                                                               \
        plymap_status tried_ = (call);                                                                                 \
        if (tried_)                                                                                                    \
            return tried_;                                                                                             \
    } while (0)

#define PM_CLI_COUNT(array) (sizeof(array) / sizeof *(array))

/* Sets the error, or with `status` PLYMAP_OK adds to the message that is there. */
__attribute__((format(printf, 3, 4))) void pm_cli_describe(plymap_error *error, plymap_status status,
                                                           const char *format, ...);

/* Each of these describes a failure and yields its status. */
#define pm_cli_fail(error, status, ...) (pm_cli_describe(error, status, __VA_ARGS__), status)
#define pm_cli_misuse(error, ...) pm_cli_fail(error, PLYMAP_ERROR_ARGUMENT, __VA_ARGS__)
#define pm_cli_no_memory(error) pm_cli_fail(error, PLYMAP_ERROR_MEMORY, "out of memory")
#define pm_cli_system(error, action, name) (pm_cli_describe_errno(error, action, name), PLYMAP_ERROR_SYSTEM)

#define pm_cli_append(error, ...) pm_cli_describe(error, PLYMAP_OK, __VA_ARGS__)

/* Says "cannot `action` `name`", and what errno holds. */
void pm_cli_describe_errno(plymap_error *error, const char *action, const char *name);

/* Fails if any write to `out` has. Call it before errno changes. */
plymap_status pm_cli_check_output(FILE *out, plymap_error *error);
