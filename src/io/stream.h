/* Bytes read in order: straight from memory, or through filters that decompress or transcode them. */
#pragma once

#include "base/buffer.h"
#include "base/span.h"
#include "base/work.h"

typedef struct pm_stream pm_stream;

typedef struct pm_filter {
    /* Makes up to `capacity` bytes, at least 16, from `input`. It makes none only at the end. */
    plymap_status (*fill)(void *state, pm_stream *input, uint8_t *out, size_t capacity, size_t *size,
                          plymap_error *error);
    /* Forgets everything, since `input` is back where the filter began. */
    plymap_status (*restart)(void *state, plymap_error *error);
    /* May be NULL. Moves itself, `input` and `*position` on to the last place at or before `goal` from which it can
     * resume, if it knows one beyond `*position`. That is what it has made so far, or 0 to search from its start. */
    plymap_status (*jump)(void *state, pm_stream *input, uint64_t goal, uint64_t *position, plymap_error *error);
    /* May be NULL. For pm_stream_help. */
    bool (*help)(void *state);
    void (*free)(void *state);
    /* Only for a stream that `is_fetched`: starts another on the same source. */
    plymap_status (*open_twin)(const void *state, pm_stream *stream, plymap_error *error);
} pm_filter;

/* One thread at a time may use a stream. */
struct pm_stream {
    const pm_filter *filter; /* NULL for memory, all of which is at hand and stays where it is */
    void *state;
    pm_stream *input;
    uint64_t input_start;
    pm_buffer buffer;
    uint64_t buffer_end; /* the position after the buffer's bytes */
    const uint8_t *next; /* the bytes at hand */
    size_t available;
    uint64_t position;  /* of `next` */
    uint64_t size;      /* of all bytes, if it `is_fetched` */
    uint64_t max_bytes; /* that a filter may make, and any pushed later; 0 for no limit */
    bool drained;       /* there are no bytes beyond those at hand */
    bool is_fetched;    /* its filter gives the bytes of a source that is not in memory, and seeks at no cost */
    bool failed;        /* so the filter may have lost bytes, and only a seek makes it fit to read from again */
};

/* Borrows `data`, which is not NULL. */
pm_stream pm_stream_of(const void *data, size_t size);

/* Whether the bytes are the source's own, with no decoding in between. */
static inline bool pm_stream_is_source(const pm_stream *stream) {
    return !stream->filter || stream->is_fetched;
}

/* The size of the source under all filters. */
uint64_t pm_stream_source_size(const pm_stream *stream);

/* Gives a second stream at the same position, for another thread, of one for which pm_stream_is_source holds. It is
 * freed whatever this returns. */
plymap_status pm_stream_clone(const pm_stream *stream, pm_stream *copy, plymap_error *error);

/* From here on `stream` gives its rest through `filter`, and counts positions from 0. It owns `state`, even after a
 * failure. */
plymap_status pm_stream_push(pm_stream *stream, const pm_filter *filter, void *state, plymap_error *error);

void pm_stream_free(pm_stream *stream);

/* Gives all bytes at hand, without taking them: at least `wanted`, unless the stream ends sooner. Behind a filter,
 * they live until the next call other than pm_stream_skip. */
plymap_status pm_stream_peek(pm_stream *stream, size_t wanted, pm_span *bytes, plymap_error *error);

/* Has the next peek ask its filter for much at once, so that one which can use several threads starts them early. */
plymap_status pm_stream_expect_long_read(pm_stream *stream, plymap_error *error);

/* Takes bytes that are at hand. */
static inline void pm_stream_skip(pm_stream *stream, size_t size) {
    stream->next += size;
    stream->available -= size;
    stream->position += size;
}

/* Takes `capacity` bytes into `out`, or fewer at the end. A filter writes straight into `out`. */
plymap_status pm_stream_read(pm_stream *stream, void *out, size_t capacity, size_t *size, plymap_error *error);

/* Goes to any position, forwards or backwards; past the end it stops at the end. A filter decodes up to there,
 * from its start if it must go back and knows no later place. */
plymap_status pm_stream_seek(pm_stream *stream, uint64_t position, plymap_error *error);

/* For any threads that have time while another reads the stream, but does not seek in it: does a millisecond or more of
 * its filters' work ahead, and returns whether there was any. */
bool pm_stream_help(const pm_stream *stream);

/* Reports "decoding", by how much of the source under all filters is taken. */
plymap_status pm_stream_progress(const pm_stream *stream, const pm_work *work, plymap_error *error);
