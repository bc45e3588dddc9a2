/* Decompresses gzip and bzip2, in one or several members, and verifies their checksums. */
#pragma once

#include "io/sink.h"
#include "io/stream.h"

/* Returns "gzip" or "bzip2" if `head` starts such a stream, else NULL. */
const char *pm_codec_detect(pm_span head);

/* Makes `stream` give the decompressed rest of itself. `work` must outlive the stream. */
plymap_status pm_codec_push(pm_stream *stream, const char *compression, const pm_work *work, plymap_error *error);

/* Writes the rest of `stream` to `sink` from offset 0, decompressing and writing side by side. */
plymap_status pm_codec_drain(pm_stream *stream, pm_sink *sink, const pm_work *work, plymap_error *error);
