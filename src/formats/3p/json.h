/* Walks the large objects and arrays of a JSON stream, and has Jansson parse the small values in them one by one. So
 * memory does not grow with the text, and a stream that is cut short still gives what came before the cut.
 *
 * Numbers reach the caller as strings. They can then be rounded once, straight to their type, and in any locale. */
#pragma once

#include "formats/format.h"

#include <jansson.h>

/* How deep a value that is loaded or skipped may nest. */
enum { PM_MAX_JSON_NESTING = 64 };

/* Errors name no place: that is `line`. */
typedef struct pm_json {
    pm_reader *reader;
    pm_buffer text;
    uint64_t line;       /* where the last value began, or where the syntax is wrong; from 1 */
    uint64_t lines_done; /* line ends that were passed */
    char previous;
    bool cut; /* the failure is that the stream ended */
} pm_json;

/* Handles the value that comes next by loading, skipping or walking it. `key` is NULL in an array. */
typedef plymap_status (*pm_json_fn)(void *context, const char *key, plymap_error *error);

/* Walks the object or array that comes next; `opener` is '{' or '['. */
plymap_status pm_json_walk(pm_json *json, char opener, pm_json_fn visit, void *context, plymap_error *error);

/* Parses the value that comes next, which has at most max_line_bytes. The caller owns `*value`. */
plymap_status pm_json_load(pm_json *json, json_t **value, plymap_error *error);

plymap_status pm_json_skip(pm_json *json, plymap_error *error);

/* Skips white space, and gives the byte that comes next without taking it, or -1 at the end. */
plymap_status pm_json_peek(pm_json *json, int *next, plymap_error *error);
