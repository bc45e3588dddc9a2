/* Decodes a text body that is a stream of values in the schema's order: that of ply2, PLY and pCache. */
#pragma once

#include "formats/format.h"

/* A format's `decode`. The stream stands at the body, after `reader->line` lines. */
plymap_status pm_decode_values(pm_reader *reader, pm_sink *sink, plymap_error *error);

/* A format's `check_text`. It warns of positions that have more digits than their real32 keeps. */
plymap_status pm_check_values(pm_reader *reader, const pm_layout *const *layouts, pm_warnings *warnings,
                              plymap_error *error);

/* A body may start with one, where the header was put before it later. */
plymap_status pm_skip_byte_order_mark(pm_stream *stream, plymap_error *error);
