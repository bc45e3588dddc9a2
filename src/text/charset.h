/* Turns text in other character sets into UTF-8. */
#pragma once

#include "io/stream.h"

/* At the start of a file: skips a UTF-8 byte-order mark, or pushes a filter for UTF-16 (marked or not) or for
 * `charset` if that is not NULL. A binary file is left alone. */
plymap_status pm_charset_begin(pm_stream *stream, const char *charset, plymap_error *error);

/* Appends `text` as it is if it is valid UTF-8, and otherwise taken as Windows-1252: at most 3 bytes for each. */
plymap_status pm_charset_append(pm_buffer *out, pm_span text, plymap_error *error);

/* Whether `text` is not UTF-8, and hardly Windows-1252 either: it is UTF-8 in part, or has a run of accented letters.
 */
bool pm_charset_is_doubtful(pm_span text);
