/* One pass over a source from its first byte. No state lasts between passes, so a failed one can simply be repeated. */
#pragma once

#include "access/file.h"

/* Unwraps the source, detects its format, and leaves `reader` before the header. `schema` is empty. The caller ends
 * the pass whatever this returns. */
plymap_status pm_pass_begin(const plymap_file *file, pm_schema *schema, pm_warnings *warnings, const pm_work *work,
                            pm_reader *reader, const pm_format **format, plymap_error *error);

/* Frees the reader's stream, and returns `status`. */
plymap_status pm_pass_end(pm_reader *reader, plymap_status status, plymap_error *error);

/* For whoever writes all of a file elsewhere: names what it holds beside its schema and its rows, if anything. */
plymap_status pm_pass_warn_of_unread(const plymap_file *file, const pm_work *work, pm_warnings *warnings,
                                     plymap_error *error);

/* Gives the file its schema, from the cache or from the header, or by decoding where nothing else tells it. */
plymap_status pm_pass_describe(plymap_file *file, const pm_work *work, plymap_error *error);

/* Gives the file its body, from the cache or by decoding. */
plymap_status pm_pass_decode(plymap_file *file, const pm_work *work, plymap_error *error);

/* The name of the cache's entry for a decoded body. */
#define PM_BODY_ENTRY "body"
