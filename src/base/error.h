/* Builds the messages of errors and warnings. Every `error` may be NULL. */
#pragma once

#include "base/tuning.h"

#include <plymap/plymap.h>
#include <stdarg.h>

#define PM_PRINTF(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

/* Returns from the calling function if `call` fails. */
#define PM_TRY(call)                                                                                                   \
    do {                                                                                                               \
        plymap_status pm_tried = (call);                                                                               \
        if (__builtin_expect(pm_tried != PLYMAP_OK, 0))                                                                \
            return pm_tried;                                                                                           \
    } while (0)

/* These fill `error` and yield the status. They are macros so that static analysis sees which status that is. */
#define pm_fail(error, status, ...) (pm_error_set(error, status, __VA_ARGS__), (status))
#define pm_fail_memory(error) pm_fail(error, PLYMAP_ERROR_MEMORY, "out of memory")
#define pm_fail_argument(error, ...) pm_fail(error, PLYMAP_ERROR_ARGUMENT, __VA_ARGS__)
#define pm_fail_system(error, code, ...) (pm_error_set_system(error, code, __VA_ARGS__), PLYMAP_ERROR_SYSTEM)

/* Control characters and invalid UTF-8 are escaped, so text from a file may be passed as it is. */
PM_PRINTF(3)
__attribute__((cold)) void pm_error_set(plymap_error *error, plymap_status status, const char *format, ...);

/* The message ends in ": " and the description of the errno value `code`. */
PM_PRINTF(3) __attribute__((cold)) void pm_error_set_system(plymap_error *error, int code, const char *format, ...);

/* Puts a place and ": " before the message of a filled error. */
PM_PRINTF(2) __attribute__((cold)) void pm_error_prefix(plymap_error *error, const char *format, ...);

/* Likewise, unless the message starts with that place already. */
__attribute__((cold)) void pm_error_prefix_once(plymap_error *error, const char *place);

/* These add to the message of a filled error: at its end, or as a further line. */
PM_PRINTF(2) __attribute__((cold)) void pm_error_append(plymap_error *error, const char *format, ...);
PM_PRINTF(2) __attribute__((cold)) void pm_error_add_line(plymap_error *error, const char *format, ...);

/* Passes on what a user's callback returned. The callback was given `described`, which is never NULL. */
static inline plymap_status pm_error_from_callback(plymap_status status, const plymap_error *described,
                                                   plymap_error *error) {
    if (status != PLYMAP_OK && error) {
        *error = *described;
        error->status = status;
    }
    return status;
}

/* Formats an escaped message into `size` bytes, cutting it between characters if need be. */
void pm_format_message(char *text, size_t size, const char *format, va_list arguments);

/* A piece of a message, which lives to the end of the expression that made it. */
typedef struct pm_phrase {
    char text[96];
} pm_phrase;

pm_phrase pm_phrase_count(uint64_t count);
pm_phrase pm_phrase_excerpt(const void *text, size_t size);

/* For "%s": a count as 64,518, and the start of some text from a file in double quotes. */
#define PM_COUNT(count) (pm_phrase_count(count).text)
#define PM_QUOTE(bytes, size) (pm_phrase_excerpt(bytes, size).text)
