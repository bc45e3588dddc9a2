/* Reads any source in order. Through a mirror, that fetches what is read, and more the longer the reader goes on. */
#pragma once

#include "io/source.h"
#include "io/stream.h"

/* `work` must outlive the stream, which is freed whatever this returns. */
plymap_status pm_source_stream(const pm_source *source, const pm_work *work, pm_stream *stream, plymap_error *error);
