/* Turns text in other character sets into UTF-8. */
#pragma once

#include "base/warnings.h"
#include "io/stream.h"

/* At the start of a file: skips a UTF-8 byte-order mark, or pushes a filter for UTF-16 (marked or not) or for
 * `*charset` if that is not NULL. A file that `is_binary` or looks it is left alone, and only then does `*charset`
 * stay: otherwise it becomes NULL. */
plymap_status pm_charset_begin(pm_stream *stream, const char **charset, bool is_binary, plymap_error *error);

/* Lets text that ends within a character give what it has, with a warning. `warnings` must outlive the stream. */
void pm_charset_tolerate_cut(pm_stream *stream, pm_warnings *warnings);

/* Whether `stream` tolerates such a cut, and whether it has met one. */
bool pm_charset_may_be_cut(const pm_stream *stream);
bool pm_charset_was_cut(const pm_stream *stream);

/* Appends `text` as it is if it is valid UTF-8, and otherwise taken as Windows-1252: at most 3 bytes for each. */
plymap_status pm_charset_append(pm_buffer *out, pm_span text, plymap_error *error);

/* Likewise, unless `text` is valid in `charset`, which may be NULL. That serves the header of a binary file. */
plymap_status pm_charset_append_from(pm_buffer *out, pm_span text, const char *charset, plymap_error *error);

/* Whether `text` is not UTF-8, and hardly Windows-1252 either: it is UTF-8 in part, or has a run of accented letters.
 */
bool pm_charset_is_doubtful(pm_span text);
