/* Decodes the rest of a stream of text on all cores. Lines end with LF, CRLF or CR.
 *
 * Workers take turns to cut a chunk off the stream, and each then carries its own through `parse`, `commit` and
 * `finish`, and writes its rows. Only `commit` waits for the chunks before it, and so learns the chunk's line number
 * and the offset of its rows. Since offsets are settled there, the writes need no order. */
#pragma once

#include "io/sink.h"
#include "io/stream.h"

typedef struct pm_chunk {
    pm_span text;      /* not empty, and under 4 GiB; no byte around it may be read */
    uint64_t position; /* of the text in the stream */
    bool last;
    unsigned worker;    /* below PM_MAX_THREADS */
    uint64_t line_ends; /* in the text; `parse` may set it, to spare counting them */
    uint64_t line;      /* how many lines lie before the text; known from `commit` on */
    pm_buffer rows;     /* empty at first; its size is final after `commit`, and its bytes after `finish` */
    uint64_t offset;    /* of the rows in the sink; known from `commit` on */
    bool ends_run;      /* `commit` may set it: no later chunk is committed or finished */
} pm_chunk;

typedef plymap_status (*pm_chunk_fn)(void *context, pm_chunk *chunk, plymap_error *error);

/* Any function may be NULL. Of several failures, that of the earliest chunk is the result. Since `parse` knows no line
 * numbers, it leaves what it finds wrong for a later stage to report. */
typedef struct pm_chunker {
    /* Returns the length of the longest start of `text` that may be a chunk, or 0 to be asked again with more; at the
     * stream's end, 0 takes all. `text` starts where the previous chunk ended. CRLF is kept together. The default is
     * pm_cut_lines. */
    size_t (*cut)(void *context, pm_span text);
    pm_chunk_fn parse;  /* side by side */
    pm_chunk_fn commit; /* one at a time, in order */
    pm_chunk_fn finish; /* side by side, before the rows are written */
    void *context;
    const pm_work *work;
    uint64_t max_line_bytes; /* more bytes than this without a cut are PLYMAP_ERROR_LIMIT */
    pm_sink *sink;           /* NULL to write nothing */
    uint64_t offset;         /* in the sink; advances with each chunk */
    uint64_t line;           /* how many line ends were passed; advances likewise */
} pm_chunker;

/* Takes all that is left of `stream`, and reports progress. Text in memory is not copied. */
plymap_status pm_chunker_run(pm_chunker *chunker, pm_stream *stream, plymap_error *error);

/* Returns the length of `text` up to and including its last CR or LF, or 0 if it has none. */
size_t pm_cut_lines(pm_span text);

/* The number, from 1, of the line that holds the byte at `offset` of a chunk. It takes time in step with `offset`. */
uint64_t pm_chunk_line(const pm_chunk *chunk, size_t offset);
