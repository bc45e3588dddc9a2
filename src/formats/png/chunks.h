/* Walks over a PNG's chunks: joins the contents of its IDAT chunks into one stream, verifies every chunk from there to
 * the end, and names those that nothing reads. */
#pragma once

#include "codec/inflater.h"
#include "formats/pixels/pixels.h"

/* It starts zeroed, and must live for as long as the stream is read. */
typedef struct pm_png_chunks {
    const pm_inflater *inflater; /* for its CRC */
    uint64_t position;           /* of the latest chunk */
    uint64_t left;               /* of its contents, to hand out */
    uint64_t next_position;
    bool has_ended;
    bool input_failed;
    plymap_error damage; /* why the stream ended before the IEND chunk, unless its status is PLYMAP_OK */
} pm_png_chunks;

/* `stream` is at the first IDAT chunk. No byte of a chunk comes out before its CRC is verified, unless the file is cut
 * within it. Damage ends the stream. */
plymap_status pm_png_chunks_push(pm_stream *stream, pm_png_chunks *chunks, plymap_error *error);

/* A decoder's `list_unread`. */
plymap_status pm_png_list_unread(pm_reader *reader, pm_buffer *names, plymap_error *error);
