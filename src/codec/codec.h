/* Decompresses gzip, bzip2 and zstd, in one or several members, and verifies their checksums. */
#pragma once

#include "base/warnings.h"
#include "codec/point_store.h"
#include "io/sink.h"
#include "io/stream.h"

/* Returns "gzip", "bzip2" or "zstd" if `head` starts such a stream, else NULL. */
const char *pm_codec_detect(pm_span head);

/* Makes `stream` give the decompressed rest of itself. `work` must outlive the stream. A stream that is cut short is
 * an error, and bytes after the last member are ignored. `compression` may also be "zlib", as within a PNG. */
plymap_status pm_codec_push(pm_stream *stream, const char *compression, const pm_work *work, plymap_error *error);

/* Makes the codec that was pushed last warn of bytes that it ignores. With `partial`, a stream that is cut short gives
 * what it has, with a warning. `warnings` must outlive the stream. */
void pm_codec_tolerate(pm_stream *stream, bool partial, pm_warnings *warnings);

/* Adds a line to a filled error for each cut that `stream` has tolerated, since that may be its cause. */
void pm_codec_mention_cut(const pm_stream *stream, plymap_error *error);

/* For a text body: drops the unfinished line at which a tolerated cut leaves `stream`, since the start of a number
 * reads as another number. It pushes a filter only where such a cut can happen. */
plymap_status pm_codec_drop_cut_line(pm_stream *stream, plymap_error *error);

/* Whether `stream` is one codec directly over a source. If so, gives the bytes of a slot and the most slots that it can
 * need within stream->max_bytes. */
bool pm_codec_measure_points(const pm_stream *stream, size_t *slot_size, uint64_t *slot_count);

/* From now on such a stream records restart points as it decodes, and pm_stream_seek starts from the last one at or
 * before its goal whenever that is nearer. `store` outlives the stream. zstd's points are those of its seek
 * table. Without one, a far seek is PM_NEEDS_WHOLE, since each would cost as much as decoding all. */
void pm_codec_use_points(pm_stream *stream, const pm_point_store *store);

/* Fills the empty `notes` with those that plymap gave its compressor, if such a stream still has them. */
plymap_status pm_codec_read_notes(pm_stream *stream, pm_buffer *notes, plymap_error *error);

/* Writes the next bytes of `stream` as those of `rest`, in order, decompressing and writing side by side. `rest->begin`
 * moves past what was read, so it stops short of the end where the stream does. */
plymap_status pm_codec_drain(pm_stream *stream, pm_byte_range *rest, pm_byte_target target, const pm_work *work,
                             plymap_error *error);
