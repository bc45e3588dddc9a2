/* Loads a shared library on first use. One that pulls in many others would otherwise slow the start of every command.
 *
 * A module lists the functions that it calls as a macro, FUNCTIONS(X), and expands that twice: with
 * PM_FUNCTION_POINTER for the fields of a static struct, and with PM_FUNCTION_NAME for `names`. */
#pragma once

#include "base/error.h"

#include <stdatomic.h>

#define PM_FUNCTION_POINTER(name) __typeof__(&name) name; // NOLINT(bugprone-macro-parentheses)
#define PM_FUNCTION_NAME(name) #name "\0"

typedef struct pm_shared_library {
    const char *files;   /* the names to try, each followed by a NUL, such as "libtiff.so.6\0libtiff.so.5\0" */
    const char *purpose; /* such as "reading TIFF", for the error */
    const char *names;   /* of the functions, likewise */
    void *functions;     /* a struct with a pointer for each, in that order */
    atomic_bool loaded;
} pm_shared_library;

/* Threads may call it at once. The library stays loaded. One that is missing is PLYMAP_ERROR_UNSUPPORTED. */
plymap_status pm_shared_library_load(pm_shared_library *library, plymap_error *error);
