/* Reads a table's preamble, the lines before its first row, one at a time. */
#pragma once

#include "formats/format.h"

/* Gives the next line with its end, without taking it. It is empty at the end of the stream. */
plymap_status pm_preamble_peek(pm_reader *reader, pm_span *line, plymap_error *error);

/* Takes the line that was given. */
plymap_status pm_preamble_skip(pm_reader *reader, pm_span line, plymap_error *error);

/* Likewise, and if it starts with `#`, the schema keeps it as a comment. */
plymap_status pm_preamble_take(pm_reader *reader, pm_span line, plymap_error *error);

/* Gives the next whole lines, enough to judge a table by, without taking them. How many depends on the text alone. */
plymap_status pm_preamble_sample(pm_reader *reader, pm_span *sample, plymap_error *error);

/* These add a comment, and a string of the metadata, taken as Windows-1252 unless it is UTF-8. */
plymap_status pm_preamble_add_comment(pm_reader *reader, pm_span text, plymap_error *error);
plymap_status pm_preamble_add_meta(pm_reader *reader, const char *key, pm_span text, plymap_error *error);
